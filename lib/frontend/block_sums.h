/* The sums over each block of 16 samples, from floats or straight from 16-bit pairs. Both do the
 * same arithmetic, but for a power of two, and so give the same bits. */
#ifndef ROOMTAIL_FRONTEND_BLOCK_SUMS_H
#define ROOMTAIL_FRONTEND_BLOCK_SUMS_H

#include <stdint.h>

enum {
    RT_BLOCK = 16,
    RT_STREAM_STEP = 128, /* samples are summed, and dropped, in these */
    /* Of a block: I, Q, energy, and the two parts of its product with the one before. */
    RT_SUMS = 5,
};

/* A mapped file comes straight from main memory, and the processor's own prefetching ends at each
 * page. Asks for the step that lies a page ahead, which need not exist. */
static inline void rt_prefetch_step(const int16_t *pairs)
{
    const uintptr_t page = 4096, line = 64;
    for (uintptr_t n = 0; n < RT_STREAM_STEP * 2 * sizeof *pairs; n += line)
        __builtin_prefetch(
            (const void *)((uintptr_t)pairs + page + n)); /* NOLINT(performance-no-int-to-ptr) */
}

/* These read the block before the first too. The second returns the largest I or Q, of full scale.
 */
void rt_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS]);
float rt_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS]);

#endif
