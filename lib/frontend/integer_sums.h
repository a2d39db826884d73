/* The kernel of skim.h, for x86-64: compilers do not make the multiply-and-add of pairs from
 * portable C. It leaves out a last step that has none abreast of it. */
#ifndef ROOMTAIL_FRONTEND_INTEGER_SUMS_H
#define ROOMTAIL_FRONTEND_INTEGER_SUMS_H

#include "frontend/abreast.h"

typedef uint16_t halves __attribute__((vector_size(sizeof(words))));

#if ABREAST == 1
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
    return (pair_block){(words)LOAD_ABREAST(pairs), (words)LOAD_ABREAST(pairs + 2 * RT_LANES)};
}

X86_INLINE words add_pairs(words a, words b)
{
    return (words)((halves)a + (halves)b);
}

/* Times j. */
X86_INLINE words turn(words x)
{
#if ABREAST == 1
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
X86_INLINE int skim_steps(const int16_t *pairs, int step, int to, float level,
                          float *const sums[RT_SUMS])
{
    uint32_t size = (uint32_t)(32768 * (level < RT_LOUDEST_SKIMMED ? level : RT_LOUDEST_SKIMMED));
    const words most = (words){0} + size * size;
    const floats scale = (floats){0} + 0x1p-30F;
    const floats signs = PICK(-scale, scale, 0, 8, 0, 8, 0, 8, 0, 8);
    pairs += (ptrdiff_t)step * 2 * RT_STREAM_STEP;
    pair_walk self = {.before = load_block(pairs - 32), .largest = most};
    energy_of(&self, self.before);
    for (; step + ABREAST <= to; step += ABREAST, pairs += 2 * STRIDE) {
        if (ABREAST > 1)
            self.before = load_block(pairs - 32);
        rt_prefetch(pairs, STRIDE);
        pair_sums a = of_four(&self, pairs), b = of_four(&self, pairs + 128);
        pair_sums all = MERGE(a, b, OF_EIGHT_FIRST, OF_EIGHT_SECOND);
        if (!NONE(self.largest ^ most))
            break;
        STORE_ABREAST(sums[0] + 8 * step, to_floats(all.pairs << 16) * 0x1p-31F);
        STORE_ABREAST(sums[1] + 8 * step, to_floats(all.pairs & 0xffff0000) * 0x1p-31F);
        STORE_ABREAST(sums[2] + 8 * step, to_floats(all.products[0]) * scale);
        STORE_ABREAST(sums[3] + 8 * step, to_floats(all.products[1]) * scale);
        STORE_ABREAST(sums[4] + 8 * step, to_floats(all.products[2]) * signs + 0.0F); /* no -0 */
    }
    return step;
}

#endif
