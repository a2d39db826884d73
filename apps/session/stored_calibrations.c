#include "session/stored_calibrations.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <jansson.h>

#include "atomic_file.h"
#include "command.h"
#include "data_folder.h"

/* Finer than any radio's steps. */
static const double SAME_GAIN_DB = 0.05;

static bool save(const roomtail_calibrations *self, roomtail_error *error)
{
    json_t *entries = json_array();
    for (const roomtail_calibration *each = self->entries; each < self->entries + self->count;
         each++)
        json_array_append_new(
            entries,
            json_pack("{s:s, s:s, s:f, s:f, s:f, s:f, s:s, s:s}", "radio", each->radio, "band",
                      roomtail_band_name(each->band), "gain_db", each->gain_db, "frequency_hz",
                      each->frequency_hz, "noise_figure_db", each->noise_figure_db, "error_db",
                      each->error_db, "method", each->method, "date", each->date));
    bool whole = json_array_size(entries) == (size_t)self->count;
    json_t *root =
        json_pack("{s:i, s:o}", "version", ROOMTAIL_CALIBRATIONS_VERSION, "calibrations", entries);
    char *text = whole ? json_dumps(root, JSON_INDENT(2) | JSON_REAL_PRECISION(12)) : NULL;
    json_decref(root);
    if (!text)
        fail(error, ROOMTAIL_NO_MEMORY, "out of memory while writing %s", self->path);
    draft file = {0};
    bool opened = text && draft_open(&file, self->path, error);
    if (opened)
        fprintf(file.out, "%s\n", text);
    free(text);
    return opened && draft_commit(&file, error);
}

/* Makes the folder, and holds it against another process's change. Returns its descriptor. */
static int lock_folder(const roomtail_calibrations *self, roomtail_error *error)
{
    char path[sizeof self->path];
    memcpy(path, self->path, sizeof path);
    if (!path[0]) {
        fail(error, ROOMTAIL_IO_ERROR, "calibrations need a folder; set HOME or XDG_DATA_HOME");
        return -1;
    }
    data_folder_make(path);
    *strrchr(path, '/') = '\0';
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        fail(error, ROOMTAIL_IO_ERROR, "cannot make the folder %s: %s", path, strerror(errno));
    else
        flock(folder, LOCK_EX);
    return folder;
}

static bool is_same_radio(const roomtail_calibration *a, const roomtail_calibration *b)
{
    return a->band == b->band && strcmp(a->radio, b->radio) == 0;
}

static bool replace(roomtail_calibrations *self, roomtail_calibration entry, bool keep,
                    roomtail_error *error)
{
    int folder = roomtail_calibrations_load(self, error) ? lock_folder(self, error) : -1, kept = 0;
    bool good = folder >= 0 && roomtail_calibrations_load(self, error);
    for (int n = 0; good && n < self->count; n++)
        if (!is_same_radio(&self->entries[n], &entry) ||
            fabs(self->entries[n].gain_db - entry.gain_db) > SAME_GAIN_DB)
            self->entries[kept++] = self->entries[n];
    if (good && keep && kept == ROOMTAIL_MAX_CALIBRATIONS) {
        fail(error, ROOMTAIL_IO_ERROR, "%s is full; --forget makes room", self->path);
        good = false;
    }
    if (good && keep)
        self->entries[kept++] = entry;
    self->count = kept;
    good = good && save(self, error);
    if (folder >= 0)
        close(folder);
    return good;
}

bool calibrations_store(roomtail_calibrations *self, const roomtail_calibration *entry,
                        roomtail_error *error)
{
    return replace(self, *entry, true, error);
}

bool calibrations_forget(roomtail_calibrations *self, int place, roomtail_error *error)
{
    return replace(self, self->entries[place], false, error);
}
