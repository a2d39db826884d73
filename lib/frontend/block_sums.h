/* The stream's units: blocks of 16 samples, each with its sums, and steps of eight blocks. */
#ifndef ROOMTAIL_FRONTEND_BLOCK_SUMS_H
#define ROOMTAIL_FRONTEND_BLOCK_SUMS_H

#include <stdint.h>

#include "base/simd.h"

enum {
    RT_BLOCK = 16,
    RT_STREAM_STEP = 128, /* samples are summed, and dropped, in these */
    /* Of a block: I, Q, energy, and the two parts of its product with the one before. */
    RT_SUMS = 5,
};

/* A mapped file comes straight from main memory, and the processor's own prefetching ends at each
 * page. Asks for `count` samples two pages ahead, which need not exist. */
RT_INLINE void rt_prefetch(const int16_t *pairs, int count)
{
    const uintptr_t ahead = 8192, line = 64, from = (uintptr_t)pairs + ahead;
    for (uintptr_t n = 0; n < count * 2 * sizeof *pairs; n += line)
        __builtin_prefetch((const void *)(from + n)); /* NOLINT(performance-no-int-to-ptr) */
}

/* Sixteen samples of this size have an energy of 2^24 steps squared, up to which floats count in
 * ones. */
#define RT_LOUDEST_INT16 (1024.0F / 32768)

/* From floats, or straight from 16-bit pairs. Both do the same arithmetic, but for a power of two,
 * and so give the same bits. They read the block before the first too. The second returns the
 * largest I or Q, of full scale. */
void rt_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS]);
float rt_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS]);

/* The same in integers, which is faster. Quiet samples' sums are whole numbers that a float holds
 * exactly, so this too gives the same bits. It stops before the first step with a sample whose size
 * passes `level`, of full scale. Returns the steps done: 0 on a processor that has no such kernel.
 */
int rt_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS]);

/* Those three with AVX-512, for an even number of steps. Call them only if rt_has_wide_lanes. */
void rt_wide_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS]);
float rt_wide_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS]);
int rt_wide_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS]);

#endif
