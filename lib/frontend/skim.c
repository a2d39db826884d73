#include "frontend/skim.h"

#ifdef __x86_64__
#include <immintrin.h>

/* Compilers do not make the multiply-and-add of pairs from portable C. */
#define AVX2 __attribute__((target("avx2")))
#define AVX2_INLINE static inline __attribute__((target("avx2"), always_inline))

/* Sixteen such samples have an energy of 2^24, up to which floats count in ones. */
static const float LARGEST_EXACT = 1024;

typedef struct {
    __m256i low, high; /* of a block's samples */
} block;

typedef struct {
    __m256i pairs; /* I and Q, summed in 16 bits each */
    __m256i wide[3];
} lanes;

typedef struct {
    block before;
    __m256i largest, bits;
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

AVX2_INLINE __m256i dot(block a, __m256i low, __m256i high)
{
    return _mm256_add_epi32(_mm256_madd_epi16(a.low, low), _mm256_madd_epi16(a.high, high));
}

AVX2_INLINE lanes of_one(walk *self, const int16_t *pairs)
{
    block x = load_block(pairs), old = self->before;
    __m256i low = _mm256_madd_epi16(x.low, x.low), high = _mm256_madd_epi16(x.high, x.high);
    self->largest = _mm256_max_epu32(self->largest, _mm256_max_epu32(low, high));
    self->bits |= x.low | x.high;
    self->before = x;
    return (lanes){_mm256_add_epi16(x.low, x.high),
                   {_mm256_add_epi32(low, high), dot(x, old.low, old.high),
                    dot(x, turn(old.low), turn(old.high))}};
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

AVX2_INLINE lanes of_two(walk *self, const int16_t *pairs)
{
    lanes a = of_one(self, pairs), b = of_one(self, pairs + 32);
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

AVX2 static int skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS],
                     unsigned *bits)
{
    float size = level * 32768 < LARGEST_EXACT ? level * 32768 : LARGEST_EXACT;
    const __m256i most = _mm256_set1_epi32((int)size * (int)size);
    walk self = {.before = load_block(pairs - 32), .largest = most};
    of_one(&self, pairs - 32);
    __m256i seen = {0};
    int done = 0;
    for (; done < steps; done++, pairs += 256) {
        lanes a = of_four(&self, pairs), b = of_four(&self, pairs + 128);
        if (!_mm256_testz_si256(self.largest ^ most, self.largest ^ most))
            break;
        lanes all = MERGE(a, b, OWN_HALVES, OTHER_HALVES);
        seen = self.bits;
        store(sums[0] + 8 * done, _mm256_slli_epi32(all.pairs, 16), 0x1p-31F);
        store(sums[1] + 8 * done, _mm256_srai_epi32(all.pairs, 16), 0x1p-15F);
        for (int n = 0; n < 3; n++)
            store(sums[2 + n] + 8 * done, all.wide[n], 0x1p-30F);
    }
    uint64_t any = seen[0] | seen[1] | seen[2] | seen[3];
    *bits |= (any | any >> 16 | any >> 32 | any >> 48) & 0xffff;
    return done;
}
#endif

int rt_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS],
            unsigned *bits)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return skim(pairs, steps, level, sums, bits);
#endif
    (void)pairs, (void)steps, (void)level, (void)sums, (void)bits;
    return 0;
}
