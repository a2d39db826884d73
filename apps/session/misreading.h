/* Why a recording gave few frames or none. */
#ifndef APPS_SESSION_MISREADING_H
#define APPS_SESSION_MISREADING_H

#include <roomtail/playback.h>

#include "session/decode_tally.h"

/* One way to read a recording, which is tried on a short stretch of it. */
typedef struct {
    const char *path;
    roomtail_playback_settings playback;
    double offset_hz;
    double length_s; /* of the stretch */
} reading;

/* How far the network lies from `offset_hz`, where that is too far for the receiver to follow; else
 * 0. It reads up to the first good frame, and leaves the source at its start. */
double reading_find_mistuning_hz(roomtail_source *source, double offset_hz, double length_s);

/* Unless frames decoded well, reads a short stretch again under each of the usual mistakes, and
 * says the one that explains it. `info` and `heard` are of the `given` reading. Returns whether it
 * found a cause. */
bool explain_misreading(reading given, const roomtail_source_info *info, const decode_tally *heard);

#endif
