#include "dashboard/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <zmq.h>

#include <roomtail/text.h>

#include "command.h"

/* The two kinds of key look alike, so a secret one says what it is. Mixed up, they would only give
 * a link that stays silent. */
#define SECRET_PREFIX "secret "

static bool write_new(const char *path, mode_t mode, const char *prefix, const char *key,
                      const char *name, roomtail_error *error)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    bool written =
        file >= 0 && dprintf(file, "%s%s %s\n", prefix, key, name) > 0 && fsync(file) == 0;
    if (!written)
        fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s%s", path, strerror(errno),
             errno == EEXIST ? ". Keys are never overwritten" : "");
    if (file >= 0)
        close(file);
    if (file >= 0 && !written)
        unlink(path);
    return written;
}

bool keys_generate(const char *stem, roomtail_error *error)
{
    curve_key public, secret;
    char secret_path[4096], public_path[4096];
    const char *name = strrchr(stem, '/') ? strrchr(stem, '/') + 1 : stem;
    roomtail_text_printable(public.name, sizeof public.name, name, strlen(name));
    if (!name[0] || strcmp(public.name, name) != 0 || strlen(stem) + 5 > sizeof secret_path)
        return fails(error, ROOMTAIL_BAD_SETTING,
                     "'%s' cannot name a key; try a word, such as hall", stem);
    if (zmq_curve_keypair(public.text, secret.text) != 0)
        return fails(error, ROOMTAIL_UNSUPPORTED, "this ZeroMQ library was built without CURVE");
    snprintf(secret_path, sizeof secret_path, "%s.key", stem);
    snprintf(public_path, sizeof public_path, "%s.pub", stem);
    if (!write_new(secret_path, 0600, SECRET_PREFIX, secret.text, name, error))
        return false;
    if (write_new(public_path, 0644, "", public.text, name, error))
        return true;
    unlink(secret_path);
    return false;
}

/* Returns what is wrong with the line, or NULL. */
static const char *parse_line(const char *line, bool want_secret, curve_key *key)
{
    bool secret = strncmp(line, SECRET_PREFIX, strlen(SECRET_PREFIX)) == 0;
    line += secret ? strlen(SECRET_PREFIX) : 0;
    size_t length = strcspn(line, " \t");
    const char *name = line + length + strspn(line + length, " \t");
    uint8_t bytes[KEY_BYTES];
    snprintf(key->text, sizeof key->text, "%.*s", KEY_CHARACTERS, line);
    snprintf(key->name, sizeof key->name, "%s", name);
    if (length != KEY_CHARACTERS || !zmq_z85_decode(bytes, key->text))
        return "is not a key; `roomtail keygen` makes them";
    if (secret != want_secret)
        return secret ? "is a secret key, where a public one (.pub) is needed"
                      : "is a public key, where a secret one (.key) is needed";
    return NULL;
}

static const char *add_line(char *line, bool secret, key_list *list)
{
    size_t length = strlen(line);
    while (length && strchr(" \t\r\n", line[length - 1]))
        line[--length] = '\0';
    /* A key may start with # too. */
    if (length == 0 || (line[0] == '#' && strcspn(line, " \t") != KEY_CHARACTERS))
        return NULL;
    curve_key *grown = realloc(list->keys, (list->count + 1) * sizeof *grown);
    if (!grown)
        return "does not fit in memory";
    list->keys = grown;
    return parse_line(line, secret, &list->keys[list->count++]);
}

static bool read_keys(const char *path, bool secret, key_list *list, roomtail_error *error)
{
    FILE *file = fopen(path, "re");
    size_t before = list->count;
    const char *problem = NULL;
    char line[1024];
    int number = 0;
    for (; file && !problem && fgets(line, sizeof line, file); number++)
        problem = add_line(line, secret, list);
    bool unread = !file || ferror(file);
    if (unread)
        fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", path, strerror(errno));
    else if (problem)
        fail(error, ROOMTAIL_BAD_INPUT, "line %d of %s %s", number, path, problem);
    else if (list->count == before)
        fail(error, ROOMTAIL_BAD_INPUT, "%s holds no key; `roomtail keygen` makes them", path);
    if (file)
        fclose(file);
    return !unread && !problem && list->count > before;
}

static bool read_one(const char *path, bool secret, curve_key *key, roomtail_error *error)
{
    key_list list = {0};
    bool read = read_keys(path, secret, &list, error);
    if (read && list.count > 1)
        fail(error, ROOMTAIL_BAD_INPUT, "%s holds %zu keys, where one is needed", path, list.count);
    else if (read)
        *key = list.keys[0];
    free(list.keys);
    return read && list.count == 1;
}

bool keys_read_secret(const char *path, curve_key *key, roomtail_error *error)
{
    struct stat file;
    if (!read_one(path, true, key, error))
        return false;
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode) && (file.st_mode & S_IROTH))
        say("every user of this host can read the secret key in %s; `chmod 600` it", path);
    return true;
}

bool keys_read_public(const char *path, curve_key *key, roomtail_error *error)
{
    return read_one(path, false, key, error);
}

bool keys_read_list(const char *path, key_list *list, roomtail_error *error)
{
    return read_keys(path, false, list, error);
}
