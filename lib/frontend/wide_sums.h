/* The block sums with AVX-512, two steps at a time. Call these only if rt_has_wide_lanes. */
#ifndef ROOMTAIL_FRONTEND_WIDE_SUMS_H
#define ROOMTAIL_FRONTEND_WIDE_SUMS_H

#include "frontend/steps.h"

/* As rt_sum_floats, rt_sum_pairs and rt_skim, of an even number of steps. */
void rt_wide_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS]);
float rt_wide_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS]);
int rt_wide_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS]);

#endif
