/* A sweep's result, for people. */
#ifndef APPS_PAPER_SWEEP_OUTPUT_H
#define APPS_PAPER_SWEEP_OUTPUT_H

#include <stdio.h>

#include <roomtail/sweep.h>

void sweep_print(const roomtail_sweep_result *result);

/* A whole page: the tables, the APDP, and the paper's Figures 4 to 7 for each measured guard. */
void sweep_report(FILE *out, const roomtail_sweep_result *result, const char *name);

#endif
