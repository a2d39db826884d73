#include "frontend/skim.h"

#ifdef __x86_64__
#include <immintrin.h>

/* Compilers do not make the multiply-and-add of pairs from portable C. */
#define AVX2 __attribute__((target("avx2")))
#define AVX2_INLINE static inline __attribute__((target("avx2"), always_inline))

typedef struct {
    __m256i low, high; /* of a block's samples */
} block;

typedef struct {
    __m256i pairs; /* I and Q, summed in 16 bits each */
    __m256i wide[3];
} lanes;

typedef struct {
    block before;
    __m256i largest;
} walk;

AVX2_INLINE block load_block(const int16_t *pairs)
{
    return (block){_mm256_loadu_si256((const __m256i *)pairs),
                   _mm256_loadu_si256((const __m256i *)pairs + 1)};
}

/* Times j. */
AVX2_INLINE __m256i turn(__m256i x)
{
    const __m256i swap = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
    return _mm256_sign_epi16(_mm256_shuffle_epi8(x, swap), _mm256_set1_epi32(0x0001ffff));
}

AVX2_INLINE __m256i dot(block a, block b)
{
    return _mm256_add_epi32(_mm256_madd_epi16(a.low, b.low), _mm256_madd_epi16(a.high, b.high));
}

AVX2_INLINE __m256i energy_of(walk *self, block x)
{
    __m256i low = _mm256_madd_epi16(x.low, x.low), high = _mm256_madd_epi16(x.high, x.high);
    self->largest = _mm256_max_epu32(self->largest, _mm256_max_epu32(low, high));
    return _mm256_add_epi32(low, high);
}

/* The imaginary part comes from `turned` and its neighbour `other`. */
AVX2_INLINE lanes of_one(walk *self, block x, block turned, block other)
{
    block old = self->before;
    self->before = x;
    return (lanes){_mm256_add_epi16(x.low, x.high),
                   {energy_of(self, x), dot(x, old), dot(turned, other)}};
}

/* Halves the lanes of each, by adding what the two shuffles pick. */
#define MERGE(a, b, first, second)                                                   \
    (lanes)                                                                          \
    {                                                                                \
        _mm256_add_epi16(first((a).pairs, (b).pairs), second((a).pairs, (b).pairs)), \
        {                                                                            \
            MERGE_WIDE(a, b, 0, first, second), MERGE_WIDE(a, b, 1, first, second),  \
                MERGE_WIDE(a, b, 2, first, second)                                   \
        }                                                                            \
    }
#define MERGE_WIDE(a, b, n, first, second) \
    _mm256_add_epi32(first((a).wide[n], (b).wide[n]), second((a).wide[n], (b).wide[n]))
#define OWN_HALVES(a, b) _mm256_blend_epi32(a, b, 0xf0)
#define OTHER_HALVES(a, b) _mm256_permute2x128_si256(a, b, 0x21)

/* One turn serves both blocks, and leaves the first one's imaginary part with the wrong sign. */
AVX2_INLINE lanes of_two(walk *self, const int16_t *pairs)
{
    block x = load_block(pairs), y = load_block(pairs + 32), turned = {turn(x.low), turn(x.high)};
    lanes a = of_one(self, x, turned, self->before), b = of_one(self, y, turned, y);
    return MERGE(a, b, _mm256_unpacklo_epi32, _mm256_unpackhi_epi32);
}

AVX2_INLINE lanes of_four(walk *self, const int16_t *pairs)
{
    lanes a = of_two(self, pairs), b = of_two(self, pairs + 64);
    return MERGE(a, b, _mm256_unpacklo_epi64, _mm256_unpackhi_epi64);
}

AVX2_INLINE void store(float *to, __m256i values, float scale)
{
    _mm256_storeu_ps(to, _mm256_cvtepi32_ps(values) * scale);
}

AVX2 static int skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    float size = 32768 * (level < RT_LOUDEST_SKIMMED ? level : RT_LOUDEST_SKIMMED);
    const __m256i most = _mm256_set1_epi32((int)size * (int)size);
    const __m256i signs = _mm256_setr_epi32(-1, 1, -1, 1, -1, 1, -1, 1);
    walk self = {.before = load_block(pairs - 32), .largest = most};
    energy_of(&self, self.before);
    int done = 0;
    for (; done < steps; done++, pairs += 256) {
        rt_prefetch_step(pairs);
        lanes a = of_four(&self, pairs), b = of_four(&self, pairs + 128);
        lanes all = MERGE(a, b, OWN_HALVES, OTHER_HALVES);
        if (!_mm256_testz_si256(self.largest ^ most, self.largest ^ most))
            break;
        store(sums[0] + 8 * done, _mm256_slli_epi32(all.pairs, 16), 0x1p-31F);
        store(sums[1] + 8 * done, _mm256_srai_epi32(all.pairs, 16), 0x1p-15F);
        store(sums[2] + 8 * done, all.wide[0], 0x1p-30F);
        store(sums[3] + 8 * done, all.wide[1], 0x1p-30F);
        store(sums[4] + 8 * done, _mm256_sign_epi32(all.wide[2], signs), 0x1p-30F);
    }
    return done;
}
#endif

int rt_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return skim(pairs, steps, level, sums);
#endif
    (void)pairs, (void)steps, (void)level, (void)sums;
    return 0;
}
