/* The kernels of block_sums.h. They are a header because they are compiled twice: a source defines
 * SIMD_WIDTH as the steps that a vector holds side by side, in eight lanes each. So AVX-512 does to
 * two steps exactly what other processors do to one. A kernel leaves out a last step that does not
 * fill a vector. */
#ifndef ROOMTAIL_FRONTEND_BLOCK_KERNELS_H
#define ROOMTAIL_FRONTEND_BLOCK_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "frontend/block_sums.h"

#ifndef SIMD_WIDTH
#define SIMD_WIDTH 1
#endif

typedef float floats __attribute__((vector_size(SIMD_WIDTH * sizeof(rt_lanes))));
typedef int32_t integers __attribute__((vector_size(sizeof(floats))));
typedef uint32_t words __attribute__((vector_size(sizeof(floats))));

enum {
    STRIDE = SIMD_WIDTH * RT_STREAM_STEP, /* in samples */
};

/* Shuffles each step's lanes alike: 0 to 7 are from `a`, and 8 to 15 from `b`. */
#if SIMD_WIDTH == 1
#define PICK __builtin_shufflevector
#else
#define OF_STEP(step, lane) ((lane) % 8 + (lane) / 8 * 16 + (step)*8)
#define ALL_OF_STEP(step, s, t, u, v, w, x, y, z)                                             \
    OF_STEP(step, s), OF_STEP(step, t), OF_STEP(step, u), OF_STEP(step, v), OF_STEP(step, w), \
        OF_STEP(step, x), OF_STEP(step, y), OF_STEP(step, z)
#define PICK(a, b, ...) \
    __builtin_shufflevector(a, b, ALL_OF_STEP(0, __VA_ARGS__), ALL_OF_STEP(1, __VA_ARGS__))
#endif

/* Two blocks' lanes, then four blocks', then eight, are halved by adding what these pick. */
#define OF_TWO_FIRST(a, b) PICK(a, b, 0, 8, 1, 9, 4, 12, 5, 13)
#define OF_TWO_SECOND(a, b) PICK(a, b, 2, 10, 3, 11, 6, 14, 7, 15)
#define OF_FOUR_FIRST(a, b) PICK(a, b, 0, 1, 10, 11, 4, 5, 14, 15)
#define OF_FOUR_SECOND(a, b) PICK(a, b, 2, 3, 8, 9, 6, 7, 12, 13)
#define OF_EIGHT_FIRST(a, b) PICK(a, b, 0, 1, 2, 3, 12, 13, 14, 15)
#define OF_EIGHT_SECOND(a, b) PICK(a, b, 4, 5, 6, 7, 8, 9, 10, 11)

/* Eight floats or pairs, from the same place in each step. These are no functions, since clang
 * passes no vectors between those of two instruction sets. */
typedef float any_eight __attribute__((vector_size(sizeof(rt_lanes)), aligned(2), may_alias));
typedef float any_floats __attribute__((vector_size(sizeof(floats)), aligned(4), may_alias));
#define EIGHT_OF(from, step) (((const any_eight *)(from))[(step)*RT_STREAM_STEP / RT_LANES])
#if SIMD_WIDTH == 1
#define LOAD_STEPS(from) EIGHT_OF(from, 0)
#else
#define LOAD_STEPS(from) \
    _mm512_insertf32x8(_mm512_castps256_ps512(EIGHT_OF(from, 0)), EIGHT_OF(from, 1), 1)
#endif
#define STORE_STEPS(to, values) (*(any_floats *)(to) = (values))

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
    words both = (words)LOAD_STEPS(pairs);
    *(i_is_low ? i : q) = __builtin_convertvector((integers)(both << 16), floats);
    *(i_is_low ? q : i) = __builtin_convertvector((integers)(both & 0xffff0000), floats);
}

