#include <roomtail/calibration.h>

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <jansson.h>

#include <roomtail/text.h>

#include "base/fail.h"

/* A judgement: a wide-band front end's noise figure drifts by about this much across a band. */
static const double OTHER_CHANNEL_DB = 1;

/* 5 GHz channels end where 6 GHz ones begin. */
static roomtail_band band_of(double frequency_hz)
{
    return frequency_hz < 4e9       ? ROOMTAIL_BAND_2G4
           : frequency_hz < 5.925e9 ? ROOMTAIL_BAND_5G
                                    : ROOMTAIL_BAND_6G;
}

roomtail_calibration roomtail_calibration_for(const char *radio, const char *antenna,
                                              double frequency_hz, double gain_db)
{
    roomtail_calibration self = {
        .band = band_of(frequency_hz), .frequency_hz = frequency_hz, .gain_db = gain_db};
    char name[sizeof self.radio];
    snprintf(name, sizeof name, "%s%s%s", radio, antenna ? ", antenna " : "",
             antenna ? antenna : "");
    roomtail_text_printable(self.radio, sizeof self.radio, name, strlen(name));
    return self;
}

/* By the XDG Base Directory Specification, which has relative paths ignored. */
bool roomtail_data_locate(char path[ROOMTAIL_PATH_TEXT], const char *name)
{
    const char *data = getenv("XDG_DATA_HOME"), *home = getenv("HOME");
    bool stated = data && data[0] == '/';
    bool found = (stated || (home && home[0] == '/')) &&
                 snprintf(path, ROOMTAIL_PATH_TEXT, "%s%s/roomtail/%s", stated ? data : home,
                          stated ? "" : "/.local/share", name) < ROOMTAIL_PATH_TEXT;
    if (!found)
        path[0] = '\0';
    return found;
}

static bool unpack(json_t *object, roomtail_calibration *entry)
{
    const char *radio, *method, *date;
    double frequency_hz, gain_db, figure_db, error_db;
    if (json_unpack(object, "{s:s, s:F, s:F, s:F, s:F, s:s, s:s}", "radio", &radio, "frequency_hz",
                    &frequency_hz, "gain_db", &gain_db, "noise_figure_db", &figure_db, "error_db",
                    &error_db, "method", &method, "date", &date) != 0)
        return false;
    *entry = roomtail_calibration_for(radio, NULL, frequency_hz, gain_db);
    entry->noise_figure_db = figure_db;
    entry->error_db = error_db;
    roomtail_text_printable(entry->method, sizeof entry->method, method, strlen(method));
    roomtail_text_printable(entry->date, sizeof entry->date, date, strlen(date));
    return frequency_hz > 0 && gain_db >= -100 && gain_db <= 200 && figure_db >= 0 &&
           figure_db <= 80 && error_db >= 0 && error_db <= 50;
}

static bool unpack_all(roomtail_calibrations *self, json_t *root, roomtail_error *error)
{
    json_t *entries = json_object_get(root, "calibrations");
    json_int_t version = json_integer_value(json_object_get(root, "version"));
    size_t count = json_array_size(entries), good = 0;
    while (good < ROOMTAIL_MAX_CALIBRATIONS &&
           unpack(json_array_get(entries, good), &self->entries[good]))
        good++;
    if (version > ROOMTAIL_CALIBRATIONS_VERSION)
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s has version %lld, which needs a newer roomtail",
                self->path, (long long)version);
    else if (version != ROOMTAIL_CALIBRATIONS_VERSION || !json_is_array(entries))
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s is not a list of calibrations; mend it or remove it",
                self->path);
    else if (good < count)
        rt_fail(error, ROOMTAIL_BAD_INPUT,
                "calibration %zu in %s is not valid; mend it or remove it", good + 1, self->path);
    else
        return self->count = (int)count, true;
    return false;
}

bool roomtail_calibrations_load(roomtail_calibrations *self, roomtail_error *error)
{
    self->count = 0;
    FILE *in =
        roomtail_data_locate(self->path, "calibrations.json") ? fopen(self->path, "re") : NULL;
    if (!in && (!self->path[0] || errno == ENOENT || errno == ENOTDIR))
        return true;
    if (!in) {
        rt_fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", self->path, strerror(errno));
        return false;
    }
    json_error_t fault;
    json_t *root = json_loadf(in, 0, &fault);
    fclose(in);
    if (!root)
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s is damaged in line %d (%s); mend it or remove it",
                self->path, fault.line, fault.text);
    bool good = root && unpack_all(self, root, error);
    json_decref(root);
    return good;
}

double roomtail_calibration_error_db(const roomtail_calibration *entry, double frequency_hz)
{
    bool same = fabs(entry->frequency_hz - frequency_hz) < ROOMTAIL_CHANNEL_WIDTH_HZ / 2;
    return entry->error_db + (same ? 0 : OTHER_CHANNEL_DB);
}

const roomtail_calibration *roomtail_calibrations_find(const roomtail_calibrations *self,
                                                       const roomtail_calibration *wanted)
{
    const roomtail_calibration *best = NULL;
    double least_db = INFINITY;
    for (const roomtail_calibration *each = self->entries; each < self->entries + self->count;
         each++) {
        double doubt_db = roomtail_calibration_error_db(each, wanted->frequency_hz) +
                          fabs(each->gain_db - wanted->gain_db) / 2;
        if (each->band == wanted->band && strcmp(each->radio, wanted->radio) == 0 &&
            doubt_db < least_db) {
            least_db = doubt_db;
            best = each;
        }
    }
    return best;
}

/* The one stored name that is this text, or else holds it. */
static const char *radio_named(const roomtail_calibrations *self, const char *part,
                               roomtail_error *error)
{
    const char *found = NULL;
    bool several = false;
    for (int n = 0; n < self->count; n++) {
        const char *name = self->entries[n].radio;
        if (strcmp(name, part) == 0)
            return name;
        several |= found && strstr(name, part) && strcmp(name, found) != 0;
        found = strstr(name, part) ? name : found;
    }
    if (found && !several)
        return found;
    rt_fail(error, ROOMTAIL_BAD_SETTING,
            "'%s' is in the name of %s calibrated radio; `roomtail "
            "calibrate --list` shows them",
            part, several ? "more than one" : "no");
    return NULL;
}

roomtail_result roomtail_calibration_recall(const char *radio, double frequency_hz, double gain_db,
                                            roomtail_tracker_settings *settings,
                                            roomtail_error *error)
{
    if (!radio[0] || !isnan(settings->noise_figure_db) || !isnan(settings->full_scale_dbm) ||
        !isnan(settings->rssi_dbm))
        return ROOMTAIL_OK;
    roomtail_calibrations *stored = rt_allocate(1, sizeof *stored, error);
    if (!stored)
        return ROOMTAIL_NO_MEMORY;
    bool loaded = roomtail_calibrations_load(stored, error);
    const char *name = loaded ? radio_named(stored, radio, error) : NULL;
    roomtail_calibration wanted =
        roomtail_calibration_for(name ? name : "", NULL, frequency_hz, gain_db);
    const roomtail_calibration *found =
        name && !isnan(frequency_hz) ? roomtail_calibrations_find(stored, &wanted) : NULL;
    if (found) {
        settings->noise_figure_db = found->noise_figure_db;
        settings->calibration_gain_db = found->gain_db;
        settings->calibration_error_db = roomtail_calibration_error_db(found, frequency_hz);
    }
    free(stored);
    return name ? ROOMTAIL_OK : loaded ? ROOMTAIL_BAD_SETTING : ROOMTAIL_BAD_INPUT;
}
