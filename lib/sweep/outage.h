/* Outage, and the figures with which the paper checks its assumptions (section IV). */
#ifndef ROOMTAIL_SWEEP_OUTAGE_H
#define ROOMTAIL_SWEEP_OUTAGE_H

#include "sweep/packets.h"

/* Fills in a row whose F_delay and tail are known. Where it has_evidence, the packets have been
 * measured for its guard; elsewhere only their gains are used. */
bool rt_sweep_outage(roomtail_sweep_guard *row, const roomtail_link *link,
                     const roomtail_ofdm *ofdm, const rt_packets *packets, roomtail_error *error);

/* Figures 5 to 7. */
void rt_sweep_paper_curves(roomtail_sweep_guard *row, const roomtail_ofdm *ofdm,
                           const rt_packets *packets, const rt_campaign *campaign,
                           const roomtail_profile *apdp);

#endif
