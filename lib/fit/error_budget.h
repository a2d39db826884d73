/* A room's figures with their 95% intervals, or bounds where there is no more to say. */
#ifndef ROOMTAIL_FIT_ERROR_BUDGET_H
#define ROOMTAIL_FIT_ERROR_BUDGET_H

#include "fit/cross_checks.h"

/* Fills in the room's decay time and its guards. `pdp` is the best candidate's. */
void rt_find_intervals(const rt_candidates *candidates, const rt_delay_profile *pdp,
                       const rt_systematic_error *systematic, rt_measured_room *room);

#endif
