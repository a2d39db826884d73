/* Changes to the file of calibrations. */
#ifndef APPS_SESSION_STORED_CALIBRATIONS_H
#define APPS_SESSION_STORED_CALIBRATIONS_H

#include <roomtail/calibration.h>

/* Into the file, in place of the one for that radio, band and gain. `self` is loaded anew. */
bool calibrations_store(roomtail_calibrations *self, const roomtail_calibration *entry,
                        roomtail_error *error);

/* Likewise, removes the one at this place. */
bool calibrations_forget(roomtail_calibrations *self, int place, roomtail_error *error);

#endif
