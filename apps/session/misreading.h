/* Why a recording gave few frames or none. */
#ifndef APPS_SESSION_MISREADING_H
#define APPS_SESSION_MISREADING_H

#include "session/decode_tally.h"
#include "session/trial_decode.h"

/* Unless frames decoded well, reads a short stretch again under each of the usual mistakes, and
 * says the one that explains it. `info` and `heard` are of the `given` reading. Returns whether it
 * found a cause. */
bool explain_misreading(reading given, const roomtail_source_info *info, const decode_tally *heard);

#endif
