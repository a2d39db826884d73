/* The samples-based method of (15) and (23). A packet is one position at one place of the window.
 */
#ifndef ROOMTAIL_SWEEP_PACKETS_H
#define ROOMTAIL_SWEEP_PACKETS_H

#include "sweep/apdp.h"

typedef struct {
    int places;
    size_t positions;
    double *gain; /* |C|^2 of each packet, by place and then position */

    /* The rest is for the guard last measured, and holds the floor's share. */
    double *f_delay;     /* of each packet, at subcarrier 0 */
    double mean_f_delay; /* over packets and used subcarriers */
    double corr[ROOMTAIL_SWEEP_CENTRES];
    double four[ROOMTAIL_SWEEP_CENTRES][ROOMTAIL_SWEEP_SEPARATIONS];
} rt_packets;

bool rt_packets_init(rt_packets *self, const rt_campaign *campaign, roomtail_error *error);

/* Takes the impulse responses up to the APDP's gate. */
bool rt_packets_measure(rt_packets *self, const rt_campaign *campaign, const rt_apdp *apdp,
                        const roomtail_ofdm *ofdm, double tx_power_dbm, roomtail_error *error);

void rt_packets_free(rt_packets *self);

/* The centre of the window at a place. */
double rt_packets_frequency_hz(const rt_packets *self, const rt_campaign *campaign, int place);

#endif
