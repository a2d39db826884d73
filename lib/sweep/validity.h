/* When a sweep's profile gives no answer, and what to say beside one that it gives. */
#ifndef ROOMTAIL_SWEEP_VALIDITY_H
#define ROOMTAIL_SWEEP_VALIDITY_H

#include "sweep/apdp.h"

bool rt_sweep_check_profile(const rt_campaign *campaign, const rt_apdp *apdp,
                            roomtail_error *error);

void rt_sweep_warn_of_campaign(roomtail_sweep_result *result, const rt_apdp *apdp, size_t repeats);

void rt_sweep_warn_of_guard(roomtail_sweep_result *result, const rt_apdp *apdp, int index);

#endif
