#include "atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "command.h"

const roomtail_file_kind REPORT_FILE = {"a report of roomtail's",
                                        {"<!DOCTYPE html>"},
                                        .within = "<link rel=\"icon\" href=\"data:,\"><title>"};
const roomtail_file_kind SPOTS_FILE = {
    "a table of spots", {"spot,", "\xef\xbb\xbfspot,"}, .within = "l_delay"};

static bool give_up(draft *self, roomtail_error *error)
{
    fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s", self->file.path, strerror(errno));
    draft_discard(self);
    return false;
}

bool draft_open_as(draft *self, const char *path, const roomtail_file_kind *kind,
                   roomtail_error *error)
{
    *self = (draft){0};
    if (!roomtail_draft_open(&self->file, path, kind, error))
        return false;
    int descriptor = self->file.descriptor;
    self->out = descriptor < 0 ? fopen(path, "we") /* a FIFO, which waits for its reader */
                               : fdopen(fcntl(descriptor, F_DUPFD_CLOEXEC, 0), "w");
    return self->out || give_up(self, error);
}

bool draft_open(draft *self, const char *path, roomtail_error *error)
{
    return draft_open_as(self, path, NULL, error);
}

bool draft_commit(draft *self, roomtail_error *error)
{
    if (fflush(self->out) != 0 || ferror(self->out) || !roomtail_draft_publish(&self->file))
        return give_up(self, error);
    draft_discard(self);
    return true;
}

void draft_discard(draft *self)
{
    if (self->out)
        fclose(self->out);
    self->out = NULL;
    roomtail_draft_close(&self->file);
}
