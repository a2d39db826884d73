/* The sums over each block of 16 samples, from floats or straight from 16-bit pairs. Both do the
 * same arithmetic, but for a power of two, and so give the same bits. */
#ifndef ROOMTAIL_FRONTEND_BLOCK_SUMS_H
#define ROOMTAIL_FRONTEND_BLOCK_SUMS_H

#include "frontend/steps.h"

/* These read the block before the first too. The second returns the largest I or Q, of full scale.
 */
void rt_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS]);
float rt_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS]);

#endif
