/* Where a sweep's segments meet, an analyser may leave a bad point, and a step in gain and phase. A
 * spur leaves a bad point alone. Both spread over all delays, and would pass for late echoes or for
 * leakage.
 *
 * A room fills only part of the delays, so a linear predictor along frequency leaves little of it,
 * and all of a seam. The predictor sharpens as seams are mended, so that is done in rounds. */
#include <float.h>
#include <string.h>

#include <gsl/gsl_sort.h>

#include "base/fail.h"
#include "base/random.h"
#include "base/solve.h"
#include "base/statistics.h"
#include "base/units.h"
#include "sweep/apdp.h"

enum {
    TAPS = 25,
    BLOCK = 64, /* points that share a usual score, since noise varies over the span */
    ROUNDS = 16,
    LEAST_ROUNDS = 6, /* once anything is found */
    PASSES = 12,
    LONGEST_SEGMENT = 512, /* seams further apart do harm only if each stands out alone */
    PEAKS = 24,            /* of a response: about 300 ns of a tail in the paper's sweeps */
    PLACES = 3,            /* of the window: more overlap too much to tell anything new */
    SKIRT = RT_APDP_LEAD * RT_PADDING, /* in which a lone path keeps one phase to its sidelobes */
};

/* Of the trace's mean power: a few such spikes lie 60 dB under it. */
static const double HARMLESS = 1e-4;

/* Over the mean of its eight neighbours, which chance gives to one in 6000. */
static const double PATH_STANDS_OUT = 16;

/* Over one trace's median score, which chance gives to one seam in 2^10. */
static const double STEP_STANDS_OUT = 10;

static const double LARGEST_STEP_DB = 20; /* more is a dropout, and not a gain */

static const double NOTABLE_DB = 1; /* of the gains' span, which is itself known to half that */

/* With more of its points predicted, a trace says too little about its late delays. */
static const double MOST_BAD_SHARE = 0.07;

typedef struct {
    rt_campaign *campaign;
    size_t count;
    size_t comb_start, comb_period; /* the second is 0 if there is none */
    double complex filter[TAPS];
    bool *bad;     /* positions x points */
    double *usual; /* the median score of each block */

    /* Each of these has a value for every point. The error at n is of the points up to n. */
    double complex *errors, *sums;
    double *scores, *steps_db; /* the last is the mean over the traces */
} predictor;

static double taper(const predictor *self, size_t n)
{
    return pow(sin(M_PI * ((double)n + 0.5) / (double)self->count), 2);
}

