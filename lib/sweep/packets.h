/* The samples-based method of (15) and (23), and the statistics of section IV that rest on it. A
 * packet is one position at one place of the window. */
#ifndef ROOMTAIL_SWEEP_PACKETS_H
#define ROOMTAIL_SWEEP_PACKETS_H

#include "sweep/apdp.h"

typedef struct {
    int places;
    size_t positions;
    double *gain;   /* |C|^2 of each packet, by place and then position */
    double *sorted; /* room for a value of each */

    /* The rest is for the guard last measured, and holds the floor's share. */
    double *f_delay;     /* of each packet, at subcarrier 0 */
    double mean_f_delay; /* over packets and used subcarriers */
    double corr[ROOMTAIL_SWEEP_CENTRES];
    double four[ROOMTAIL_SWEEP_CENTRES][ROOMTAIL_SWEEP_SEPARATIONS];
} rt_packets;

/* Their memory is the campaign's. */
bool rt_packets_init(rt_packets *self, rt_campaign *campaign);

/* Takes the impulse responses up to the APDP's gate. */
bool rt_packets_measure(rt_packets *self, const rt_campaign *campaign, const rt_apdp *apdp,
                        const roomtail_ofdm *ofdm, double tx_power_dbm);

/* Fills in the outage of a row whose F_delay and tail are known. Where it has_evidence, the packets
 * have been measured for its guard; elsewhere only their gains are used. */
void rt_sweep_outage(roomtail_sweep_guard *row, const roomtail_link *link,
                     const roomtail_ofdm *ofdm, const rt_packets *packets);

/* Figures 5 to 7. */
void rt_sweep_paper_curves(roomtail_sweep_guard *row, const roomtail_ofdm *ofdm,
                           const rt_packets *packets, const rt_campaign *campaign,
                           const roomtail_profile *apdp);

/* Fills in one guard's row of the result, which has its settings and its path loss. */
bool rt_sweep_guard(rt_campaign *campaign, const rt_apdp *apdp, rt_packets *packets, int index);

#endif
