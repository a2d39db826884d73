/* The names of a dashboard's sensors, kept on disk so that one that is down is still missed after a
 * restart. Each set of endpoints has its own file. */
#ifndef APPS_DASHBOARD_EXPECTED_H
#define APPS_DASHBOARD_EXPECTED_H

#include <limits.h>

#include "dashboard/roster.h"

typedef struct {
    char path[PATH_MAX]; /* empty if nothing can be kept */
    uint64_t changes;    /* the roster's, when it was saved */
} expected_sensors;

/* Enters them in a roster that has its links. A file that cannot be read is named, and left. */
void expected_load(expected_sensors *self, roster *site);

/* Saves them, if a sensor has joined or been forgotten. */
void expected_update(expected_sensors *self, roster *site);

#endif
