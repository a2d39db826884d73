/* CURVE keys in files. A file has a key to a line: its 40 characters (Z85), then a space and a name
 * if it has one. Empty lines, and those that start with "# ", are skipped. So a list of allowed
 * sensors is their public key files, joined. */
#ifndef APPS_DASHBOARD_KEYS_H
#define APPS_DASHBOARD_KEYS_H

#include <roomtail/error.h>

enum {
    KEY_BYTES = 32,
    KEY_CHARACTERS = 40,
};

typedef struct {
    char text[KEY_CHARACTERS + 1];
    char name[256]; /* empty if it has none */
} curve_key;

typedef struct {
    curve_key *keys; /* the caller frees it */
    size_t count;
} key_list;

/* Writes STEM.key, which only its owner can read, and STEM.pub. It overwrites neither. */
bool keys_generate(const char *stem, roomtail_error *error);

/* Each takes a file with exactly one key of its kind. */
bool keys_read_secret(const char *path, curve_key *key, roomtail_error *error);
bool keys_read_public(const char *path, curve_key *key, roomtail_error *error);

/* Adds the public keys of a file, which must have at least one. */
bool keys_read_list(const char *path, key_list *list, roomtail_error *error);

#endif
