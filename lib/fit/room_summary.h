/* From the fitted models to all that is said of a room. */
#ifndef ROOMTAIL_FIT_ROOM_SUMMARY_H
#define ROOMTAIL_FIT_ROOM_SUMMARY_H

#include "fit/cross_checks.h"
#include "fit/fixed_response.h"

typedef struct {
    const rt_look_levels *levels;
    const rt_search *search;
    const rt_candidates *candidates;
    const rt_fixed_response *response;
    const rt_harm *harm;
    double late_echo_ns; /* from rt_find_late_echo */
    int level_count;     /* the looks that set the level */
} rt_fitted;

void rt_know_nothing(rt_measured_room *room);

/* Fills in all but the fading, and keeps the doubts that the room already has. */
void rt_summarise(const rt_fitted *fitted, rt_allowance allowance, rt_measured_room *room);

#endif
