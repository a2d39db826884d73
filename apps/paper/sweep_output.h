/* A sweep's result, for people. */
#ifndef APPS_PAPER_SWEEP_OUTPUT_H
#define APPS_PAPER_SWEEP_OUTPUT_H

#include <roomtail/sweep.h>

#include "terminal/table.h"

enum {
    SWEEP_TABLES = 3,
};

/* The loss; the paper's Tables I and II; outage. NULL for one with no rows. */
const table *sweep_table(const roomtail_sweep_result *result, int index, const char **title);

void sweep_headline(const roomtail_sweep_result *result, char *text, size_t size);

void sweep_print(const roomtail_sweep_result *result);

/* A whole page. False if out of memory. */
bool sweep_report(FILE *out, const roomtail_sweep_result *result, const char *name);

#endif
