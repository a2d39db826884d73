#include "frontend/channeliser.h"

#include "base/simd.h"
#include "base/units.h"
#include "theory/numerology.h"

#ifdef RT_WIDE_KERNEL
#include <immintrin.h>
#endif

enum {
    VECTORS = RT_BANK_BATCH / RT_LANES,
    SPANS = RT_BANK_TAPS / RT_LANES,
    QUAD = 4,
};

/* The receiver takes such a rest for a carrier offset: a fiftieth of a part per million. */
static const double OFF_GRID_HZ = 100;

bool rt_channeliser_init(rt_channeliser *self, const rt_resampler *filter, const double *offsets_hz,
                         int channels)
{
    int branches = filter->whole, first_tap = (branches * RT_BANK_TAPS - filter->length) / 2;
    if (filter->parts != 1 || branches < 2 || branches > RT_BANK_BRANCHES || first_tap < 0)
        return false;
    for (int c = 0; c < channels; c++)
        if (fabs(remainder(offsets_hz[c] - offsets_hz[0], RT_RATE_HZ)) > OFF_GRID_HZ)
            return false;
    *self = (rt_channeliser){.branches = branches, .channels = channels};
    for (int n = 0; n < filter->length; n++)
        self->taps[(first_tap + n) % branches][(first_tap + n) / branches] =
            filter->taps[filter->margin + n];
    for (int c = 0; c < channels; c++)
        for (int p = 0; p < branches; p++) {
            double steps = round((offsets_hz[c] - offsets_hz[0]) / RT_RATE_HZ);
            self->turns[c][p][0] = (float)cos(RT_TWO_PI * steps * (-1 - p) / branches);
            self->turns[c][p][1] = (float)sin(RT_TWO_PI * steps * (-1 - p) / branches);
        }
    return true;
}

void rt_channeliser_restart(rt_channeliser *self)
{
    memset(self->rows, 0, sizeof self->rows);
}

/* Four floats from each of two places. */
RT_INLINE rt_lanes load_quads(const float *low, const float *high)
{
    return __builtin_shufflevector(rt_load(low), rt_load(high - QUAD), 0, 1, 2, 3, 12, 13, 14, 15);
}

/* Deals the inputs to four branches at a time, as two transposes of four by four. */
RT_INLINE void deal(rt_channeliser *self, int part, const float *in)
{
    const ptrdiff_t step = self->branches;
    for (int p = 0; p < step; p++)
        for (int n = 0; n < RT_BANK_TAPS; n += RT_LANES)
            rt_store(self->rows[p][part] + n, rt_load(self->rows[p][part] + RT_BANK_BATCH + n));
    for (int p = 0; p < step; p += QUAD)
        for (int n = 0; n < RT_BANK_BATCH; n += RT_LANES) {
            rt_lanes v[QUAD];
            for (int k = 0; k < QUAD; k++)
                v[k] = load_quads(in + (n + k) * step + p, in + (n + k + QUAD) * step + p);
            for (int round = 0; round < 2; round++) {
                rt_lanes a = v[0], b = v[1], c = v[2], d = v[3];
                v[0] = __builtin_shufflevector(a, c, 0, 8, 1, 9, 4, 12, 5, 13);
                v[1] = __builtin_shufflevector(a, c, 2, 10, 3, 11, 6, 14, 7, 15);
                v[2] = __builtin_shufflevector(b, d, 0, 8, 1, 9, 4, 12, 5, 13);
                v[3] = __builtin_shufflevector(b, d, 2, 10, 3, 11, 6, 14, 7, 15);
            }
            for (int k = 0; k < QUAD; k++)
                rt_store(self->rows[p + k][part] + RT_BANK_TAPS + n, v[k]);
        }
}

/* Taps that lie a vector apart meet the same load, for neighbouring vectors of outputs. */
RT_INLINE void filter_branch(const float *taps, const float *row, rt_lanes out[VECTORS])
{
    rt_lanes sums[VECTORS] = {0};
#pragma GCC unroll 1
    for (int lag = 0; lag < RT_LANES; lag++)
#pragma GCC unroll 16
        for (int n = 0; n < VECTORS + SPANS - 1; n++) {
            rt_lanes inputs = rt_load_once(row + 1 + lag + n * RT_LANES);
            for (int span = 0; span < SPANS; span++)
                if (n - span >= 0 && n - span < VECTORS)
                    sums[n - span] += taps[lag + span * RT_LANES] * inputs;
        }
    for (int n = 0; n < VECTORS; n++)
        out[n] = sums[n];
}

