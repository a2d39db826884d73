#include "frontend/unpack.h"

#include <math.h>
#include <stdlib.h>

#include <volk/volk.h>

#include "base/simd.h"

/* The squares of a few hundred such values still sum to a finite float. */
static const float LARGEST_VALID = 1e17F;

RT_KERNEL static rt_levels levels_of(const int16_t *pairs, int count)
{
    uint16_t largest = 0, bits = 0;
#pragma GCC unroll 4
    for (int n = 0; n < 2 * count; n++) {
        uint16_t size = abs(pairs[n]);
        largest = size > largest ? size : largest;
        bits |= size;
    }
    return (rt_levels){.peak = (float)largest / 32768, .bits = bits};
}

rt_levels rt_levels_of(const int16_t *pairs, int count)
{
    return levels_of(pairs, count);
}

/* Shifting a whole pair needs no shuffles, with which VOLK takes three times as long. */
RT_KERNEL static void unpack_pairs(const int16_t *restrict pairs, int count, float *restrict re,
                                   float *restrict im)
{
    const bool i_is_low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    for (ptrdiff_t n = 0; n < count; n++) {
        uint32_t both;
        memcpy(&both, pairs + 2 * n, sizeof both);
        (i_is_low ? re : im)[n] = (float)(int32_t)(both << 16) * 0x1p-31F;
        (i_is_low ? im : re)[n] = (float)(int32_t)(both & 0xffff0000) * 0x1p-31F;
    }
}

void rt_unpack_pairs(const int16_t *pairs, int count, float *re, float *im)
{
    unpack_pairs(pairs, count, re, im);
}

/* Without its sign, a float orders as its bits do, with infinity and NaN on top. */
RT_KERNEL static float peak_of(const float *pairs, int count)
{
    int32_t largest = 0;
    for (int n = 0; n < 2 * count; n++) {
        int32_t size;
        memcpy(&size, &pairs[n], sizeof size);
        size &= INT32_MAX;
        largest = size > largest ? size : largest;
    }
    float peak;
    memcpy(&peak, &largest, sizeof peak);
    return peak;
}

static rt_levels zero_invalid(int count, float *re, float *im)
{
    rt_levels levels = {0};
    for (int n = 0; n < count; n++) {
        if (fabsf(re[n]) <= LARGEST_VALID && fabsf(im[n]) <= LARGEST_VALID) {
            levels.peak = fmaxf(levels.peak, fmaxf(fabsf(re[n]), fabsf(im[n])));
        } else {
            re[n] = im[n] = 0;
            levels.invalid++;
        }
    }
    return levels;
}

rt_levels rt_unpack(const roomtail_buffer *buffer, size_t first, int count, float *re, float *im)
{
    if (buffer->format == ROOMTAIL_CI16) {
        const int16_t *integers = (const int16_t *)buffer->samples + 2 * first;
        rt_unpack_pairs(integers, count, re, im);
        return levels_of(integers, count);
    }
    const float *pairs = (const float *)buffer->samples + 2 * first;
    volk_32fc_deinterleave_32f_x2(re, im, (const float complex *)pairs, count);
    float peak = peak_of(pairs, count);
    return peak <= LARGEST_VALID ? (rt_levels){.peak = peak} : zero_invalid(count, re, im);
}

RT_KERNEL static unsigned bits_of(const float *re, const float *im, int count)
{
    unsigned bits = 0;
    for (int n = 0; n < count; n++) {
        float i = fabsf(re[n]) * 32768, q = fabsf(im[n]) * 32768;
        int whole_i = i < 65536 ? (int)i : 0, whole_q = q < 65536 ? (int)q : 0;
        bits |= whole_i | whole_q | ((float)whole_i != i) | ((float)whole_q != q);
    }
    return bits;
}

unsigned rt_bits_of_floats(const float *re, const float *im, int count)
{
    return bits_of(re, im, count);
}
