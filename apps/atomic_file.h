/* A roomtail_draft that is written through stdio, and takes its name only once it is whole. Opened
 * before the work starts, it also finds a bad path before time is spent. */
#ifndef APPS_ATOMIC_FILE_H
#define APPS_ATOMIC_FILE_H

#include <stdio.h>

#include <roomtail/draft.h>

typedef struct {
    FILE *out;
    roomtail_draft file;
} draft;

extern const roomtail_file_kind REPORT_FILE, SPOTS_FILE;

/* For a name that a user gave. */
bool draft_open_as(draft *self, const char *path, const roomtail_file_kind *kind,
                   roomtail_error *error);

/* For a file that roomtail names itself. */
bool draft_open(draft *self, const char *path, roomtail_error *error);

/* Publishes it and closes it. False if any write failed. */
bool draft_commit(draft *self, roomtail_error *error);

/* Closes it and drops it. Harmless on a zeroed or closed draft. */
void draft_discard(draft *self);

#endif
