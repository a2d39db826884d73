/* How far each cell of a measured profile stands clear of the radios' floor. */
#ifndef ROOMTAIL_LOOKS_CLEARANCE_H
#define ROOMTAIL_LOOKS_CLEARANCE_H

#include "looks/covariance.h"

typedef struct {
    double looks; /* the effective number of independent ones */
    double floor; /* from the delays that no room fills */

    /* The size of the bumps that distortion and the radios' own filters leave. No number of looks
     * removes them. */
    double bumps[RT_CELLS];

    double clear[RT_CELLS]; /* power over the floor that is surely the room's */
    double least_clear;
    double end_ns; /* where the profile first sinks under that, after its peak */
} rt_clearance;

void rt_measure_clearance(const rt_covariance *measured, double channel_noise,
                          rt_clearance *clearance);

/* The profile of a few looks has fades, which may be this many cells long. */
int rt_fade_cells(const rt_clearance *clearance);

#endif
