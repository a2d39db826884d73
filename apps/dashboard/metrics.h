/* The roster in Prometheus's text format. docs/reference/prometheus.md lists the series. */
#ifndef APPS_DASHBOARD_METRICS_H
#define APPS_DASHBOARD_METRICS_H

#include <stdio.h>

#include "dashboard/roster.h"

/* Takes the lock, so `out` must be a stream in memory. */
void metrics_write(FILE *out, roster *site, double now_s);

#endif
