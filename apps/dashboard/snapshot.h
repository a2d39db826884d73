/* The site as data, for scripts that read /events: every sensor in brief, one sensor's
 * transmitters, and one transmitter in full. */
#ifndef APPS_DASHBOARD_SNAPSHOT_H
#define APPS_DASHBOARD_SNAPSHOT_H

#include <stdio.h>

#include "dashboard/roster.h"

/* As page_write_event. */
void snapshot_write(FILE *out, roster *site, const char *sensor, const char *track, double now_s);

#endif
