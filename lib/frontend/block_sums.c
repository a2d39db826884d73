#include "frontend/block_sums.h"

#include "frontend/block_kernels.h"

RT_KERNEL static void sum_floats(const float *re, const float *im, int from, int to,
                                 float *const sums[RT_SUMS])
{
    sum_steps((walk){.re = re, .im = im}, from, to, sums);
}

RT_KERNEL static float sum_pairs(const int16_t *pairs, int from, int to, float *const sums[RT_SUMS])
{
    sum_steps((walk){.paired = true, .pairs = pairs}, from, to, sums);
    return peak_of_steps(pairs, from, to);
}

void rt_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS])
{
    int done = 0;
#ifdef RT_WIDE_KERNEL
    if (rt_has_wide_lanes())
        rt_wide_sum_floats(re, im, done = steps - steps % 2, sums);
#endif
    if (done < steps)
        sum_floats(re, im, done, steps, sums);
}

float rt_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS])
{
    int done = 0;
    float peak = 0;
#ifdef RT_WIDE_KERNEL
    if (rt_has_wide_lanes())
        peak = rt_wide_sum_pairs(pairs, done = steps - steps % 2, sums);
#endif
    float last = done < steps ? sum_pairs(pairs, done, steps, sums) : 0;
    return last > peak ? last : peak;
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static int sum_int16(const int16_t *pairs, int from, int to,
                                                     float level, float *const sums[RT_SUMS])
{
    return sum_int16_steps(pairs, from, to, level, sums);
}
#endif

int rt_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    int done = 0;
#ifdef RT_WIDE_KERNEL
    if (steps > 1 && rt_has_wide_lanes())
        done = rt_wide_sum_int16(pairs, steps - steps % 2, level, sums);
#endif
#ifdef __x86_64__
    if (done < steps && __builtin_cpu_supports("avx2"))
        return sum_int16(pairs, done, steps, level, sums);
#endif
    (void)pairs, (void)steps, (void)level, (void)sums;
    return done;
}
