#include "sim/coding.h"

#include <stddef.h>

#include "base/units.h"

const rt_sim_scheme *rt_sim_legacy_scheme(int rate_mbps)
{
    static const rt_sim_scheme schemes[] = {
        {48, 1, 1, 0xb}, {48, 1, 3, 0xf}, {48, 2, 1, 0xa}, {48, 2, 3, 0xe},
        {48, 4, 1, 0x9}, {48, 4, 3, 0xd}, {48, 6, 2, 0x8}, {48, 6, 3, 0xc},
    };
    const int symbol_us = 4;
    for (int n = 0; n < RT_COUNT(schemes); n++)
        if (rt_sim_data_bits(&schemes[n]) / symbol_us == rate_mbps)
            return &schemes[n];
    return NULL;
}

const rt_sim_scheme *rt_sim_ht_scheme(int mcs)
{
    static const rt_sim_scheme schemes[] = {
        {52, 1, 1, 0}, {52, 2, 1, 0}, {52, 2, 3, 0}, {52, 4, 1, 0},
        {52, 4, 3, 0}, {52, 6, 2, 0}, {52, 6, 3, 0}, {52, 6, 5, 0},
    };
    return mcs >= 0 && mcs < RT_COUNT(schemes) ? &schemes[mcs] : NULL;
}

/* Where the k-th coded bit of a symbol goes. */
static int interleaved(const rt_sim_scheme *scheme, int k)
{
    int total = scheme->carriers * scheme->depth, s = scheme->depth > 1 ? scheme->depth / 2 : 1;
    bool ht = scheme->carriers == RT_SIM_HT_CARRIERS;
    int column = ht ? k % 13 : k % 16,
        i = ht ? total / 13 * column + k / 13 : total / 16 * column + k / 16;
    return s == 1 ? i : s * (i / s) + (i + total - column) % s;
}

/* One axis of a Gray-coded constellation: an odd integer, whose sign is the first bit. */
static float level(const uint8_t *bits, int count)
{
    int size = 1;
    for (int n = count - 1; n > 0; n--)
        size = (1 << (count - n)) + (bits[n] ? -size : size);
    return (float)(bits[0] ? size : -size);
}

void rt_sim_encode_symbol(const rt_sim_scheme *scheme, unsigned *memory, const uint8_t *bits,
                          float complex *points)
{
    const unsigned generator_a = 0133, generator_b = 0171;
    uint8_t coded[RT_SIM_MAX_SYMBOL_BITS] = {0};
    for (int n = 0, k = 0; n < rt_sim_data_bits(scheme); n++) {
        *memory = *memory >> 1 | (unsigned)bits[n] << 6;
        /* Every puncturing pattern keeps A0 and B0, then A1, B2, A3 and B4 as far as it goes. */
        int place = n % scheme->code_numerator;
        if (place == 0 || place % 2 == 1)
            coded[interleaved(scheme, k++)] = __builtin_parity(*memory & generator_a);
        if (place % 2 == 0)
            coded[interleaved(scheme, k++)] = __builtin_parity(*memory & generator_b);
    }
    int half = scheme->depth / 2;
    float scale = half ? sqrtf(1.5F / (float)((1 << scheme->depth) - 1)) : 1;
    for (int n = 0; n < scheme->carriers; n++) {
        const uint8_t *own = coded + n * scheme->depth;
        points[n] = half ? scale * (level(own, half) + I * level(own + half, half)) : level(own, 1);
    }
}
