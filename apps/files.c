#include "files.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/text.h>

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

bool draft_open(draft *self, const char *path, const roomtail_file_kind *kind,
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

bool file_save(const char *path, const void *bytes, size_t size, roomtail_error *error)
{
    draft file;
    if (!draft_open(&file, path, NULL, error))
        return false;
    fwrite(bytes, 1, size, file.out);
    return draft_commit(&file, error);
}

bool file_save_json(const char *path, json_t *document, roomtail_error *error)
{
    char *text = json_dumps(document, JSON_INDENT(1) | JSON_REAL_PRECISION(15));
    json_decref(document);
    if (!text)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory while writing %s", path);
    size_t length = strlen(text);
    text[length] = '\n';
    bool saved = file_save(path, text, length + 1, error);
    free(text);
    return saved;
}

void *file_read(const char *path, size_t most, size_t *size, roomtail_error *error)
{
    FILE *file = fopen(path, "re");
    char *bytes = file ? malloc(most + 1) : NULL;
    *size = bytes ? fread(bytes, 1, most + 1, file) : 0;
    if (!bytes || ferror(file)) {
        fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", path, strerror(errno));
        free(bytes);
        bytes = NULL;
    }
    if (file)
        fclose(file);
    return bytes;
}

void file_make_folders(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
}

json_t *json_finite(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_printable(const char *text)
{
    char safe[4 * sizeof(roomtail_error)];
    return json_string(roomtail_text_printable(safe, sizeof safe, text, strlen(text)));
}
