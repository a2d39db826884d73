#include <roomtail/draft.h>

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fail.h"

static const char BEING_WRITTEN[] = "is being written, by another output or another run";

/* A file system without locks leaves only the rule of kinds. */
static bool is_locked(int descriptor, int operation)
{
    return flock(descriptor, operation | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

static bool is_of_kind(int descriptor, const roomtail_file_kind *kind)
{
    char head[4096] = "";
    ssize_t size = read(descriptor, head, sizeof head);
    bool marked = !kind->marks[0];
    for (const char *const *mark = kind->marks; *mark; mark++)
        marked |= memcmp(head, *mark, strlen(*mark)) == 0;
    return size == 0 || (marked && (!kind->within ||
                                    memmem(head, sizeof head, kind->within, strlen(kind->within))));
}

/* As in `--json > a.csv --csv a.csv`. Names such as /dev/stdout mean it. */
static bool takes_stdout(const char *path)
{
    struct stat file, out;
    return strncmp(path, "/dev/", 5) != 0 && strncmp(path, "/proc/", 6) != 0 &&
           stat(path, &file) == 0 && fstat(STDOUT_FILENO, &out) == 0 && file.st_ino == out.st_ino &&
           file.st_dev == out.st_dev;
}

static bool may_replace(const char *path, const roomtail_file_kind *kind, roomtail_error *error)
{
    int old = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const char *fault = old < 0                                         ? "cannot be read"
                        : is_locked(old, LOCK_SH) || takes_stdout(path) ? BEING_WRITTEN
                        : kind->asked                                   ? NULL
                        : !is_of_kind(old, kind)                        ? "is not "
                        : is_locked(old, LOCK_EX) ? "is an input, of this run or another"
                                                  : NULL;
    if (fault)
        rt_fail(error, ROOMTAIL_IO_ERROR, "will not replace %s, which %s%s; give another name",
                path, fault, strcmp(fault, "is not ") == 0 ? kind->name : "");
    if (old >= 0)
        close(old);
    return !fault;
}

/* The temporary name is always the same, so its lock stands for a file that is not there yet. */
static bool open_temporary(roomtail_draft *self, roomtail_error *error)
{
    char *name = NULL;
    struct stat held, named;
    if (asprintf(&name, "%s.roomtail.part", self->path) < 0)
        return false;
    self->descriptor = open(name, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    bool taken = self->descriptor >= 0 &&
                 (is_locked(self->descriptor, LOCK_EX) || fstat(self->descriptor, &held) != 0 ||
                  stat(name, &named) != 0 || held.st_ino != named.st_ino);
    if (taken)
        rt_fail(error, ROOMTAIL_IO_ERROR, "%s %s; give another name", self->path, BEING_WRITTEN);
    if (self->descriptor < 0 || taken) {
        free(name);
        return false;
    }
    self->temporary = name;
    return ftruncate(self->descriptor, 0) == 0;
}

bool roomtail_draft_open(roomtail_draft *self, const char *path, const roomtail_file_kind *kind,
                         roomtail_error *error)
{
    struct stat old;
    roomtail_error refusal = {0};
    /* Through a symbolic link it is the target that is replaced, unless the name was asked for. */
    bool asked = kind && kind->asked, exists = !asked && stat(path, &old) == 0, opened = false;
    *self = (roomtail_draft){.descriptor = -1, .replaces = exists && S_ISREG(old.st_mode)};
    self->path = self->replaces ? realpath(path, NULL) : strdup(path);
    if (!self->path || !path[0] || (exists && access(path, W_OK) != 0))
        opened = false;
    else if (exists && !self->replaces)
        opened = S_ISFIFO(old.st_mode) ||
                 (self->descriptor = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY)) >= 0;
    else if (open_temporary(self, &refusal))
        opened = !kind || access(path, F_OK) != 0 || may_replace(path, kind, &refusal);
    if (opened && self->replaces)
        fchmod(self->descriptor, old.st_mode & ACCESSPERMS);
    if (opened)
        return true;
    if (refusal.result == ROOMTAIL_OK)
        rt_fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s", path, strerror(errno));
    else if (error)
        *error = refusal;
    roomtail_draft_close(self);
    return false;
}

/* Some file systems cannot, and the name is there all the same. */
void roomtail_sync_entry(const char *path)
{
    char *copy = strdup(path);
    int folder = copy ? open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    free(copy);
}

bool roomtail_draft_publish(roomtail_draft *self)
{
    if (!self->temporary)
        return true;
    bool empty =
        lseek(self->descriptor, 0, SEEK_CUR) == 0; /* then the disk need not be waited for */
    if ((!empty && fsync(self->descriptor) != 0) || rename(self->temporary, self->path) != 0)
        return false;
    if (!empty)
        roomtail_sync_entry(self->path);
    free(self->temporary);
    self->temporary = NULL;
    return true;
}

void roomtail_draft_close(roomtail_draft *self)
{
    if (self->temporary)
        unlink(self->temporary);
    if (self->path && self->descriptor >= 0)
        close(self->descriptor);
    free(self->temporary);
    free(self->path);
    *self = (roomtail_draft){.descriptor = -1};
}
