/* The calibrations that `roomtail calibrate` keeps, one for each radio, band and gain. */
#ifndef APPS_SESSION_STORED_CALIBRATIONS_H
#define APPS_SESSION_STORED_CALIBRATIONS_H

#include <limits.h>

#include <roomtail/channel.h>
#include <roomtail/error.h>

enum {
    MAX_CALIBRATIONS = 256,
};

typedef struct {
    char radio[384]; /* its model and serial number, and the antenna port if one was named */
    roomtail_band band;
    double gain_db, frequency_hz;
    double noise_figure_db, error_db;
    char method[16], date[16];
} stored_calibration;

typedef struct {
    char path[PATH_MAX];
    int count;
    stored_calibration entries[MAX_CALIBRATIONS];
} stored_calibrations;

/* The radio, the band and the gain of an entry, or of a search for one. The antenna may be NULL. */
stored_calibration calibration_for(const char *radio, const char *antenna, double frequency_hz,
                                   double gain_db);

/* Where there is no file, or no home for one, there are none. */
bool calibrations_load(stored_calibrations *self, roomtail_error *error);

/* Into the file, in place of the one for that radio, band and gain. `self` is loaded anew. */
bool calibrations_store(stored_calibrations *self, const stored_calibration *entry,
                        roomtail_error *error);

/* Likewise, removes the one at this place. */
bool calibrations_forget(stored_calibrations *self, int place, roomtail_error *error);

/* Of those for this radio and band, the one that leaves the least doubt at this gain; or NULL. */
const stored_calibration *calibrations_find(const stored_calibrations *self,
                                            const stored_calibration *wanted);

/* Its own error, and more on another channel than its own. The tracker adds the gain's. */
double calibration_error_db(const stored_calibration *entry, double frequency_hz);

#endif