RT_INLINE block load(const walk *self, ptrdiff_t at)
{
    if (!self->paired)
        return (block){LOAD_STEPS(self->re + at), LOAD_STEPS(self->re + at + RT_LANES),
                       LOAD_STEPS(self->im + at), LOAD_STEPS(self->im + at + RT_LANES)};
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
    for (ptrdiff_t step = from; step + SIMD_WIDTH <= to; step += SIMD_WIDTH) {
        ptrdiff_t at = step * RT_STREAM_STEP;
        if (SIMD_WIDTH > 1 || step == from)
            self.before = load(&self, at - RT_BLOCK);
        if (self.paired)
            rt_prefetch(self.pairs + 2 * at, STRIDE);
        block_sums a = sum_four(&self, at), b = sum_four(&self, at + 4 * RT_BLOCK);
        for (int k = 0; k < RT_SUMS; k++) {
            floats sum = OF_EIGHT_FIRST(a.of[k], b.of[k]) + OF_EIGHT_SECOND(a.of[k], b.of[k]);
            float scale = k < 2 ? 0x1p-31F : 0x1p-62F;
            STORE_STEPS(sums[k] + at / RT_BLOCK, self.paired ? sum * scale : sum);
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

#ifdef __x86_64__
/* The int16 kernel. Compilers do not make the multiply-and-add of pairs from portable C. */
typedef uint16_t halves __attribute__((vector_size(sizeof(words))));

#if SIMD_WIDTH == 1
#define X86_INLINE static inline __attribute__((target("avx2"), always_inline))
#define MULTIPLY_ADD(a, b) ((words)_mm256_madd_epi16((__m256i)(a), (__m256i)(b)))
#define LARGER(a, b) ((words)_mm256_max_epu32((__m256i)(a), (__m256i)(b)))
#define NONE(a) _mm256_testz_si256((__m256i)(a), (__m256i)(a))
#else
#define X86_INLINE RT_INLINE
#define MULTIPLY_ADD(a, b) ((words)_mm512_madd_epi16((__m512i)(a), (__m512i)(b)))
#define LARGER(a, b) ((words)_mm512_max_epu32((__m512i)(a), (__m512i)(b)))
#define NONE(a) !_mm512_test_epi32_mask((__m512i)(a), (__m512i)(a))
#endif

typedef struct {
    words low, high; /* of a block's samples */
} pair_block;

typedef struct {
    words pairs; /* I and Q, summed in 16 bits each */
    words products[3];
} pair_sums;

typedef struct {
    pair_block before;
    words largest;
} pair_walk;

X86_INLINE pair_block load_block(const int16_t *pairs)
{
    return (pair_block){(words)LOAD_STEPS(pairs), (words)LOAD_STEPS(pairs + 2 * RT_LANES)};
}

X86_INLINE words add_pairs(words a, words b)
{
    return (words)((halves)a + (halves)b);
}

/* Times j. */
X86_INLINE words turn(words x)
{
#if SIMD_WIDTH == 1
    const __m256i swap = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
    return (words)_mm256_sign_epi16(_mm256_shuffle_epi8((__m256i)x, swap),
                                    _mm256_set1_epi32(0x0001ffff));
#else
    __m512i swapped = _mm512_rol_epi32((__m512i)x, 16);
    return (words)_mm512_mask_sub_epi16(swapped, 0x55555555, _mm512_setzero_si512(), swapped);
#endif
}

X86_INLINE words dot(pair_block a, pair_block b)
{
    return MULTIPLY_ADD(a.low, b.low) + MULTIPLY_ADD(a.high, b.high);
}

X86_INLINE words energy_of(pair_walk *self, pair_block x)
{
    words low = MULTIPLY_ADD(x.low, x.low), high = MULTIPLY_ADD(x.high, x.high);
    self->largest = LARGER(self->largest, LARGER(low, high));
    return low + high;
}

/* The imaginary part comes from `turned` and its neighbour `other`. */
X86_INLINE pair_sums of_one(pair_walk *self, pair_block x, pair_block turned, pair_block other)
{
    pair_block old = self->before;
    self->before = x;
    return (pair_sums){add_pairs(x.low, x.high),
                       {energy_of(self, x), dot(x, old), dot(turned, other)}};
}

#define MERGE(a, b, first, second)                                                \
    (pair_sums)                                                                   \
    {                                                                             \
        add_pairs(first((a).pairs, (b).pairs), second((a).pairs, (b).pairs)),     \
        {                                                                         \
            MERGE_ONE(a, b, 0, first, second), MERGE_ONE(a, b, 1, first, second), \
                MERGE_ONE(a, b, 2, first, second)                                 \
        }                                                                         \
    }
#define MERGE_ONE(a, b, n, first, second) \
    first((a).products[n], (b).products[n]) + second((a).products[n], (b).products[n])

/* One turn serves both blocks, and leaves the first one's imaginary part with the wrong sign. */
X86_INLINE pair_sums of_two(pair_walk *self, const int16_t *pairs)
{
    pair_block x = load_block(pairs), y = load_block(pairs + 32);
    pair_block turned = {turn(x.low), turn(x.high)};
    pair_sums a = of_one(self, x, turned, self->before), b = of_one(self, y, turned, y);
    return MERGE(a, b, OF_TWO_FIRST, OF_TWO_SECOND);
}

X86_INLINE pair_sums of_four(pair_walk *self, const int16_t *pairs)
{
    pair_sums a = of_two(self, pairs), b = of_two(self, pairs + 64);
    return MERGE(a, b, OF_FOUR_FIRST, OF_FOUR_SECOND);
}

X86_INLINE floats to_floats(words values)
{
    return __builtin_convertvector((integers)values, floats);
}

/* Returns the step at which it stopped. */
X86_INLINE int sum_int16_steps(const int16_t *pairs, int step, int to, float level,
                               float *const sums[RT_SUMS])
{
    uint32_t size = (uint32_t)(32768 * (level < RT_LOUDEST_INT16 ? level : RT_LOUDEST_INT16));
    const words most = (words){0} + size * size;
    const floats scale = (floats){0} + 0x1p-30F;
    const floats signs = PICK(-scale, scale, 0, 8, 0, 8, 0, 8, 0, 8);
    pairs += (ptrdiff_t)step * 2 * RT_STREAM_STEP;
    pair_walk self = {.before = load_block(pairs - 32), .largest = most};
    energy_of(&self, self.before);
    for (; step + SIMD_WIDTH <= to; step += SIMD_WIDTH, pairs += 2 * STRIDE) {
        if (SIMD_WIDTH > 1)
            self.before = load_block(pairs - 32);
        rt_prefetch(pairs, STRIDE);
        pair_sums a = of_four(&self, pairs), b = of_four(&self, pairs + 128);
        pair_sums all = MERGE(a, b, OF_EIGHT_FIRST, OF_EIGHT_SECOND);
        if (!NONE(self.largest ^ most))
            break;
        STORE_STEPS(sums[0] + 8 * step, to_floats(all.pairs << 16) * 0x1p-31F);
        STORE_STEPS(sums[1] + 8 * step, to_floats(all.pairs & 0xffff0000) * 0x1p-31F);
        STORE_STEPS(sums[2] + 8 * step, to_floats(all.products[0]) * scale);
        STORE_STEPS(sums[3] + 8 * step, to_floats(all.products[1]) * scale);
        STORE_STEPS(sums[4] + 8 * step, to_floats(all.products[2]) * signs + 0.0F); /* no -0 */
    }
    return step;
}
#endif

#endif
