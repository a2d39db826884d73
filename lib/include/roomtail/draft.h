/* The one way to write a file under a name that a user gave.
 *
 * - It replaces only an earlier file of its own kind, and never one that is in use: as an input or
 *   an output, of this run or another, under any path or link.
 * - It takes its name only when it is published, so a run that fails leaves the earlier file.
 *
 * Use is known by flock(2): whoever reads a recording shares its lock, and a draft holds its own
 * until it is closed. */
#ifndef ROOMTAIL_DRAFT_H
#define ROOMTAIL_DRAFT_H

#include <roomtail/error.h>

ROOMTAIL_BEGIN_DECLS

typedef struct {
    const char *name;     /* "a pcap" */
    const char *marks[6]; /* such a file starts with one of these. With none, any file is one */
    const char *within;   /* and has this in its first 4096 bytes; or NULL */
    bool asked;           /* the user asked for the name to be replaced, even if it is being read */
} roomtail_file_kind;

typedef struct {
    int descriptor;  /* -1 for a FIFO, which the caller opens once it has a reader */
    char *path;      /* NULL once closed */
    char *temporary; /* NULL once published, and for a device or a FIFO */
    bool replaces;
} roomtail_draft;

/* Without a kind, the file is one that the program names itself, and is always replaced. On failure
 * the draft is closed. */
ROOMTAIL_API bool roomtail_draft_open(roomtail_draft *draft, const char *path,
                                      const roomtail_file_kind *kind, roomtail_error *error);

/* Puts what was written on the disk, under its name. The file stays open, and may grow. False with
 * errno set. */
ROOMTAIL_API bool roomtail_draft_publish(roomtail_draft *draft);

/* Drops it unless it was published. Harmless on a zeroed or closed draft. */
ROOMTAIL_API void roomtail_draft_close(roomtail_draft *draft);

/* Asks the disk to keep the name that a file or folder was just given, through a loss of power. */
ROOMTAIL_API void roomtail_sync_entry(const char *path);

ROOMTAIL_END_DECLS
#endif
