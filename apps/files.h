/* Files that take their name only once they are whole, and the folders that hold them. */
#ifndef APPS_FILES_H
#define APPS_FILES_H

#include <stdio.h>

#include <jansson.h>

#include <roomtail/draft.h>

/* A roomtail_draft that is written through stdio. Opened before the work starts, it also finds a
 * bad path before time is spent. */
typedef struct {
    FILE *out;
    roomtail_draft file;
} draft;

extern const roomtail_file_kind REPORT_FILE, SPOTS_FILE;

/* The kind is that of a file whose name a user gave, and NULL for one that roomtail names. */
bool draft_open(draft *self, const char *path, const roomtail_file_kind *kind,
                roomtail_error *error);

/* Publishes it and closes it. False if any write failed. */
bool draft_commit(draft *self, roomtail_error *error);

/* Closes it and drops it. Harmless on a zeroed or closed draft. */
void draft_discard(draft *self);

/* Each replaces a file that roomtail names. The second takes the reference, which may be NULL for
 * want of memory. */
bool file_save(const char *path, const void *bytes, size_t size, roomtail_error *error);
bool file_save_json(const char *path, json_t *document, roomtail_error *error);

/* Up to one byte more than `most`, which shows that the file is too long. The caller frees them. */
void *file_read(const char *path, size_t most, size_t *size, roomtail_error *error);

/* Makes the folders that lead to the path, for this user only. */
void file_make_folders(char *path);

/* JSON has no NaN and no infinity: those are null. */
json_t *json_finite(double value);

/* Text that was cut to its buffer may end inside a character, which JSON does not allow. */
json_t *json_printable(const char *text);

#endif
