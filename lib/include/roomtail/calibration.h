/* The calibrations that `roomtail calibrate` keeps, one for each radio, band and gain. */
#ifndef ROOMTAIL_CALIBRATION_H
#define ROOMTAIL_CALIBRATION_H

#include <roomtail/channel.h>
#include <roomtail/tracker.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_CALIBRATIONS_VERSION 1
#define ROOMTAIL_MAX_CALIBRATIONS 256
#define ROOMTAIL_PATH_TEXT 4096

typedef struct {
    char radio[384]; /* its model and serial number, and the antenna port if one was named */
    roomtail_band band;
    double gain_db, frequency_hz;
    double noise_figure_db, error_db;
    char method[16], date[16];
} roomtail_calibration;

typedef struct {
    char path[ROOMTAIL_PATH_TEXT];
    int count;
    roomtail_calibration entries[ROOMTAIL_MAX_CALIBRATIONS];
} roomtail_calibrations;

/* The radio, the band and the gain of an entry, or of a search for one. The antenna may be NULL. */
ROOMTAIL_API roomtail_calibration roomtail_calibration_for(const char *radio, const char *antenna,
                                                           double frequency_hz, double gain_db);

/* The path of a file in the folder where roomtail keeps a user's data, such as the calibrations.
 * False, and empty, if the user has no home. */
ROOMTAIL_API bool roomtail_data_locate(char path[ROOMTAIL_PATH_TEXT], const char *name);

/* Where there is no file, or no home for one, there are none. */
ROOMTAIL_API bool roomtail_calibrations_load(roomtail_calibrations *self, roomtail_error *error);

/* Of those for this radio and band, the one that leaves the least doubt at this gain; or NULL. */
ROOMTAIL_API const roomtail_calibration *
roomtail_calibrations_find(const roomtail_calibrations *self, const roomtail_calibration *wanted);

/* Its own error, and more on another channel than its own. The tracker adds the gain's. */
ROOMTAIL_API double roomtail_calibration_error_db(const roomtail_calibration *entry,
                                                  double frequency_hz);

/* Puts the best one for this tuning into settings that have no calibration yet. `radio` is its
 * name, or a part that no other has, such as the serial number. An empty name changes nothing, and
 * nor does a tuning that is NaN or in a band without one. */
ROOMTAIL_API roomtail_result roomtail_calibration_recall(const char *radio, double frequency_hz,
                                                         double gain_db,
                                                         roomtail_tracker_settings *settings,
                                                         roomtail_error *error);

ROOMTAIL_END_DECLS
#endif
