/* Gaussian noise, fast enough for every sample of a stream. */
#ifndef ROOMTAIL_SIM_GAUSSIAN_H
#define ROOMTAIL_SIM_GAUSSIAN_H

#include "sim/random.h"

enum {
    RT_SIM_QUANTILES = 4096,
};

typedef struct {
    float quantiles[RT_SIM_QUANTILES];
} rt_sim_noise;

void rt_sim_noise_init(rt_sim_noise *noise);

/* Circular, of power 1. Each part is the sum of two table entries, which reaches 5.2 sigma. */
static inline float complex rt_sim_noise_draw(const rt_sim_noise *noise, rt_random *random)
{
    const float *q = noise->quantiles;
    const uint64_t bits = rt_random_bits(random), mask = RT_SIM_QUANTILES - 1;
    return q[bits & mask] + q[bits >> 16 & mask] +
           I * (q[bits >> 32 & mask] + q[bits >> 48 & mask]);
}

#endif
