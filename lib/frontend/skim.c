#include "frontend/skim.h"

#ifdef __x86_64__
#include "frontend/integer_sums.h"
#include "frontend/wide_sums.h"

__attribute__((target("avx2"))) static int skim(const int16_t *pairs, int from, int to, float level,
                                                float *const sums[RT_SUMS])
{
    return skim_steps(pairs, from, to, level, sums);
}
#endif

int rt_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    int done = 0;
#ifdef RT_WIDE_KERNEL
    if (steps > 1 && rt_has_wide_lanes())
        done = rt_wide_skim(pairs, steps - steps % 2, level, sums);
#endif
#ifdef __x86_64__
    if (done < steps && __builtin_cpu_supports("avx2"))
        return skim(pairs, done, steps, level, sums);
#endif
    (void)pairs, (void)steps, (void)level, (void)sums;
    return done;
}
