/* A room fills only part of the delays, so a linear predictor along frequency leaves little of it,
 * and all of a spike. The predictor sharpens as spikes go, so they are taken out in rounds. */
#include "sweep/spikes.h"

#include <stdlib.h>

#include "base/fail.h"
#include "base/solve.h"
#include "base/statistics.h"
#include "base/units.h"

enum {
    TAPS = 25,
    BLOCK = 64, /* points that share a usual error, since noise varies over the span */
    ROUNDS = 6,
    PASSES = 12,
};

/* Over the median error. Chance gives that to one point in 2^40, or 2^25 where a median is low. */
static const double STANDS_OUT = 40;

/* Of the trace's mean power: a few such spikes lie 60 dB under it. */
static const double HARMLESS = 1e-4;

typedef struct {
    size_t count;
    double complex filter[TAPS], *errors; /* the error at n is of the points up to n */
    double *scores, *limits;
} predictor;

static void fit_filter(predictor *self, const rt_campaign *campaign)
{
    double complex lags[TAPS] = {0}, matrix[TAPS * TAPS], *tapered = self->errors;
    for (size_t p = 0; p < campaign->positions; p++)
        for (size_t n = 0; n < self->count; n++) {
            double sine = sin(M_PI * ((double)n + 0.5) / (double)self->count);
            tapered[n] = sine * sine * campaign->values[p * self->count + n];
            for (size_t k = 0; k < TAPS && k <= n; k++)
                lags[k] += tapered[n] * conj(tapered[n - k]);
        }
    lags[0] = creal(lags[0]) * (1 + 1e-6);
    for (int a = 0; a < TAPS; a++) {
        self->filter[a] = a == 0;
        for (int b = 0; b < TAPS; b++)
            matrix[a * TAPS + b] = a >= b ? lags[a - b] : conj(lags[b - a]);
    }
    rt_cholesky(matrix, TAPS);
    rt_solve_lower(matrix, TAPS, self->filter, 1);
    rt_solve_upper(matrix, TAPS, self->filter, 1);
}

/* By least squares, how far point n is off. `score` takes what mending it would gain. */
static double complex misfit(const predictor *self, size_t n, double *score)
{
    double complex sum = 0;
    double weight = 1e-300;
    for (size_t k = n < TAPS ? TAPS - 1 - n : 0; k < TAPS && n + k < self->count; k++) {
        sum += conj(self->filter[k]) * self->errors[n + k];
        weight += creal(conj(self->filter[k]) * self->filter[k]);
    }
    *score = creal(conj(sum) * sum) / weight;
    return sum / weight;
}

static void find_limits(predictor *self)
{
    for (size_t from = 0; from < self->count; from += BLOCK) {
        double block[BLOCK];
        size_t size = self->count < BLOCK ? self->count : BLOCK;
        size_t start = from + size > self->count ? self->count - size : from;
        for (size_t n = 0; n < size; n++)
            block[n] = self->scores[start + n];
        self->limits[from / BLOCK] = STANDS_OUT * rt_median(block, (int)size);
    }
}

/* A spike also raises its neighbours' scores, so only the highest among them counts. */
static bool is_highest(const predictor *self, size_t n)
{
    for (size_t k = n < TAPS ? 0 : n - TAPS; k <= n + TAPS && k < self->count; k++)
        if (self->scores[k] > self->scores[n])
            return false;
    return true;
}

/* Returns whether it has found a new one. */
static bool mend_trace(predictor *self, float complex *values, bool *bad)
{
    double power = 0, score = 0;
    bool found = false, again = true;
    for (size_t n = 0; n < self->count; n++) {
        power += rt_power(values[n]) / (double)self->count;
        self->errors[n] = 0;
        for (size_t k = 0; k < TAPS && k <= n; k++)
            self->errors[n] += self->filter[k] * values[n - k];
    }
    for (int pass = 0; pass < PASSES && again; pass++) {
        for (size_t n = 0; n < self->count; n++)
            misfit(self, n, &self->scores[n]);
        find_limits(self);
        again = false;
        for (size_t n = 0; n < self->count; n++) {
            if (!bad[n] && !(self->scores[n] > self->limits[n / BLOCK] && is_highest(self, n)))
                continue;
            double complex off = misfit(self, n, &score);
            if (!bad[n] && rt_power((float complex)off) < HARMLESS * power)
                continue;
            found |= !bad[n];
            again = bad[n] = true;
            values[n] -= (float complex)off;
            for (size_t k = 0; k < TAPS && n + k < self->count; k++)
                self->errors[n + k] -= self->filter[k] * off;
        }
    }
    return found;
}

bool rt_mend_spikes(rt_campaign *campaign, rt_spikes *spikes, roomtail_error *error)
{
    size_t count = campaign->points;
    predictor self = {.count = count,
                      .errors = rt_allocate(count, sizeof *self.errors, error),
                      .scores = rt_allocate(2 * count, sizeof *self.scores, error)};
    bool *bad = rt_allocate(campaign->positions, count, error);
    bool good = self.errors && self.scores && bad, again = good;
    self.limits = good ? self.scores + count : NULL;
    for (int round = 0; round < ROUNDS && again; round++) {
        fit_filter(&self, campaign);
        again = round > 0 && round < ROUNDS / 2; /* mended points are refined as well */
        for (size_t p = 0; p < campaign->positions; p++)
            again |= mend_trace(&self, campaign->values + p * count, bad + p * count);
    }
    *spikes = (rt_spikes){.first_hz = INFINITY};
    for (size_t p = 0, before = 0; good && p < campaign->positions; p++, before = spikes->points) {
        for (size_t n = 0; n < count; n++) {
            spikes->points += bad[p * count + n];
            if (bad[p * count + n])
                spikes->first_hz =
                    fmin(spikes->first_hz, campaign->start_hz + (double)n * campaign->step_hz);
        }
        spikes->traces += spikes->points > before;
    }
    free(self.errors);
    free(self.scores);
    free(bad);
    return good;
}
