#include "phy/resampler.h"

#include <stdlib.h>

#include "base/fail.h"
#include "base/simd.h"
#include "base/units.h"
#include "phy/ofdm.h"

#include <liquid/liquid.h>

/* The outer subcarriers, with the largest carrier offset, reach 8.4 MHz. What lies beyond 11.6 MHz
 * would fold onto them; a neighbour's subcarriers start at 11.9 MHz. */
static const double TRANSITION_HZ = 3.3e6, STOP_BAND_DB = 70;

/* A ratio that needs more phases than fit in this many taps takes the nearest earlier phase, whose
 * timing error stays 65 dB down. */
static const int MOST_TAPS = 32768;

static int common_divisor(int a, int b)
{
    while (b) {
        int rest = a % b;
        a = b;
        b = rest;
    }
    return a;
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
            self->taps[phase * self->length + n] =
                2 * cut * prototype[(n + 1) * self->phases - phase];
    free(prototype);
    return true;
}

bool rt_resampler_init(rt_resampler *self, double rate_hz, roomtail_error *error)
{
    int rate = (int)lround(rate_hz), divisor = common_divisor(rate, (int)RT_RATE_HZ);
    int parts = (int)RT_RATE_HZ / divisor;
    int needed = (int)estimate_req_filter_len(TRANSITION_HZ / rate_hz, STOP_BAND_DB);
    int length = (needed + RT_LANES - 1) / RT_LANES * RT_LANES;
    *self = (rt_resampler){
        .length = length,
        .phases = parts <= MOST_TAPS / length ? parts : MOST_TAPS / length,
        .whole = rate / divisor / parts,
        .part = rate / divisor % parts,
        .parts = parts,
    };
    self->taps = aligned_alloc(sizeof(rt_lanes), sizeof(float) * length * self->phases);
    if (!self->taps) {
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for the resampler");
        return false;
    }
    return design_taps(self, rate_hz, error);
}

/* Four outputs at a time, so that eight sums are in flight and are folded together. */
RT_KERNEL static int resample(rt_resampler *state, const float *re, const float *im, int count,
                              float *out_re, float *out_im)
{
    rt_resampler self = *state;
    const double phase_per_part = (double)self.phases / self.parts;
    const int last = count - self.length;
    int made = 0;
    while (self.at <= last) {
        const float *taps[4];
        int at[4], fresh = 0;
        for (int k = 0; k < 4; k++) {
            bool fits = self.at <= last;
            at[k] = fits ? self.at : last;
            taps[k] = self.taps + (size_t)(self.fraction * phase_per_part) * self.length;
            if (fits) {
                self.fraction += self.part;
                bool carry = self.fraction >= self.parts;
                self.fraction -= carry ? self.parts : 0;
                self.at += self.whole + carry;
                fresh++;
            }
        }
        rt_lanes sums[RT_LANES] = {0};
        for (int n = 0; n < self.length; n += RT_LANES) {
            for (int k = 0; k < 4; k++) {
                rt_lanes weights = rt_load(taps[k] + n);
                sums[k] += weights * rt_load(re + at[k] + n);
                sums[4 + k] += weights * rt_load(im + at[k] + n);
            }
        }
        float outputs[RT_LANES];
        rt_store(outputs, rt_sum_each(sums));
        memcpy(out_re + made, outputs, 4 * sizeof(float));
        memcpy(out_im + made, outputs + 4, 4 * sizeof(float));
        made += fresh;
    }
    *state = self;
    return made;
}

int rt_resample(rt_resampler *self, const float *re, const float *im, int count, float *out_re,
                float *out_im)
{
    return resample(self, re, im, count, out_re, out_im);
}

void rt_resampler_free(rt_resampler *self)
{
    free(self->taps);
    *self = (rt_resampler){0};
}
