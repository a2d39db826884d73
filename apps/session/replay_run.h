/* From a recording or a log to its session, for replay and survey. */
#ifndef APPS_SESSION_REPLAY_RUN_H
#define APPS_SESSION_REPLAY_RUN_H

#include <roomtail/playback.h>

#include "session/session.h"
#include "session/tuning.h"

typedef struct {
    const char *path;
    roomtail_playback_settings playback;
    const char *subcarriers;
    double spacing_hz, frame_rate_hz; /* or 0 */
    bool realtime;
    tuning tuning;
    session_options session;
} replay;

/* How to read the file, for a group whose values are a `replay`. */
extern const option recording_options[];

/* Once the flags are parsed, and the tuning is resolved. Returns the exit status, having said any
 * error. */
int replay_run(replay *self, const char *path);

#endif
