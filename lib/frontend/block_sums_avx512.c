#include "frontend/block_sums.h"

#ifdef RT_WIDE_KERNEL
#pragma GCC target("arch=x86-64-v4")
#define SIMD_WIDTH 2
#include "frontend/block_kernels.h"

void rt_wide_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS])
{
    sum_steps((walk){.re = re, .im = im}, 0, steps, sums);
}

float rt_wide_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS])
{
    sum_steps((walk){.paired = true, .pairs = pairs}, 0, steps, sums);
    return peak_of_steps(pairs, 0, steps);
}

int rt_wide_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    return sum_int16_steps(pairs, 0, steps, level, sums);
}
#endif
