/* A room's figures with their 95% intervals, or bounds where there is no more to say. */
#ifndef ROOMTAIL_FIT_INTERVALS_H
#define ROOMTAIL_FIT_INTERVALS_H

#include "fit/cross_checks.h"

/* Fills in the room's decay time and its guards. `tail` is the best candidate's. `level_error` is
 * the standard error of the logarithm of the signal. */
void rt_find_intervals(const rt_search *search, const rt_candidates *candidates,
                       const rt_tail *tail, const rt_allowance *allowance, double level_error,
                       rt_measured_room *room);

#endif
