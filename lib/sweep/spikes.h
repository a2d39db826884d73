/* Single bad points, as an analyser leaves where its segments meet or where a spur lies. Each
 * spreads over all delays, and would pass for late echoes or for leakage. */
#ifndef ROOMTAIL_SWEEP_SPIKES_H
#define ROOMTAIL_SWEEP_SPIKES_H

#include "sweep/campaign.h"

typedef struct {
    size_t points, traces;
    double first_hz;
} rt_spikes;

/* Replaces each by what its neighbours predict. */
bool rt_mend_spikes(rt_campaign *campaign, rt_spikes *spikes, roomtail_error *error);

#endif
