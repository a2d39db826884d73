/* What one browser shows at one moment: every sensor in brief, one sensor's transmitters, and one
 * transmitter in full. So its size does not grow with the whole site. */
#ifndef APPS_DASHBOARD_PAGE_H
#define APPS_DASHBOARD_PAGE_H

#include <stdio.h>

#include "dashboard/roster.h"

/* Writes it as a line of JSON, for the sensor and the transmitter that the page's links name.
 * Either may be empty. Takes the lock, so `out` must be a stream in memory. */
void page_write_event(FILE *out, roster *site, const char *sensor, const char *track, double now_s);

#endif
