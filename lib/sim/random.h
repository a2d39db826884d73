/* The simulator's random sequences, and Gaussian noise fast enough for every sample. */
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

    RT_SIM_QUANTILES = 4096,
};

/* A sequence of its own for each purpose, so that one setting does not reshuffle all the rest. */
static inline rt_random rt_random_stream(uint64_t seed, uint64_t purpose)
{
    rt_random mixer = {seed};
    mixer.state = rt_random_bits(&mixer) ^ purpose;
    return (rt_random){rt_random_bits(&mixer)};
}

/* The table that noise is drawn from. */
const float *rt_sim_quantiles(void);

/* Circular, of power 1. Each part is the sum of two table entries, which reaches 5.2 sigma. */
static inline float complex rt_sim_noise(const float *quantiles, rt_random *random)
{
    const uint64_t bits = rt_random_bits(random), mask = RT_SIM_QUANTILES - 1;
    return CMPLXF(quantiles[bits & mask] + quantiles[bits >> 16 & mask],
                  quantiles[bits >> 32 & mask] + quantiles[bits >> 48 & mask]);
}

#endif