RT_KERNEL static void channelise(rt_channeliser *self, const float *re, const float *im,
                                 float *const *out_re, float *const *out_im, int at)
{
    rt_lanes filtered[RT_BANK_BRANCHES][2][VECTORS];
    const int branches = self->branches, last = branches - 1;
    deal(self, 0, re);
    deal(self, 1, im);
    for (int part = 0; part < 2; part++) {
        for (int p = 0; p < last; p++)
            filter_branch(self->taps[p], self->rows[p][part], filtered[p][part]);
        /* The last branch holds the middle tap, and otherwise the zeros of the sinc. */
        for (int n = 0; n < VECTORS; n++)
            filtered[last][part][n] =
                self->taps[last][RT_BANK_DELAY - 1] *
                rt_load(self->rows[last][part] + RT_BANK_DELAY + n * RT_LANES);
    }
    for (int c = 0; c < self->channels; c++)
        for (int first = 0; first < VECTORS; first += QUAD) {
            rt_lanes i[QUAD] = {0}, q[QUAD] = {0};
            for (int p = 0; p < branches; p++)
                for (int k = 0; k < QUAD; k++) {
                    const float *turn = self->turns[c][p];
                    rt_lanes real = filtered[p][0][first + k], imag = filtered[p][1][first + k];
                    i[k] = i[k] + turn[0] * real - turn[1] * imag;
                    q[k] = q[k] + turn[0] * imag + turn[1] * real;
                }
            for (int k = 0; k < QUAD; k++) {
                rt_store(out_re[c] + at + (first + k) * RT_LANES, i[k]);
                rt_store(out_im[c] + at + (first + k) * RT_LANES, q[k]);
            }
        }
}

#ifdef RT_WIDE_KERNEL
/* The same arithmetic, with I in a vector's first half and Q in its second. */
RT_WIDE_KERNEL RT_INLINE rt_wide_lanes load_parts(const rt_channeliser *self, int p, int at)
{
    return _mm512_insertf32x8(_mm512_castps256_ps512(rt_load_once(self->rows[p][0] + at)),
                              rt_load(self->rows[p][1] + at), 1);
}

RT_WIDE_KERNEL RT_INLINE void filter_wide(const rt_channeliser *self, int p,
                                          rt_wide_lanes out[VECTORS])
{
    rt_wide_lanes sums[VECTORS] = {0};
#pragma GCC unroll 1
    for (int lag = 0; lag < RT_LANES; lag++)
#pragma GCC unroll 16
        for (int n = 0; n < VECTORS + SPANS - 1; n++) {
            rt_wide_lanes inputs = load_parts(self, p, 1 + lag + n * RT_LANES);
            for (int span = 0; span < SPANS; span++)
                if (n - span >= 0 && n - span < VECTORS)
                    sums[n - span] += self->taps[p][lag + span * RT_LANES] * inputs;
        }
    for (int n = 0; n < VECTORS; n++)
        out[n] = sums[n];
}

RT_WIDE_KERNEL static void channelise_wide(rt_channeliser *self, const float *re, const float *im,
                                           float *const *out_re, float *const *out_im, int at)
{
    rt_wide_lanes filtered[RT_BANK_BRANCHES][VECTORS], times_j[RT_BANK_BRANCHES][VECTORS];
    const int branches = self->branches, last = branches - 1;
    deal(self, 0, re);
    deal(self, 1, im);
    for (int p = 0; p < last; p++)
        filter_wide(self, p, filtered[p]);
    for (int n = 0; n < VECTORS; n++)
        filtered[last][n] = self->taps[last][RT_BANK_DELAY - 1] *
                            load_parts(self, last, RT_BANK_DELAY + n * RT_LANES);
    for (int p = 0; p < branches; p++)
        for (int n = 0; n < VECTORS; n++)
            times_j[p][n] = _mm512_shuffle_f32x4(-filtered[p][n], filtered[p][n], 0x4e);
    for (int c = 0; c < self->channels; c++) {
        rt_wide_lanes sums[VECTORS] = {0};
        for (int p = 0; p < branches; p++)
            for (int n = 0; n < VECTORS; n++)
                sums[n] = sums[n] + self->turns[c][p][0] * filtered[p][n] +
                          self->turns[c][p][1] * times_j[p][n];
        for (int n = 0; n < VECTORS; n++) {
            rt_store(out_re[c] + at + n * RT_LANES, _mm512_extractf32x8_ps(sums[n], 0));
            rt_store(out_im[c] + at + n * RT_LANES, _mm512_extractf32x8_ps(sums[n], 1));
        }
    }
}
#endif

void rt_channelise(rt_channeliser *self, const float *re, const float *im, float *const *out_re,
                   float *const *out_im, int at)
{
#ifdef RT_WIDE_KERNEL
    if (rt_has_wide_lanes()) {
        channelise_wide(self, re, im, out_re, out_im, at);
        return;
    }
#endif
    channelise(self, re, im, out_re, out_im, at);
}
