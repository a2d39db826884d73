#include "frontend/resampler.h"

#include <stdlib.h>

#include "base/fail.h"
#include "base/simd.h"
#include "base/units.h"
#include "theory/numerology.h"

#include <liquid/liquid.h>

/* The outer subcarriers, with a usual carrier offset, reach 8.3 MHz. What lies beyond 11.7 MHz
 * would fold onto them; a neighbour's subcarriers start at 11.9 MHz. */
static const double TRANSITION_HZ = 3.4e6, STOP_BAND_DB = 66;

enum {
    BATCH = 4, /* outputs made together, from the same aligned loads of the input */
};

/* A ratio that needs more phases than fit in this many taps takes the nearest earlier phase, whose
 * timing error stays 65 dB down. */
static const int MOST_TAPS = 32768;

static int whole_lanes(int count)
{
    return (count + RT_WIDE_LANES - 1) / RT_WIDE_LANES * RT_WIDE_LANES;
}

static bool design_taps(rt_resampler *self, double rate_hz, roomtail_error *error)
{
    int total = self->length * self->phases;
    float *prototype = rt_allocate(total + 1, sizeof *prototype, error);
    if (!prototype)
        return false;
    double cut = RT_RATE_HZ / 2 / rate_hz;
    liquid_firdes_kaiser(total + 1, cut / self->phases, STOP_BAND_DB, 0, prototype);
    for (int phase = 0; phase < self->phases; phase++)
        for (int n = 0; n < self->length; n++)
            self->taps[self->margin + phase * self->stride + n] =
                2 * cut * prototype[(n + 1) * self->phases - phase];
    free(prototype);
    return true;
}

bool rt_resampler_init(rt_resampler *self, double rate_hz, roomtail_error *error)
{
    int rate = (int)lround(rate_hz), divisor = (int)liquid_gcd(rate, (unsigned)RT_RATE_HZ);
    int parts = (int)RT_RATE_HZ / divisor;
    int length = ((int)estimate_req_filter_len(TRANSITION_HZ / rate_hz, STOP_BAND_DB) + 1) / 2 * 2;
    int margin = whole_lanes((BATCH - 1) * (rate / (int)RT_RATE_HZ + 1) + RT_WIDE_LANES);
    *self = (rt_resampler){
        .length = length,
        .margin = margin,
        .stride = whole_lanes(length) + margin,
        .phases = parts <= MOST_TAPS / length ? parts : MOST_TAPS / length,
        .whole = rate / divisor / parts,
        .part = rate / divisor % parts,
        .parts = parts,
    };
    self->wide = rt_has_wide_lanes();
    self->taps = rt_allocate_aligned((margin + self->stride * self->phases) * sizeof(float), error);
    return self->taps && design_taps(self, rate_hz, error);
}

/* Moves on by one output, and returns the taps of the one passed, placed to meet input 0. */
RT_INLINE ptrdiff_t step(rt_resampler *self, double phase_per_part)
{
    int phase =
        self->phases == self->parts ? self->fraction : (int)(self->fraction * phase_per_part);
    ptrdiff_t taps = self->margin + phase * self->stride - self->at;
    self->fraction += self->part;
    int carry = self->fraction >= self->parts;
    self->fraction -= -carry & self->parts;
    self->at += self->whole + carry;
    return taps;
}

/* The sums of I for a batch of outputs, and then those of Q. An input always meets the same lane,
 * so they do not depend on how the stream was cut. */
typedef void batch_filter(const float *taps, const ptrdiff_t place[BATCH], const float *re,
                          const float *im, int from, int to, rt_lanes sums[2 * BATCH]);

RT_INLINE void filter(const float *taps, const ptrdiff_t place[BATCH], const float *re,
                      const float *im, int from, int to, rt_lanes sums[2 * BATCH])
{
    for (ptrdiff_t n = from & -RT_LANES; n < to; n += RT_LANES) {
        rt_lanes i = rt_load(re + n), q = rt_load(im + n);
        for (int k = 0; k < BATCH; k++) {
            rt_lanes weights = rt_load_once(taps + (place[k] + n));
            sums[k] += weights * i;
            sums[BATCH + k] += weights * q;
        }
    }
}

