/* --report: `output_report` in the session's table. A single session writes its page as it
 * finishes. With `repeats` in its options, the summaries gather until one of these is called. */
#ifndef APPS_SESSION_OUTPUTS_REPORT_OUTPUT_H
#define APPS_SESSION_OUTPUTS_REPORT_OUTPUT_H

#include "session/session.h"

/* Writes the comparison to stdout, and to the report's file if one was asked for. */
bool report_compare(const session_options *given, roomtail_error *error);

/* Frees the summaries, and drops a report that was not written. */
void report_forget(void);

#endif
