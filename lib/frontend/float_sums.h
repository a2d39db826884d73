/* The kernel of block_sums.h. It leaves out a last step that has none abreast of it. */
#ifndef ROOMTAIL_FRONTEND_FLOAT_SUMS_H
#define ROOMTAIL_FRONTEND_FLOAT_SUMS_H

#include <stdbool.h>
#include <stdlib.h>

#include "frontend/abreast.h"

typedef struct {
    floats i0, i1, q0, q1;
} block;

typedef struct {
    floats of[RT_SUMS];
} block_sums;

typedef struct {
    bool paired;
    const int16_t *pairs;
    const float *re, *im;
    block before;
} walk;

/* Shifting a whole pair needs no shuffles. Full scale is then 2^31. */
RT_INLINE void split(const int16_t *pairs, floats *i, floats *q)
{
    const bool i_is_low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    words both = (words)LOAD_ABREAST(pairs);
    *(i_is_low ? i : q) = __builtin_convertvector((integers)(both << 16), floats);
    *(i_is_low ? q : i) = __builtin_convertvector((integers)(both & 0xffff0000), floats);
}

RT_INLINE block load(const walk *self, ptrdiff_t at)
{
    if (!self->paired)
        return (block){LOAD_ABREAST(self->re + at), LOAD_ABREAST(self->re + at + RT_LANES),
                       LOAD_ABREAST(self->im + at), LOAD_ABREAST(self->im + at + RT_LANES)};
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
        a.of[k] = OF_TWO_FIRST(a.of[k], b.of[k]) + OF_TWO_SECOND(a.of[k], b.of[k]);
    return a;
}

RT_INLINE block_sums sum_four(walk *self, ptrdiff_t at)
{
    block_sums a = sum_two(self, at), b = sum_two(self, at + 2 * RT_BLOCK);
    for (int k = 0; k < RT_SUMS; k++)
        a.of[k] = OF_FOUR_FIRST(a.of[k], b.of[k]) + OF_FOUR_SECOND(a.of[k], b.of[k]);
    return a;
}

RT_INLINE void sum_steps(walk self, int from, int to, float *const sums[RT_SUMS])
{
    for (ptrdiff_t step = from; step + ABREAST <= to; step += ABREAST) {
        ptrdiff_t at = step * RT_STREAM_STEP;
        if (ABREAST > 1 || step == from)
            self.before = load(&self, at - RT_BLOCK);
        if (self.paired)
            rt_prefetch(self.pairs + 2 * at, STRIDE);
        block_sums a = sum_four(&self, at), b = sum_four(&self, at + 4 * RT_BLOCK);
        for (int k = 0; k < RT_SUMS; k++) {
            floats sum = OF_EIGHT_FIRST(a.of[k], b.of[k]) + OF_EIGHT_SECOND(a.of[k], b.of[k]);
            float scale = k < 2 ? 0x1p-31F : 0x1p-62F;
            STORE_ABREAST(sums[k] + at / RT_BLOCK, self.paired ? sum * scale : sum);
        }
    }
}

/* Many peaks are kept, so that none waits for another. */
RT_INLINE float peak_of_steps(const int16_t *pairs, int from, int to)
{
    uint16_t peaks[64] = {0}, peak = 0;
    for (ptrdiff_t at = from * 2 * RT_STREAM_STEP; at < to * 2 * RT_STREAM_STEP; at += 64)
        for (int n = 0; n < 64; n++) {
            uint16_t size = abs(pairs[at + n]);
            peaks[n] = size > peaks[n] ? size : peaks[n];
        }
    for (int n = 0; n < 64; n++)
        peak = peaks[n] > peak ? peaks[n] : peak;
    return (float)peak / 32768;
}

#endif
