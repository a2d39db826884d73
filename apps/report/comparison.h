/* Several summaries side by side, each set against the first. */
#ifndef APPS_REPORT_COMPARISON_H
#define APPS_REPORT_COMPARISON_H

#include <stdio.h>

#include "report/summary.h"

enum {
    COMPARISON_MOST = 6, /* as many as there are colours, and as fit across a sheet of paper */
};

/* These take ranked summaries. The first writes the sections of a page; the second, the conclusions
 * and a table for a terminal; the third, a message on stdout for each but the first. */
void comparison_write(FILE *out, summary *const *summaries, int count);
void comparison_print(FILE *out, summary *const *summaries, int count);
bool comparison_print_json(summary *const *summaries, int count, const char *sensor,
                           roomtail_error *error);

#endif
