/* A receiver's counts, and the warnings that follow from them. */
#ifndef ROOMTAIL_FRONTEND_HEALTH_H
#define ROOMTAIL_FRONTEND_HEALTH_H

#include <roomtail/status.h>

#include "frontend/idle.h"

typedef struct {
    uint64_t samples, lost, invalid, clipped;
    uint64_t groups, busy_groups;
    uint64_t frames, good_fcs, shed, without_idle_air;
    uint64_t rejected[ROOMTAIL_REJECT_REASONS];
} rt_counts;

typedef struct {
    rt_counts all, reported; /* since the start, now and as of the last status */
    rt_counts last_frame;    /* as of the status after the last frame */
    float peak, earlier_peak;
    unsigned bits; /* see rt_levels */
    bool unscaled;
} rt_health;

/* Fills in the counts, levels and warnings of a status that has its rate. */
void rt_health_report(rt_health *health, const rt_idle *idle, roomtail_status *status);

#endif
