#include "page/draft.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool fail(draft *self, const char *path, roomtail_error *error)
{
    if (error) {
        error->result = ROOMTAIL_IO_ERROR;
        snprintf(error->message, sizeof error->message, "cannot write %s: %s", path,
                 strerror(errno));
    }
    draft_discard(self);
    return false;
}

bool draft_open(draft *self, const char *path, roomtail_error *error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0, replaceable = !exists || S_ISREG(old.st_mode);
    /* Through a symbolic link, it is the target that is replaced. */
    *self = (draft){.path = exists && replaceable ? realpath(path, NULL) : strdup(path)};
    if (!self->path || (exists && access(path, W_OK) != 0) || !path[0])
        return fail(self, path, error);
    char *temporary = NULL;
    if (replaceable && asprintf(&temporary, "%s.%d.part", self->path, (int)getpid()) < 0)
        return fail(self, path, error);
    self->out = replaceable ? fopen(temporary, "wxe") : fopen(path, "we");
    if (!self->out) {
        free(temporary);
        return fail(self, path, error);
    }
    self->temporary = temporary;
    return true;
}

bool draft_commit(draft *self, roomtail_error *error)
{
    bool written = fflush(self->out) == 0 && !ferror(self->out);
    if (!written || (self->temporary && fsync(fileno(self->out)) != 0) ||
        (self->temporary && rename(self->temporary, self->path) != 0))
        return fail(self, self->path, error);
    free(self->temporary);
    self->temporary = NULL;
    draft_discard(self);
    return true;
}

void draft_discard(draft *self)
{
    if (self->out)
        fclose(self->out);
    if (self->temporary)
        unlink(self->temporary);
    free(self->temporary);
    free(self->path);
    *self = (draft){0};
}
