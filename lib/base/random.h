/* Seeded random numbers, the same on every platform. */
#ifndef ROOMTAIL_BASE_RANDOM_H
#define ROOMTAIL_BASE_RANDOM_H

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
