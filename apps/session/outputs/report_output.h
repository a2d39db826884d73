/* --report: `output_report` in the session's table. A single session writes its page as it
 * finishes. With `repeats` in its options, the summaries gather until one of these is called. */
#ifndef APPS_SESSION_OUTPUTS_REPORT_OUTPUT_H
#define APPS_SESSION_OUTPUTS_REPORT_OUTPUT_H

#include <stdio.h>

#include <roomtail/error.h>

/* Writes the comparison to the report's file, if one was asked for, and to `terminal`, if that is
 * not NULL. */
bool report_compare(FILE *terminal, roomtail_error *error);

/* Frees the summaries, and drops a report that was not written. */
void report_forget(void);

#endif
