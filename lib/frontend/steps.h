/* The stream's units: blocks of 16 samples, each with its sums, and steps of eight blocks. */
#ifndef ROOMTAIL_FRONTEND_STEPS_H
#define ROOMTAIL_FRONTEND_STEPS_H

#include <stdint.h>

#include "base/simd.h"

enum {
    RT_BLOCK = 16,
    RT_STREAM_STEP = 128, /* samples are summed, and dropped, in these */
    /* Of a block: I, Q, energy, and the two parts of its product with the one before. */
    RT_SUMS = 5,
};

/* Sixteen such samples have an energy of 2^24 steps squared, up to which floats count in ones. */
#define RT_LOUDEST_SKIMMED (1024.0F / 32768)

/* A mapped file comes straight from main memory, and the processor's own prefetching ends at each
 * page. Asks for `count` samples two pages ahead, which need not exist. */
RT_INLINE void rt_prefetch(const int16_t *pairs, int count)
{
    const uintptr_t ahead = 8192, line = 64, from = (uintptr_t)pairs + ahead;
    for (uintptr_t n = 0; n < count * 2 * sizeof *pairs; n += line)
        __builtin_prefetch((const void *)(from + n)); /* NOLINT(performance-no-int-to-ptr) */
}

#endif
