/* What fading costs each MCS, by the effective SINR of the 802.11ax evaluation methodology. */
#ifndef ROOMTAIL_THEORY_EFFECTIVE_SINR_H
#define ROOMTAIL_THEORY_EFFECTIVE_SINR_H

#include <stdbool.h>

#include "theory/mcs.h"

enum {
    RT_MOST_LINK_STREAMS = 2,
};

/* A tenth of a normal distribution lies this many standard deviations over its median. */
#define RT_TENTH_SIGMAS 1.2816

/* A direct path of rank one, and diffuse echoes that die away exponentially and fade independently
 * between each pair of antennas. */
typedef struct {
    double k_factor_db; /* the direct path's power over the rest */
    double rms_delay_spread_ns;
    int width_mhz;
    int chains;   /* of the access point. More than two fade much as two do, and count as two */
    int antennas; /* of the client: 1 or 2 */
    bool ldpc;
} rt_fading_link;

/* The mean SINR that a packet needs beyond what it needs in white noise, as a normal distribution
 * over the places where the client may stand. It is negative where two antennas gain more than the
 * fading costs. */
typedef struct {
    float median_db, deviation_db;
} rt_penalty;

typedef struct {
    rt_penalty of[RT_MOST_LINK_STREAMS][RT_SCHEMES]; /* NaN for what the link cannot send */
} rt_penalties;

/* The same link always gives the same result. It takes most of a millisecond, so results are kept,
 * and worked out again only once the room has moved by enough to matter. All NaN if out of memory.
 */
rt_penalties rt_fading_penalties(const rt_fading_link *link);

#endif
