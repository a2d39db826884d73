#include "atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"

static bool give_up(draft *self, const char *path, roomtail_error *error)
{
    fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s", path, strerror(errno));
    draft_discard(self);
    return false;
}

/* `--report a.sigmf-meta b.sigmf-meta`, with the report's name forgotten, must not cost a
 * recording. Samples hold zero bytes, which no page or table does. */
static bool is_a_recording(const char *path)
{
    char start[65536];
    const char *slash = strrchr(path, '/');
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(start, 1, sizeof start, file) : 0;
    if (file)
        fclose(file);
    return memchr(start, 0, size) || strstr(slash ? slash : path, ".sigmf-");
}

bool draft_open(draft *self, const char *path, roomtail_error *error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0, replaceable = !exists || S_ISREG(old.st_mode);
    *self = (draft){0};
    if (exists && replaceable && is_a_recording(path)) {
        fail(error, ROOMTAIL_IO_ERROR, "will not replace %s, which looks like a recording", path);
        return false;
    }
    /* Through a symbolic link, it is the target that is replaced. */
    self->path = exists && replaceable ? realpath(path, NULL) : strdup(path);
    if (!self->path || (exists && access(path, W_OK) != 0) || !path[0])
        return give_up(self, path, error);
    char *temporary = NULL;
    if (replaceable && asprintf(&temporary, "%s.%d.part", self->path, (int)getpid()) < 0)
        return give_up(self, path, error);
    self->out = replaceable ? fopen(temporary, "wxe") : fopen(path, "we");
    if (!self->out) {
        free(temporary);
        return give_up(self, path, error);
    }
    self->temporary = temporary;
    return true;
}

/* Some file systems cannot, and the name is there all the same. */
void sync_entry(const char *path)
{
    char *copy = strdup(path);
    int folder = copy ? open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    free(copy);
}

bool draft_publish(draft *self, roomtail_error *error)
{
    if (fflush(self->out) != 0 || ferror(self->out) ||
        (self->temporary &&
         (fsync(fileno(self->out)) != 0 || rename(self->temporary, self->path) != 0)))
        return give_up(self, self->path, error);
    if (self->temporary)
        sync_entry(self->path);
    free(self->temporary);
    self->temporary = NULL;
    return true;
}

bool draft_commit(draft *self, roomtail_error *error)
{
    if (!draft_publish(self, error))
        return false;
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
