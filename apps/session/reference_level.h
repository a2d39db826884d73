/* What a radio is calibrated against, from the flags or else by asking the user. */
#ifndef APPS_SESSION_REFERENCE_LEVEL_H
#define APPS_SESSION_REFERENCE_LEVEL_H

#include "options.h"

typedef enum {
    BY_LAPTOP,
    BY_GENERATOR,
    BY_NOISE_FIGURE,
    REFERENCE_WAYS,
} reference_way;

typedef struct {
    double values[REFERENCE_WAYS], error_db; /* from the flags, or NaN */
    reference_way way;                       /* from reference_settle */
} reference_level;

/* For a group whose values are a reference_level. */
extern const option reference_options[];

void reference_defaults(reference_level *self);

/* Asks on stdin for what the flags left out. If it must ask for the way, it also asks for a
 * channel and a network's name where those are NULL. False, having said why. */
bool reference_settle(reference_level *self, const char **channel, const char **ssid);

/* As the file of calibrations has it. */
const char *reference_name(reference_way way);

#endif
