/* One guard interval's row of a sweep's result. */
#ifndef ROOMTAIL_SWEEP_GUARD_H
#define ROOMTAIL_SWEEP_GUARD_H

#include "sweep/packets.h"

/* The result has its settings and its path loss. */
bool rt_sweep_guard(roomtail_sweep_result *result, int index, const rt_campaign *campaign,
                    const rt_apdp *apdp, rt_packets *packets, roomtail_error *error);

#endif
