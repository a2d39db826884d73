#include "frontend/wide_sums.h"

#ifdef RT_WIDE_KERNEL
#pragma GCC target("arch=x86-64-v4")
#define ABREAST 2
#include "frontend/float_sums.h"
#include "frontend/integer_sums.h"

void rt_wide_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS])
{
    sum_steps((walk){.re = re, .im = im}, 0, steps, sums);
}

float rt_wide_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS])
{
    sum_steps((walk){.paired = true, .pairs = pairs}, 0, steps, sums);
    return peak_of_steps(pairs, 0, steps);
}

int rt_wide_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    return skim_steps(pairs, 0, steps, level, sums);
}
#endif
