/* What passes between the analyser's ports or cables, and not through the room. It skips the
 * cables' delay and the flight, so it comes before the first path; and since delays wrap round, it
 * would pass for the latest of echoes. */
#ifndef ROOMTAIL_SWEEP_LEAKAGE_H
#define ROOMTAIL_SWEEP_LEAKAGE_H

#include "sweep/campaign.h"

typedef struct {
    bool found;
    double gain_db;  /* as a path gain */
    double early_ns; /* before the room's first arrival */
} rt_leakage;

/* Sets the campaign's gate over any that it finds. */
bool rt_gate_leakage(rt_campaign *campaign, rt_leakage *leakage, roomtail_error *error);

#endif
