/* Several summaries side by side, each set against the first. */
#ifndef APPS_REPORT_COMPARISON_H
#define APPS_REPORT_COMPARISON_H

#include <stdio.h>

#include "phrases.h"
#include "report/summary.h"

enum {
    COMPARISON_MOST = 6, /* as many as there are colours, and as fit across a sheet of paper */
};

/* Such as "4.2 dB lower". Empty where the two intervals meet: no difference is claimed there. */
phrase comparison_change(double base, roomtail_interval base_ci, double value, roomtail_interval ci,
                         int decimals, const char *unit);

/* Both take ranked summaries. The first writes the sections of a page; the second, a table and the
 * conclusions for a terminal. */
void comparison_write(FILE *out, summary *const *summaries, int count);
void comparison_print(FILE *out, summary *const *summaries, int count);

#endif
