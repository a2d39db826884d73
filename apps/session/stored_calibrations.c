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

#include <roomtail/text.h>

#include "atomic_file.h"
#include "command.h"
#include "data_folder.h"

enum {
    VERSION = 1,
};

/* A judgement: a wide-band front end's noise figure drifts by about this much across a band. */
static const double OTHER_CHANNEL_DB = 1;

/* Finer than any radio's steps. */
static const double SAME_GAIN_DB = 0.05;

/* 5 GHz channels end where 6 GHz ones begin. */
static roomtail_band band_of(double frequency_hz)
{
    return frequency_hz < 4e9       ? ROOMTAIL_BAND_2G4
           : frequency_hz < 5.925e9 ? ROOMTAIL_BAND_5G
                                    : ROOMTAIL_BAND_6G;
}

stored_calibration calibration_for(const char *radio, const char *antenna, double frequency_hz,
                                   double gain_db)
{
    stored_calibration self = {
        .band = band_of(frequency_hz), .frequency_hz = frequency_hz, .gain_db = gain_db};
    char name[sizeof self.radio];
    snprintf(name, sizeof name, "%s%s%s", radio, antenna ? ", antenna " : "",
             antenna ? antenna : "");
    roomtail_text_printable(self.radio, sizeof self.radio, name, strlen(name));
    return self;
}

static bool locate(char path[PATH_MAX])
{
    return data_folder_locate(path, "calibrations.json");
}

static bool unpack(json_t *object, stored_calibration *entry)
{
    const char *radio, *method, *date;
    double frequency_hz, gain_db, figure_db, error_db;
    if (json_unpack(object, "{s:s, s:F, s:F, s:F, s:F, s:s, s:s}", "radio", &radio, "frequency_hz",
                    &frequency_hz, "gain_db", &gain_db, "noise_figure_db", &figure_db, "error_db",
                    &error_db, "method", &method, "date", &date) != 0)
        return false;
    *entry = calibration_for(radio, NULL, frequency_hz, gain_db);
    entry->noise_figure_db = figure_db;
    entry->error_db = error_db;
    roomtail_text_printable(entry->method, sizeof entry->method, method, strlen(method));
    roomtail_text_printable(entry->date, sizeof entry->date, date, strlen(date));
    return frequency_hz > 0 && gain_db >= -100 && gain_db <= 200 && figure_db >= 0 &&
           figure_db <= 80 && error_db >= 0 && error_db <= 50;
}

static bool unpack_all(stored_calibrations *self, json_t *root, roomtail_error *error)
{
    json_t *entries = json_object_get(root, "calibrations");
    json_int_t version = json_integer_value(json_object_get(root, "version"));
    size_t count = json_array_size(entries), good = 0;
    while (good < MAX_CALIBRATIONS && unpack(json_array_get(entries, good), &self->entries[good]))
        good++;
    if (version > VERSION)
        fail(error, ROOMTAIL_BAD_INPUT, "%s has version %lld, which needs a newer roomtail",
             self->path, (long long)version);
    else if (version != VERSION || !json_is_array(entries))
        fail(error, ROOMTAIL_BAD_INPUT, "%s is not a list of calibrations; mend it or remove it",
             self->path);
    else if (good < count)
        fail(error, ROOMTAIL_BAD_INPUT, "calibration %zu in %s is not valid; mend it or remove it",
             good + 1, self->path);
    else
        return self->count = (int)count, true;
    return false;
}

bool calibrations_load(stored_calibrations *self, roomtail_error *error)
{
    self->count = 0;
    FILE *in = locate(self->path) ? fopen(self->path, "re") : NULL;
    if (!in && (!self->path[0] || errno == ENOENT || errno == ENOTDIR))
        return true;
    if (!in) {
        fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", self->path, strerror(errno));
        return false;
    }
    json_error_t fault;
    json_t *root = json_loadf(in, 0, &fault);
    fclose(in);
    if (!root)
        fail(error, ROOMTAIL_BAD_INPUT, "%s is damaged in line %d (%s); mend it or remove it",
             self->path, fault.line, fault.text);
    bool good = root && unpack_all(self, root, error);
    json_decref(root);
    return good;
}

static bool save(const stored_calibrations *self, roomtail_error *error)
{
    json_t *entries = json_array();
    for (const stored_calibration *each = self->entries; each < self->entries + self->count; each++)
        json_array_append_new(
            entries,
            json_pack("{s:s, s:s, s:f, s:f, s:f, s:f, s:s, s:s}", "radio", each->radio, "band",
                      roomtail_band_name(each->band), "gain_db", each->gain_db, "frequency_hz",
                      each->frequency_hz, "noise_figure_db", each->noise_figure_db, "error_db",
                      each->error_db, "method", each->method, "date", each->date));
    bool whole = json_array_size(entries) == (size_t)self->count;
    json_t *root = json_pack("{s:i, s:o}", "version", VERSION, "calibrations", entries);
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
static int lock_folder(roomtail_error *error)
{
    char path[PATH_MAX];
    if (!locate(path)) {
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

static bool is_same_radio(const stored_calibration *a, const stored_calibration *b)
{
    return a->band == b->band && strcmp(a->radio, b->radio) == 0;
}

static bool replace(stored_calibrations *self, stored_calibration entry, bool keep,
                    roomtail_error *error)
{
    int folder = lock_folder(error), kept = 0;
    bool good = folder >= 0 && calibrations_load(self, error);
    for (int n = 0; good && n < self->count; n++)
        if (!is_same_radio(&self->entries[n], &entry) ||
            fabs(self->entries[n].gain_db - entry.gain_db) > SAME_GAIN_DB)
            self->entries[kept++] = self->entries[n];
    if (good && keep && kept == MAX_CALIBRATIONS) {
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

bool calibrations_store(stored_calibrations *self, const stored_calibration *entry,
                        roomtail_error *error)
{
    return replace(self, *entry, true, error);
}

bool calibrations_forget(stored_calibrations *self, int place, roomtail_error *error)
{
    return replace(self, self->entries[place], false, error);
}

double calibration_error_db(const stored_calibration *entry, double frequency_hz)
{
    bool same = fabs(entry->frequency_hz - frequency_hz) < ROOMTAIL_CHANNEL_WIDTH_HZ / 2;
    return entry->error_db + (same ? 0 : OTHER_CHANNEL_DB);
}

const stored_calibration *calibrations_find(const stored_calibrations *self,
                                            const stored_calibration *wanted)
{
    const stored_calibration *best = NULL;
    double least_db = INFINITY;
    for (const stored_calibration *each = self->entries; each < self->entries + self->count;
         each++) {
        double doubt_db = calibration_error_db(each, wanted->frequency_hz) +
                          fabs(each->gain_db - wanted->gain_db) / 2;
        if (is_same_radio(each, wanted) && doubt_db < least_db) {
            least_db = doubt_db;
            best = each;
        }
    }
    return best;
}
