/* What speaks against a model before its profile is looked at, as -2 ln of the odds: its number of
 * parts, and a mean cyclic shift other than the one that the symbols' boundaries show. */
#ifndef ROOMTAIL_TRACK_PRIOR_H
#define ROOMTAIL_TRACK_PRIOR_H

#include "track/evidence.h"
#include "track/model.h"

/* No part costs less. */
#define RT_LEAST_PENALTY 6.0

double rt_penalty(const rt_model *model, const rt_evidence *evidence);

/* Its part for the shift. */
double rt_shift_penalty(const rt_model *model, const rt_evidence *evidence);

/* Whether the shift is too small for this pattern, however weak its shifted chains are. */
bool rt_shift_rules_out(const rt_pattern *pattern, const rt_evidence *evidence);

#endif
