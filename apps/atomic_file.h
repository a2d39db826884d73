/* A file that takes its name only once it is whole, so that a run that fails leaves the last good
 * one in place. Opened before the work starts, it also finds a bad path before time is spent. */
#ifndef APPS_ATOMIC_FILE_H
#define APPS_ATOMIC_FILE_H

#include <stdio.h>

#include <roomtail/error.h>

typedef struct {
    FILE *out;
    char *path;
    char *temporary; /* NULL where the path is a device or a pipe, which is written directly */
} draft;

bool draft_open(draft *self, const char *path, roomtail_error *error);

/* Flushes the file, and gives it its name if it has none yet. It stays open, for a file that grows.
 * False, and closed, if any write failed. */
bool draft_publish(draft *self, roomtail_error *error);

/* Publishes it and closes it. */
bool draft_commit(draft *self, roomtail_error *error);

/* Closes it, and drops it unless it was published. Harmless on a zeroed or closed draft. */
void draft_discard(draft *self);

/* Asks the disk to keep the name that a file or folder was just given, through a loss of power. */
void sync_entry(const char *path);

#endif
