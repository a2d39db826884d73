/* The bytes of the frames that are sent (IEEE 802.11-2020, clause 9). */
#ifndef ROOMTAIL_SIM_MPDU_H
#define ROOMTAIL_SIM_MPDU_H

#include <roomtail/simulator.h>

#include "sim/random.h"

enum {
    RT_SIM_MIN_DATA_BYTES = 30,   /* a QoS header and the FCS */
    RT_SIM_MAX_MPDU_BYTES = 4095, /* the 12 bits of L-SIG's and a delimiter's length */
    RT_SIM_MAX_PSDU_BYTES = 65535,
};

/* How many channels of 20 MHz it covers. */
static inline int rt_sim_subchannels(const roomtail_sim_traffic *traffic)
{
    return traffic->width_mhz > 20 ? traffic->width_mhz / 20 : 1;
}

/* Whether our 20 MHz of its body hold MAC frames, and are not opaque. */
static inline bool rt_sim_is_readable(const roomtail_sim_traffic *traffic)
{
    return traffic->format == ROOMTAIL_FORMAT_LEGACY ||
           (traffic->format == ROOMTAIL_FORMAT_DSSS && traffic->rate_mbps <= 2) ||
           (traffic->format == ROOMTAIL_FORMAT_HT && rt_sim_subchannels(traffic) == 1 &&
            traffic->streams <= 1);
}

/* One of those around a frame. */
static inline roomtail_sim_traffic rt_sim_control_frame(roomtail_sim_kind kind)
{
    return (roomtail_sim_traffic){kind, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24};
}

int rt_sim_psdu_length(const roomtail_sim_transmitter *sender, const roomtail_sim_traffic *traffic);

void rt_sim_psdu(const roomtail_sim_transmitter *sender, const roomtail_sim_frame *frame,
                 unsigned sequence, rt_random *random, uint8_t *psdu);

/* The CRC of HT-SIG, VHT-SIG-A and MPDU delimiters (19.3.9.4.4). Both the `count` bits and the
 * result are sent from their lowest bit up. */
unsigned rt_sim_crc8(uint64_t bits, int count);

#endif