RT_INLINE int resample_with(batch_filter *apply, rt_resampler *state, const float *re,
                            const float *im, int count, float *out_re, float *out_im)
{
    rt_resampler self = *state;
    const double phase_per_part = (double)self.phases / self.parts;
    const int last = count - self.length - (BATCH - 1) * (self.whole + 1);
    int made = 0;
    for (; self.at <= last; made += BATCH) {
        ptrdiff_t place[BATCH];
        int from = self.at, to = 0;
        for (int k = 0; k < BATCH; k++) {
            to = self.at + self.length;
            place[k] = step(&self, phase_per_part);
        }
        rt_lanes sums[2 * BATCH] = {0};
        float outputs[2 * BATCH];
        apply(self.taps, place, re, im, from, to, sums);
        rt_store(outputs, rt_sum_each(sums));
        memcpy(out_re + made, outputs, BATCH * sizeof(float));
        memcpy(out_im + made, outputs + BATCH, BATCH * sizeof(float));
    }
    *state = self;
    return made;
}

RT_KERNEL static int resample(rt_resampler *self, const float *re, const float *im, int count,
                              float *out_re, float *out_im)
{
    return resample_with(filter, self, re, im, count, out_re, out_im);
}

#ifdef RT_WIDE_KERNEL
RT_INLINE void filter_wide(const float *taps, const ptrdiff_t place[BATCH], const float *re,
                           const float *im, int from, int to, rt_lanes sums[2 * BATCH])
{
    typedef float unaligned __attribute__((vector_size(sizeof(rt_wide_lanes)), aligned(4)));
    rt_wide_lanes wide[2 * BATCH] = {0};
    for (ptrdiff_t n = from & -RT_WIDE_LANES; n < to; n += RT_WIDE_LANES) {
        rt_wide_lanes i = *(const unaligned *)(re + n), q = *(const unaligned *)(im + n);
        for (int k = 0; k < BATCH; k++) {
            rt_wide_lanes weights = *(const volatile unaligned *)(taps + (place[k] + n));
            wide[k] += weights * i;
            wide[BATCH + k] += weights * q;
        }
    }
    for (int k = 0; k < 2 * BATCH; k++)
        sums[k] = __builtin_shufflevector(wide[k], wide[k], 0, 1, 2, 3, 4, 5, 6, 7) +
                  __builtin_shufflevector(wide[k], wide[k], 8, 9, 10, 11, 12, 13, 14, 15);
}

RT_WIDE_KERNEL static int resample_wide(rt_resampler *self, const float *re, const float *im,
                                        int count, float *out_re, float *out_im)
{
    return resample_with(filter_wide, self, re, im, count, out_re, out_im);
}
#endif

int rt_resample(rt_resampler *self, const float *re, const float *im, int count, float *out_re,
                float *out_im)
{
#ifdef RT_WIDE_KERNEL
    if (self->wide)
        return resample_wide(self, re, im, count, out_re, out_im);
#endif
    return resample(self, re, im, count, out_re, out_im);
}

int rt_resampler_inputs(const rt_resampler *self, int outputs)
{
    return outputs * self->whole + (int)((int64_t)outputs * self->part / self->parts);
}

int rt_resampler_outputs(const rt_resampler *self, int inputs)
{
    return (int)((int64_t)inputs * self->parts / ((int64_t)self->whole * self->parts + self->part));
}

void rt_resampler_skip(rt_resampler *self, int outputs)
{
    int64_t late = self->fraction + (int64_t)outputs * self->part;
    self->at += outputs * self->whole + (int)(late / self->parts);
    self->fraction = (int)(late % self->parts);
}

void rt_resampler_free(rt_resampler *self)
{
    rt_free_aligned(self->taps);
    *self = (rt_resampler){0};
}
