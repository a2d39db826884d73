/* The recorder as an output, for a command that names its recordings itself. */
#ifndef APPS_SESSION_OUTPUTS_RECORD_OUTPUT_H
#define APPS_SESSION_OUTPUTS_RECORD_OUTPUT_H

#include <stdbool.h>

#include "session/output.h"

extern const output output_record;

/* As --record NAME --record-frames-only, for the sessions to come; but one from a log records
 * nothing, and success goes unsaid. The name is borrowed. */
void record_frames_as(const char *name);

/* Whether that recording is missing or cut short, which is no failure of the session. */
bool record_has_failed(void);

#endif
