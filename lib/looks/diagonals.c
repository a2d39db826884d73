#include "looks/diagonals.h"

#include "base/simd.h"

enum {
    PARTS = 2 * RT_PADDED_BINS,
    TOGETHER = RT_LANES / 2, /* diagonals, and also the bins in a vector */
};

RT_INLINE rt_lanes swap_parts(rt_lanes x)
{
    return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6);
}

RT_KERNEL static void sum_diagonals(const rt_response *diagonals, const float *h, float sums[PARTS])
{
    const rt_lanes conjugate = {1, -1, 1, -1, 1, -1, 1, -1};
    float re[PARTS], im[PARTS], later[PARTS + RT_LANES], turned[PARTS + RT_LANES];
    for (int n = 0; n < PARTS; n += RT_LANES) {
        rt_lanes x = rt_load(h + n);
        rt_store(re + n, __builtin_shufflevector(x, x, 0, 0, 2, 2, 4, 4, 6, 6));
        rt_store(im + n, __builtin_shufflevector(x, x, 1, 1, 3, 3, 5, 5, 7, 7));
        rt_store(later + n, x * conjugate);
        rt_store(turned + n, swap_parts(x)); /* j times the conjugate */
    }
    rt_store(later + PARTS, (rt_lanes){0});
    rt_store(turned + PARTS, (rt_lanes){0});

    for (int m = 0; m < RT_BINS; m += TOGETHER) {
        rt_lanes parts[2 * TOGETHER] = {0};
        for (int n = 0; n < PARTS - 2 * m; n += RT_LANES) {
            rt_lanes h_re = rt_load(re + n), h_im = rt_load(im + n);
            for (int d = 0; d < TOGETHER; d++) {
                /* Past the last diagonal, the pairs are zeros. */
                const rt_response *diagonal = &diagonals[m + d < RT_BINS ? m + d : m];
                int at = n + 2 * (m + d);
                rt_lanes pair = h_re * rt_load(later + at) + h_im * rt_load(turned + at);
                rt_lanes weight = rt_load_once((const float *)diagonal->at + n);
                parts[2 * d] += pair * weight;
                parts[2 * d + 1] += swap_parts(pair) * weight;
            }
        }
        for (int d = 0; d < TOGETHER; d++)
            parts[2 * d + 1] *= conjugate;
        rt_store(sums + 2 * m, rt_sum_each(parts));
    }
}

void rt_sum_diagonals(const rt_response diagonals[RT_BINS], const rt_response *h,
                      float complex sums[RT_BINS])
{
    float parts[PARTS];
    sum_diagonals(diagonals, (const float *)h->at, parts);
    memcpy(sums, parts, RT_BINS * sizeof *sums);
}
