/* When a sweep's profile gives no answer, and what to say beside one that it gives. */
#ifndef ROOMTAIL_SWEEP_VALIDITY_H
#define ROOMTAIL_SWEEP_VALIDITY_H

#include "sweep/apdp.h"
#include "sweep/leakage.h"
#include "sweep/screening.h"
#include "sweep/spikes.h"

typedef char rt_trace_name[120]; /* without its folder, and printable */

bool rt_sweep_check_profile(const rt_campaign *campaign, const rt_apdp *apdp,
                            roomtail_error *error);

void rt_sweep_warn_of_traces(roomtail_sweep_result *result, const rt_oddity *oddities,
                             rt_trace_name *names, size_t count);
void rt_sweep_warn_of_campaign(roomtail_sweep_result *result, const rt_apdp *apdp,
                               const rt_leakage *leakage, const rt_spikes *spikes, size_t repeats);

void rt_sweep_warn_of_guard(roomtail_sweep_result *result, const rt_apdp *apdp, int index);

#endif
