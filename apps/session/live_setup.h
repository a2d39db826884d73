/* From the flags to a radio that is tuned to its channels, for live and survey. */
#ifndef APPS_SESSION_LIVE_SETUP_H
#define APPS_SESSION_LIVE_SETUP_H

#include "session/radio_flags.h"
#include "session/session.h"
#include "session/tuning.h"

typedef struct {
    bool calibrating; /* on one channel, and with no stored calibration */
    tuning tuned;
    roomtail_usrp_settings radio;
    double dwell_s; /* over 0, the channels take turns */
} live_setup;

/* For a group whose values are a roomtail_usrp_settings. */
extern const option centre_options[];

/* Works out where to tune. If the flags are wrong, the command ends. */
void live_plan(live_setup *self, session_options *options);

/* Then opens the radio, and completes the options for it. NULL, having said why, with the exit
 * status in `status`. */
roomtail_source *live_open(live_setup *self, session_options *options, int *status);

/* The stored calibration for the tuned channels at the radio's gain, unless the options have one.
 * live_open does this; a command that tunes again does it anew. */
void live_recall_calibration(const live_setup *self, const roomtail_source_info *radio,
                             session_options *options);

#endif
