#include "frontend/block_sums.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#include "base/simd.h"

typedef struct {
    rt_lanes i0, i1, q0, q1;
} block;

typedef struct {
    rt_lanes of[RT_SUMS];
} block_sums;

typedef struct {
    bool paired;
    const int16_t *pairs;
    const float *re, *im;
    block before;
} walk;

/* Shifting a whole pair needs no shuffles. Full scale is then 2^31. */
RT_INLINE void split(const int16_t *pairs, rt_lanes *i, rt_lanes *q)
{
    typedef uint32_t words __attribute__((vector_size(sizeof(rt_lanes))));
    const bool i_is_low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    words both;
    memcpy(&both, pairs, sizeof both);
    *(i_is_low ? i : q) = __builtin_convertvector((rt_mask)(both << 16), rt_lanes);
    *(i_is_low ? q : i) = __builtin_convertvector((rt_mask)(both & 0xffff0000), rt_lanes);
}

RT_INLINE block load(const walk *self, ptrdiff_t at)
{
    if (!self->paired)
        return (block){rt_load(self->re + at), rt_load(self->re + at + RT_LANES),
                       rt_load(self->im + at), rt_load(self->im + at + RT_LANES)};
    block x;
    split(self->pairs + 2 * at, &x.i0, &x.q0);
    split(self->pairs + 2 * (at + RT_LANES), &x.i1, &x.q1);
    return x;
}

RT_INLINE block_sums sum_one(walk *self, ptrdiff_t at)
{
    block x = load(self, at), old = self->before;
    self->before = x;
    return (block_sums){{x.i0 + x.i1, x.q0 + x.q1,
                         x.i0 * x.i0 + x.q0 * x.q0 + x.i1 * x.i1 + x.q1 * x.q1,
                         x.i0 * old.i0 + x.q0 * old.q0 + x.i1 * old.i1 + x.q1 * old.q1,
                         x.q0 * old.i0 - x.i0 * old.q0 + x.q1 * old.i1 - x.i1 * old.q1}};
}

/* Lanes are added as soon as two blocks have them, so that few wait in registers. */
RT_INLINE block_sums sum_two(walk *self, ptrdiff_t at)
{
    block_sums a = sum_one(self, at), b = sum_one(self, at + RT_BLOCK);
    for (int k = 0; k < RT_SUMS; k++)
        a.of[k] = __builtin_shufflevector(a.of[k], b.of[k], 0, 8, 1, 9, 4, 12, 5, 13) +
                  __builtin_shufflevector(a.of[k], b.of[k], 2, 10, 3, 11, 6, 14, 7, 15);
    return a;
}

RT_INLINE block_sums sum_four(walk *self, ptrdiff_t at)
{
    block_sums a = sum_two(self, at), b = sum_two(self, at + 2 * RT_BLOCK);
    for (int k = 0; k < RT_SUMS; k++)
        a.of[k] = __builtin_shufflevector(a.of[k], b.of[k], 0, 1, 10, 11, 4, 5, 14, 15) +
                  __builtin_shufflevector(a.of[k], b.of[k], 2, 3, 8, 9, 6, 7, 12, 13);
    return a;
}

RT_INLINE void sum_steps(walk self, int steps, float *const sums[RT_SUMS])
{
    self.before = load(&self, -RT_BLOCK);
    for (ptrdiff_t at = 0; at < steps * RT_STREAM_STEP; at += RT_STREAM_STEP) {
        if (self.paired)
            rt_prefetch_step(self.pairs + 2 * at);
        block_sums a = sum_four(&self, at), b = sum_four(&self, at + 4 * RT_BLOCK);
        for (int k = 0; k < RT_SUMS; k++) {
            rt_lanes sum = __builtin_shufflevector(a.of[k], b.of[k], 0, 1, 2, 3, 12, 13, 14, 15) +
                           __builtin_shufflevector(a.of[k], b.of[k], 4, 5, 6, 7, 8, 9, 10, 11);
            float scale = k < 2 ? 0x1p-31F : 0x1p-62F;
            rt_store(sums[k] + at / RT_BLOCK, self.paired ? sum * scale : sum);
        }
    }
}

RT_KERNEL static void sum_floats(const float *re, const float *im, int steps,
                                 float *const sums[RT_SUMS])
{
    sum_steps((walk){.re = re, .im = im}, steps, sums);
}

RT_KERNEL static float sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS])
{
    sum_steps((walk){.paired = true, .pairs = pairs}, steps, sums);
    uint16_t peak = 0;
#pragma GCC unroll 8
    for (int n = 0; n < steps * 2 * RT_STREAM_STEP; n++) {
        uint16_t size = abs(pairs[n]);
        peak = size > peak ? size : peak;
    }
    return (float)peak / 32768;
}

void rt_sum_floats(const float *re, const float *im, int steps, float *const sums[RT_SUMS])
{
    sum_floats(re, im, steps, sums);
}

float rt_sum_pairs(const int16_t *pairs, int steps, float *const sums[RT_SUMS])
{
    return sum_pairs(pairs, steps, sums);
}
