/* Kernels in portable C: plain loops, and the compiler's vector types where a loop must sum. */
#ifndef ROOMTAIL_BASE_SIMD_H
#define ROOMTAIL_BASE_SIMD_H

#include <string.h>

/* Marks a static function that is compiled for AVX2 and AVX-512 as well, and chosen when the
 * library loads. Sanitizers start too late for that choice, so their builds run, and test, the
 * portable version. On arm64 the portable version is NEON. */
#if !defined(__x86_64__) || !defined(__GLIBC__) || __GNUC__ < 11 || \
    defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
#define RT_KERNEL
#elif __GNUC__ == 11 /* which cannot yet choose by level */
#define RT_KERNEL __attribute__((target_clones("avx2", "default")))
#else
#define RT_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#define RT_WIDE_KERNEL \
    __attribute__((target("arch=x86-64-v4"))) /* AVX-512; see rt_has_wide_lanes */
#endif

/* GCC has this from 12 on. Its older form serves wherever the result is as long as `a`. */
#if !__has_builtin(__builtin_shufflevector)
#define RT_LANE_NUMBERS(v)                                       \
    __typeof__(_Generic((v)[0], float : 0, double : 0LL, default \
                        : (v)[0])) __attribute__((vector_size(sizeof(v))))
#define __builtin_shufflevector(a, b, ...) \
    __builtin_shuffle(a, b, (RT_LANE_NUMBERS(a)){__VA_ARGS__})
#endif

/* A helper that must take on the instruction set of the kernel that calls it. */
#define RT_INLINE static inline __attribute__((always_inline))

enum {
    RT_LANES = 8,
    RT_WIDE_LANES = 16,
};

typedef float rt_lanes __attribute__((vector_size(RT_LANES * sizeof(float))));

typedef int rt_mask __attribute__((vector_size(sizeof(rt_lanes)))); /* from a comparison */

typedef float rt_wide_lanes __attribute__((vector_size(RT_WIDE_LANES * sizeof(float))));

static inline int rt_has_wide_lanes(void)
{
#ifdef RT_WIDE_KERNEL
    return __builtin_cpu_supports("x86-64-v4");
#else
    return 0;
#endif
}

RT_INLINE rt_lanes rt_load(const float *from)
{
    rt_lanes lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

/* The compiler would otherwise load a value again for each use, where loads are the bottleneck. */
RT_INLINE rt_lanes rt_load_once(const float *from)
{
    typedef float unaligned __attribute__((vector_size(sizeof(rt_lanes)), aligned(sizeof(float))));
    return *(const volatile unaligned *)from;
}

RT_INLINE void rt_store(float *to, rt_lanes lanes)
{
    memcpy(to, &lanes, sizeof lanes);
}

RT_INLINE rt_lanes rt_only(rt_lanes lanes, rt_mask where)
{
    return (rt_lanes)((rt_mask)lanes & where);
}

RT_INLINE float rt_sum(rt_lanes v)
{
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

RT_INLINE rt_lanes rt_add_neighbours(rt_lanes a, rt_lanes b)
{
    return __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
           __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
}

/* Lane n of the result is the sum of v[n]. */
RT_INLINE rt_lanes rt_sum_each(const rt_lanes v[RT_LANES])
{
    rt_lanes a = rt_add_neighbours(rt_add_neighbours(v[0], v[1]), rt_add_neighbours(v[2], v[3]));
    rt_lanes b = rt_add_neighbours(rt_add_neighbours(v[4], v[5]), rt_add_neighbours(v[6], v[7]));
    return __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11) +
           __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15);
}

/* `count` is a multiple of RT_LANES. */
RT_INLINE float rt_dot(const float *a, const float *b, int count)
{
    rt_lanes sum = {0};
    for (int n = 0; n < count; n += RT_LANES)
        sum += rt_load(a + n) * rt_load(b + n);
    return rt_sum(sum);
}

#endif
