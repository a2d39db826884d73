/* Several summaries side by side, each set against the first. */
#ifndef APPS_REPORT_COMPARISON_H
#define APPS_REPORT_COMPARISON_H

#include <stdio.h>

#include <roomtail/comparison.h>
#include <roomtail/message.h>

#include "phrases.h"
#include "report/summary.h"

enum {
    COMPARISON_MOST = 6, /* as many as there are colours, and as fit across a sheet of paper */
};

/* Such as "4.2 dB lower". Empty where the two intervals meet: no difference is claimed there. */
phrase comparison_change(double base, roomtail_interval base_ci, double value, roomtail_interval ci,
                         int decimals, const char *unit);

/* Prints the `comparison` message. `spot` may be NULL. */
bool comparison_print_message(FILE *out, roomtail_formatter *formatter,
                              const roomtail_comparison *found, const char *label,
                              const char *against, const char *spot, roomtail_error *error);

/* These take ranked summaries. The first writes the sections of a page; the second, the conclusions
 * and a table for a terminal; the third, a message for each but the first. */
void comparison_write(FILE *out, summary *const *summaries, int count);
void comparison_print(FILE *out, summary *const *summaries, int count);
bool comparison_print_json(FILE *out, summary *const *summaries, int count, const char *sensor,
                           roomtail_error *error);

#endif
