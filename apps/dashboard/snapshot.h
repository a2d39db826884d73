/* What one page shows at one moment, as a line of JSON: every sensor in brief, one sensor's
 * transmitters, and one transmitter in full. So its size does not grow with the whole site. This is
 * between the server and its own page, and may change with any release. */
#ifndef APPS_DASHBOARD_SNAPSHOT_H
#define APPS_DASHBOARD_SNAPSHOT_H

#include <stdio.h>

#include "dashboard/roster.h"

/* What a page asks for. A name that is empty or not on the roster gives the most useful one. */
typedef struct {
    char sensor[ROOMTAIL_SENSOR_TEXT];
    char track[48]; /* a `key` from the list of transmitters */
} selection;

/* Takes the lock, so `out` must be a stream in memory. */
void snapshot_write(FILE *out, roster *site, const selection *wanted, double now_s);

#endif