static void fit_filter(predictor *self)
{
    const rt_campaign *campaign = self->campaign;
    double complex lags[TAPS] = {0}, matrix[TAPS * TAPS], *tapered = self->errors;
    for (size_t p = 0; p < campaign->positions; p++)
        for (size_t n = 0; n < self->count; n++) {
            tapered[n] = taper(self, n) * campaign->values[p * self->count + n];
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

static double power_of(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Returns the trace's mean power. */
static double predict(predictor *self, const float complex *values)
{
    double power = 0;
    for (size_t n = 0; n < self->count; n++) {
        power += rt_power(values[n]) / (double)self->count;
        self->errors[n] = 0;
        for (size_t k = 0; k < TAPS && k <= n; k++)
            self->errors[n] += self->filter[k] * values[n - k];
    }
    return power;
}

/* By least squares, how far point n is off. Mending it takes `weight` times the square of that from
 * the errors' energy, which is its score. */
static double complex misfit(const predictor *self, size_t n, double *weight)
{
    double complex sum = 0;
    *weight = 1e-300;
    for (size_t k = n < TAPS ? TAPS - 1 - n : 0; k < TAPS && n + k < self->count; k++) {
        sum += conj(self->filter[k]) * self->errors[n + k];
        *weight += power_of(self->filter[k]);
    }
    return sum / *weight;
}

static void find_usual_scores(predictor *self)
{
    size_t size = self->count < BLOCK ? self->count : BLOCK;
    for (size_t from = 0; from < self->count; from += BLOCK) {
        double block[BLOCK];
        size_t start = from + size > self->count ? self->count - size : from;
        memcpy(block, self->scores + start, size * sizeof *block);
        self->usual[from / BLOCK] = rt_median(block, (int)size);
    }
}

/* Whether a point stands out, given the independent draws behind that. The factor is 40 for one,
 * which chance gives to one point in 2^40, or 2^25 where a median is low. For many it nears 2,
 * which two paths reach as they beat. */
static bool stands_out(const predictor *self, size_t n, double draws)
{
    return self->scores[n] > (2 + 76 / (draws + 1)) * self->usual[n / BLOCK];
}

/* A spike also raises its neighbours' scores, so only the highest among them counts. */
static bool is_highest(const predictor *self, size_t n)
{
    size_t from = n < TAPS ? 0 : n - TAPS, to = n + TAPS < self->count ? n + TAPS + 1 : self->count;
    return self->scores[n] >= gsl_stats_max(self->scores + from, 1, to - from);
}

/* Marks the points that stand out alone, and mends all that are marked. Returns whether any is new.
 */
static bool mend_points(predictor *self, size_t position)
{
    float complex *values = self->campaign->values + position * self->count;
    double power = predict(self, values), weight = 0;
    bool *bad = self->bad + position * self->count, found = false, again = true;
    for (int pass = 0; pass < PASSES && again; pass++) {
        for (size_t n = 0; n < self->count; n++) {
            double complex off = misfit(self, n, &weight);
            self->scores[n] = weight * power_of(off);
        }
        find_usual_scores(self);
        again = false;
        for (size_t n = 0; n < self->count; n++) {
            if (!bad[n] && !(stands_out(self, n, 1) && is_highest(self, n)))
                continue;
            double complex off = misfit(self, n, &weight);
            if (!bad[n] && power_of(off) < HARMLESS * power)
                continue;
            found |= !bad[n];
            again |= weight * power_of(off) > self->usual[n / BLOCK] / 10;
            bad[n] = true;
            values[n] -= (float complex)off;
            for (size_t k = 0; k < TAPS && n + k < self->count; k++)
                self->errors[n + k] -= self->filter[k] * off;
        }
    }
    return found;
}

/* Scales the segments of these traces to one another, at the points that are bad in all of them,
 * and gives each trace back its power.
 *
 * The errors after a point are regressed on what the points before it add to them. Unlike the later
 * points, those are independent of the errors' own noise. The point itself may hold anything. */
static void mend_steps(predictor *self, size_t first, size_t traces)
{
    rt_campaign *campaign = self->campaign;
    double *energies = self->scores;
    memset(self->sums, 0, self->count * sizeof *self->sums);
    memset(energies, 0, self->count * sizeof *energies);
    for (size_t p = first; p < first + traces; p++) {
        const float complex *values = campaign->values + p * self->count;
        predict(self, values);
        for (size_t n = TAPS - 1; n + TAPS <= self->count; n++) {
            if (!self->bad[p * self->count + n])
                continue;
            double weight = 0;
            double complex off = misfit(self, n, &weight), with_point = 0;
            for (size_t k = 0; k < TAPS; k++) {
                double complex earlier = 0;
                for (size_t j = k + 1; j < TAPS; j++)
                    earlier += self->filter[j] * values[n + k - j];
                self->sums[n] += conj(earlier) * (self->errors[n + k] - self->filter[k] * off);
                energies[n] += power_of(earlier);
                with_point += conj(earlier) * self->filter[k];
            }
            energies[n] -= power_of(with_point) / weight;
        }
    }
    double complex factor = 1;
    for (size_t n = 0; n < self->count; n++) {
        double complex step = 1 - self->sums[n] / energies[n];
        bool real =
            power_of(self->sums[n]) > STEP_STANDS_OUT * self->usual[n / BLOCK] * energies[n];
        for (size_t p = first; real && p < first + traces; p++)
            real = self->bad[p * self->count + n];
        self->sums[n] = factor;
        if (real && fabs(rt_db(power_of(step))) < LARGEST_STEP_DB) {
            factor /= step;
            self->steps_db[n] +=
                rt_db(power_of(step)) * (double)traces / (double)campaign->positions;
        }
    }
    for (size_t p = first; factor != 1 && p < first + traces; p++) {
        float complex *values = campaign->values + p * self->count;
        double before = 0, after = 0;
        for (size_t n = 0; n < self->count; n++) {
            before += rt_power(values[n]);
            after += power_of(values[n] * self->sums[n]);
        }
        for (size_t n = 0; n < self->count; n++)
            values[n] = (float complex)(values[n] * self->sums[n] * sqrt(before / after));
    }
}

/* Marks every so many points in all traces. Returns whether any is new. */
static bool mark_seams(predictor *self, size_t first, size_t period)
{
    bool found = false;
    for (size_t p = 0; p < self->campaign->positions; p++)
        for (size_t n = first; n < self->count; n += period) {
            found |= !self->bad[p * self->count + n];
            self->bad[p * self->count + n] = true;
        }
    return found;
}

/* Marks the evenly spaced points that stand out most, if two thirds of them do. */
static bool find_recurring(predictor *self, double traces)
{
    double most = 0;
    size_t length = 0, start = 0;
    for (size_t period = 2; period <= LONGEST_SEGMENT && 2 * period < self->count; period++)
        for (size_t first = 0; first < period; first++) {
            size_t points = (self->count - 1 - first) / period + 1, high = 0;
            double sum = 0;
            for (size_t n = first; n < self->count; n += period)
                if (stands_out(self, n, traces * (double)points)) {
                    high++;
                    sum += self->scores[n];
                }
            if (3 * high >= 2 * points && sum > most) {
                most = sum;
                length = period;
                start = first ? first : period;
            }
        }
    return length && mark_seams(self, start, length);
}

/* Marks the points that stand out in all traces together, which shows far fainter ones. */
static bool find_seams(predictor *self)
{
    const rt_campaign *campaign = self->campaign;
    double power = 0, weight = 0, apart = 0, together = 0, positions = (double)campaign->positions;
    memset(self->scores, 0, self->count * sizeof *self->scores);
    memset(self->sums, 0, self->count * sizeof *self->sums);
    for (size_t p = 0; p < campaign->positions; p++) {
        power += predict(self, campaign->values + p * self->count) / positions;
        for (size_t n = 0; n < self->count; n++) {
            double complex off = misfit(self, n, &weight);
            self->scores[n] += weight * power_of(off) / positions;
            self->sums[n] += sqrt(weight) * off / positions;
        }
    }
    find_usual_scores(self);
    misfit(self, self->count / 2, &weight);
    for (size_t n = 0; n < self->count; n++) {
        apart += self->scores[n];
        together += power_of(self->sums[n]);
        self->scores[n] *= self->scores[n] > HARMLESS * power * weight;
    }
    /* Traces from an antenna that has not moved count as one. */
    double traces = fmin(positions, apart / together);
    if (find_recurring(self, traces))
        return true;
    bool found = false;
    for (size_t n = 0; n < self->count; n++)
        if (stands_out(self, n, traces) && is_highest(self, n))
            found |= mark_seams(self, n, self->count);
    return found;
}

/* The path at this share of the record, in the `sums`. */
static double complex path_at(const predictor *self, double share)
{
    double complex sum = 0, turn = rt_turn(share);
    for (size_t n = self->count; n-- > 0;)
        sum = sum * turn + self->sums[n];
    return sum;
}

/* Seams that add the same to every Pth point are P equal paths, spread evenly over the record. The
 * predictor would learn those if P is within its length, so they are looked for in the mean trace.
 */
static void find_comb(predictor *self)
{
    const rt_campaign *campaign = self->campaign;
    const int sides = 4, main_lobe = 2; /* bins, which give the level that a path stands out of */
    double power = 0, values = (double)(campaign->positions * self->count);
    for (size_t at = 0; at < campaign->positions * self->count; at++) {
        self->sums[at % self->count] +=
            2 * taper(self, at % self->count) * campaign->values[at] / values;
        power += rt_power(campaign->values[at]) / values;
    }
    for (int period = TAPS; period > 1; period--) {
        double complex offs[TAPS] = {0}; /* if the seams start at each point */
        double weights = 0;
        int paths = 0, start = 0;
        for (int k = 0; k < period; k++) {
            double share = (double)k / period, around = 0;
            for (int bin = main_lobe + 1; bin <= main_lobe + sides; bin++)
                around += power_of(path_at(self, share + bin / (double)self->count)) +
                          power_of(path_at(self, share - bin / (double)self->count));
            double complex path = path_at(self, share);
            bool found = power_of(path) > PATH_STANDS_OUT * around / (2 * sides);
            paths += found;
            double weight = found && k ? 1 / around : 0; /* leakage may add to the first */
            weights += weight;
            for (int first = 0; first < period; first++)
                offs[first] += weight * period * path * rt_turn(-share * first);
        }
        for (int first = 0; first < period; first++)
            start = power_of(offs[first]) > power_of(offs[start]) ? first : start;
        if (paths > period / 2 && power_of(offs[start] / weights) > HARMLESS * power) {
            self->comb_start = start ? start : period;
            self->comb_period = period;
            for (size_t p = 0; p < campaign->positions; p++)
                for (size_t n = self->comb_start; n < self->count; n += period)
                    campaign->values[p * self->count + n] -= (float complex)(offs[start] / weights);
            return;
        }
    }
}

static bool report(const predictor *self)
{
    rt_campaign *campaign = self->campaign;
    size_t points = 0, predicted = 0, traces = 0, first = self->count;
    for (size_t p = 0, before = 0; p < campaign->positions; p++, before = points) {
        for (size_t n = 0; n < self->count; n++) {
            bool bad = self->bad[p * self->count + n];
            predicted += bad;
            bad |= self->comb_period && n >= self->comb_start &&
                   (n - self->comb_start) % self->comb_period == 0;
            points += bad;
            first = bad && n < first ? n : first;
        }
        traces += points > before;
    }
    double gain_db = 0, least_db = 0, most_db = 0;
    for (size_t n = 0; n < self->count; n++) {
        gain_db += self->steps_db[n];
        least_db = fmin(least_db, gain_db);
        most_db = fmax(most_db, gain_db);
    }
    campaign->level_error_db = most_db - least_db;
    double first_mhz = (campaign->start_hz + (double)first * campaign->step_hz) / 1e6;
    double share = (double)predicted / (double)(campaign->positions * self->count);
    if (share > MOST_BAD_SHARE || campaign->level_error_db > LARGEST_STEP_DB)
        return !rt_fail(
            campaign->error, ROOMTAIL_BAD_INPUT,
            "%.1f%% of the points are bad, from %.6g MHz on, as where a sweep's segments meet. "
            "They are too many to mend, or the gain steps too far there; sweep in fewer segments",
            100 * share, first_mhz);
    if (points)
        RT_SWEEP_WARN(
            campaign, "bad_points",
            "%zu bad point%s in %zu trace%s, from %.6g MHz on, stood far out from the next ones, "
            "and took what those predict. Any step in gain or phase there was evened out. An "
            "analyser leaves such faults at its spurs and where its segments meet.",
            points, points > 1 ? "s" : "", traces, traces > 1 ? "s" : "", first_mhz);
    if (campaign->level_error_db > NOTABLE_DB)
        RT_SWEEP_WARN(campaign, "segment_steps",
                      "The gains of the sweep's segments span %.1f dB. Which is true is unknown, "
                      "so F_delay's interval is that much wider. Sweep in one segment, or "
                      "calibrate with the same segments.",
                      campaign->level_error_db);
    return true;
}

/* For each lag, how well a response's highest peaks keep one phase to what lies that much later.
 * Its power is 1 by chance, and at most the count of peaks. Peaks leave out the window's sidelobes,
 * and phases give a strong path no more say than any other. */
static void cohere(const rt_campaign *campaign, const float complex *response, double *power,
                   float complex *phases, float complex *coherence)
{
    int bins = campaign->window, cells = RT_PADDING * bins, found = 0;
    for (int n = 0; n < cells; n++) {
        phases[n] = phases[n + cells] = response[n] / sqrtf(rt_power(response[n]) + FLT_MIN);
        power[n / RT_PADDING] = rt_power(response[n - n % RT_PADDING]);
        coherence[n] = 0;
    }
    int first = bins + (int)rt_find_arrival(power, bins, 1, 1e9 / (bins * campaign->step_hz)).bin;
    double *heights = power + bins; /* in half the record, since a copy may be as strong */
    for (int n = first; n < first + bins / 2; n++)
        heights[n - first] = power[n % bins] *
                             (power[n % bins] > fmax(power[(n - 1) % bins], power[(n + 1) % bins]));
    size_t peaks[PEAKS];
    gsl_sort_largest_index(peaks, PEAKS, heights, 1, bins / 2);
    for (; found < PEAKS && heights[peaks[found]] > 0; found++) {
        const float complex *later = &phases[RT_PADDING * ((first + peaks[found]) % bins)];
        for (int lag = 0; lag < cells; lag++)
            coherence[lag] += later[lag] * conjf(*later);
    }
    for (int lag = 0; found && lag < cells; lag++)
        coherence[lag] /= sqrtf((float)found);
}

/* Whether some peaks pass the limit, and all of them within half a bin of a multiple of 1 / period.
 * A flutter echo between two walls copies itself too, but at a spacing of its own. */
static bool recurs(const double *powers, int cells, double limit, int period)
{
    bool found = false;
    for (int lag = SKIRT; lag <= cells - SKIRT; lag++) {
        if (powers[lag] <= limit || powers[lag] < gsl_stats_max(powers + lag - SKIRT, 1, 2 * SKIRT))
            continue;
        if (fabs(remainder(lag, (double)cells / period)) > RT_PADDING / 2.0)
            return false;
        found = true;
    }
    return found;
}

/* A fault that scales every Pth point copies the whole room to each multiple of 1 / P of the
 * record. The predictor learns those copies, and so sees no fault. But a room's own echoes have
 * unrelated phases, and a copy keeps one phase to its original all along. */
static bool refuse_copies(rt_campaign *campaign)
{
    int cells = RT_PADDING * campaign->window, places = rt_window_places(campaign, PLACES);
    size_t size = cells, count = campaign->positions * places;
    float complex *coherence = rt_campaign_allocate(campaign, 4 * size, sizeof *coherence);
    double *powers = rt_campaign_allocate(campaign, 2 * size, sizeof *powers);
    if (!coherence || !powers)
        return false;
    float complex *sums = coherence + size, *phases = sums + size;
    double *scratch = powers + size;
    for (size_t at = 0; at < count; at++) {
        int place = (int)(at % places);
        cohere(campaign, rt_impulse_of(campaign, at / places, place, places, true), scratch, phases,
               coherence);
        /* The sums are as from the sweep's first point, so that alike responses add up. */
        double complex turn = 1,
                       step = rt_turn((double)rt_window_start(campaign, place, places) / cells);
        for (int lag = 0; lag < cells; lag++, turn *= step) {
            powers[lag] += rt_power(coherence[lag]) / (double)count;
            sums[lag] += coherence[lag] * (float complex)turn;
        }
    }
    double usual = rt_median(memcpy(scratch, powers, size * sizeof *powers), cells);
    for (int lag = 0; lag < cells; lag++)
        scratch[lag] = rt_power(sums[lag] / (float)count);
    /* Responses that are alike count as one. An exponential's median is ln 2 of its mean. */
    double draws = rt_clamp(usual * M_LN2 / rt_median(scratch, cells), 1, (double)count);
    /* Chance passes this at under one lag in 10^7. For many draws it nears 2, where a copy adds 0.3
     * dB to the delays that it lands on. */
    double limit = fmax(usual, 1) * (2 + 6 / sqrt(draws) + 10 / draws);
    for (int period = 2; 1.0 / period > MOST_BAD_SHARE; period++)
        if (recurs(powers, cells, limit, period))
            return !rt_fail(campaign->error, ROOMTAIL_BAD_INPUT,
                            "the gain or phase has a fault that recurs every %d points, as when "
                            "sweeps are interleaved or points drop out. That copies the room to "
                            "other delays, where it would pass for echoes; take each trace in one "
                            "sweep",
                            period);
    return true;
}

bool rt_mend_seams(rt_campaign *campaign)
{
    size_t count = campaign->points, positions = campaign->positions;
    double complex *pairs = rt_campaign_allocate(campaign, 2 * count, sizeof *pairs);
    double *reals = rt_campaign_allocate(campaign, 3 * count, sizeof *reals);
    bool *bad = rt_campaign_allocate(campaign, positions * count, sizeof *bad), again = true;
    if (!pairs || !reals || !bad)
        return false;
    predictor self = {campaign,
                      count,
                      .bad = bad,
                      .errors = pairs,
                      .sums = pairs + count,
                      .scores = reals,
                      .usual = reals + count,
                      .steps_db = reals + 2 * count};
    find_comb(&self);
    for (int round = 0; round < ROUNDS && again; round++) {
        fit_filter(&self);
        /* Until a seam's step is mended, its neighbours stand out too. So every other round only
         * mends. */
        again = round % 2 || find_seams(&self);
        if (round > 0)
            mend_steps(&self, 0, positions);
        for (size_t p = 0; p < positions; p++) {
            again |= mend_points(&self, p);
            if (round > 1 && memchr(bad + p * count, true, count)) /* what is left is its own */
                mend_steps(&self, p, 1);
        }
        again |= round > 0 && round < LEAST_ROUNDS; /* what is mended is refined as well */
    }
    return report(&self) && refuse_copies(campaign);
}
