/* --channel and --freq: which Wi-Fi channels to measure, and where they lie in the stream. */
#ifndef APPS_SESSION_TUNING_H
#define APPS_SESSION_TUNING_H

#include <roomtail/monitor.h>

#include "options.h"

enum {
    MAX_TUNED = 128, /* more than all three bands have, for scan */
};

typedef struct {
    const char *channels, *band, *frequencies; /* from the flags */
    int count;                                 /* from tuning_resolve; 0 if none was given */
    double frequencies_hz[MAX_TUNED];          /* rising */
} tuning;

/* For a group whose values are a `tuning`. */
extern const option tuning_options[];

/* If the flags are wrong, the command ends. */
void tuning_resolve(tuning *self, int most);

/* Sets the monitor's offsets, for a stream with this centre and rate. False, having said why. */
bool tuning_place(const tuning *self, double centre_hz, double rate_hz,
                  roomtail_monitor_settings *monitor);

#endif
