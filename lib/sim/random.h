/* Seeded random numbers, the same on every platform. */
#ifndef ROOMTAIL_SIM_RANDOM_H
#define ROOMTAIL_SIM_RANDOM_H

#include <stdint.h>

#include "base/units.h"

typedef struct {
    uint64_t state;
} rt_random;

/* SplitMix64 (Steele, Lea and Flood, 2014). */
static inline uint64_t rt_random_bits(rt_random *random)
{
    uint64_t z = random->state += 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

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

/* In [0, 1). */
static inline double rt_random_uniform(rt_random *random)
{
    return (double)(rt_random_bits(random) >> 11) * 0x1p-53;
}

static inline double complex rt_turn(double cycles)
{
    return cos(RT_TWO_PI * cycles) + I * sin(RT_TWO_PI * cycles);
}

/* Circular, of power 1. */
static inline double complex rt_random_gaussian(rt_random *random)
{
    double radius = sqrt(-log(1 - rt_random_uniform(random)));
    return radius * rt_turn(rt_random_uniform(random));
}

#endif
