/* The simulator's random sequences. */
#ifndef ROOMTAIL_SIM_RANDOM_H
#define ROOMTAIL_SIM_RANDOM_H

#include "base/random.h"

enum {
    RT_SCHEDULE_STREAM = 1,
    RT_NOISE_STREAM,
    RT_INTERFERER_STREAM,
    RT_CHANNEL_STREAM = 16,  /* and on, for each chain of each sender */
    RT_ARRIVAL_STREAM = 128, /* and on, for each sender */
    RT_HALL_STREAM = 160,
    RT_CLIENT_STREAM = 192,
};

/* A sequence of its own for each purpose, so that one setting does not reshuffle all the rest. */
static inline rt_random rt_random_stream(uint64_t seed, uint64_t purpose)
{
    rt_random mixer = {seed};
    mixer.state = rt_random_bits(&mixer) ^ purpose;
    return (rt_random){rt_random_bits(&mixer)};
}

#endif
