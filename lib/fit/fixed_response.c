#include "fit/fixed_response.h"

#include <string.h>

#include "base/solve.h"
#include "base/statistics.h"
#include "base/vectors.h"

static const int SMOOTH_TERMS = 6; /* the degree of a filter's polynomial */

/* Standard deviations of the response's logarithm. An N210 at 20 MS/s is 11 dB down at the band's
 * edges. Ripple and distortion are under a decibel. A DC blocker with a corner of 100 kHz turns
 * subcarrier k by 0.3 / k radians. */
static const double SMOOTH = 0.3, ROUGH = 0.05, NOTCH = 0.2;

/* Closer to delay 0, a ripple cannot be told from the chains' direct paths, and causes no ISI. */
static const double RIPPLE_FROM_NS = 300;

/* The likelihood is about quadratic over this much of the logarithm. */
static const double LONGEST_STEP = 0.6;

/* Distortion's errors follow an exponential law over the bins, which passes this many times its
 * median on one bin in 4000. */
static const double NOISY = 12;

/* A median under the first means that the floor was taken too high. Only bins within the second's
 * share of the worst are taken at a time, since it spoils its neighbours' predictions. */
static const double LEAST_MEDIAN = 0.25, NEAR_WORST = 1.0 / 3;

/* A notch rings for longer than a guard. Where it changes a bin by more than the first, it leaves
 * this share of that change as noise. */
static const double RINGS = 0.05, RINGING = 0.05;

static bool is_ripple(int cell)
{
    return fabs(rt_cell_ns(cell)) >= RIPPLE_FROM_NS;
}

void rt_response_prior_init(rt_response_prior *self)
{
    const double least = 1e-3, any = 100;
    double complex rough[RT_BINS] = {0}, spread[RT_BINS][RT_BINS];
    for (int j = 0; j < RT_CELLS; j++)
        if (is_ripple(j))
            rt_add_path(rough, ROUGH * ROUGH / RT_CELLS, rt_cell_ns(j));
    for (int a = 0; a < RT_BINS; a++) {
        for (int b = 0; b < RT_BINS; b++) {
            double across = (double)(a - RT_EDGE) * (b - RT_EDGE), term = SMOOTH * SMOOTH;
            spread[a][b] = a >= b ? rough[a - b] : conj(rough[b - a]);
            for (int n = 0; n <= SMOOTH_TERMS; n++, term *= across / (RT_EDGE * RT_EDGE))
                spread[a][b] += term;
            if (across != 0)
                spread[a][b] += NOTCH * NOTCH * (1 / across + (a == b) / (across * across));
            /* The middle bin is filled anew from its neighbours, so it must not hold them back. */
            spread[a][b] += a != b ? 0 : a == RT_EDGE ? any : least * least;
            self->stiffness[a][b] = a == b;
        }
    }
    rt_cholesky(spread[0], RT_BINS);
    rt_solve_lower(spread[0], RT_BINS, self->stiffness[0], RT_BINS);
    rt_solve_upper(spread[0], RT_BINS, self->stiffness[0], RT_BINS);
}

rt_fixed_response rt_dc_blocker(double corner_hz, double cfo_hz)
{
    rt_fixed_response response = {0};
    for (int k = 0; k < RT_BINS; k++) {
        double hz = (k - RT_EDGE) * RT_BIN_HZ + cfo_hz;
        if (k != RT_EDGE)
            response.log[k] =
                -clog(1 - I * corner_hz / copysign(fmax(fabs(hz), corner_hz / 4 + 1), hz));
        double depth = cabs(response.log[k]);
        response.noise[k] = depth > RINGS ? RINGING * depth * depth : 0;
    }
    return response;
}

void rt_add_droop(rt_fixed_response *self, double droop_db)
{
    for (int k = 0; k < RT_BINS; k++) {
        double place = (double)(k - RT_EDGE) / RT_EDGE;
        self->log[k] -= droop_db / RT_DB_PER_LN / 2 * (place * place - 1.0 / 3);
    }
}

/* With Q the model covariance's inverse and S the covariance, a row of Q S from that row of Q. */
static void whiten_row(const rt_sample_covariance *sample, const double complex row[RT_BINS],
                       double complex whitened[RT_BINS])
{
    rt_response inverse = {0};
    for (int b = 0; b < RT_BINS; b++)
        inverse.at[b] = row[b];
    for (int b = 0; b < RT_BINS; b++)
        whitened[b] = rt_inner(inverse.at, sample->rows[b].at, RT_PADDED_BINS);
}

/* One row of the Fisher information, and that bin's gradient. W = 1 - floor Q is the filter that
 * takes the signal out of the noise. A look's log-likelihood rises along the diagonal of
 * (Q S - 1) W. The middle bin was filled under an earlier model, whose errors would pass for a
 * notch, so Q is that of the other bins alone. */
static double complex score_bin(const rt_sample_covariance *sample,
                                const rt_model_covariance *expected, const rt_aligner *aligner,
                                int a, double complex information[RT_BINS])
{
    const double complex *middle = aligner->unheard[0];
    double complex inverse[RT_BINS], whitened[RT_BINS], gradient = 0;
    for (int b = 0; b < RT_BINS; b++)
        inverse[b] = aligner->inverse[a][b] - conj(middle[a]) * middle[b];
    whiten_row(sample, inverse, whitened);
    for (int b = 0; b < RT_BINS; b++) {
        const bool same = a == b && a != RT_EDGE;
        double complex filter = same - expected->floor * inverse[b];
        double complex signal =
            rt_covariance_at(expected, a, b) - expected->floor * (filter + same);
        gradient += (whitened[b] - same) * conj(filter);
        information[b] = inverse[b] * conj(signal) + filter * conj(filter);
    }
    return gradient;
}

/* The error of predicting bin k from the rest has a variance of (Q S Q)kk / Qkk^2, where 1 / Qkk is
 * expected. A bad bin spoils its neighbours' predictions too, but less. */
bool rt_fixed_response_find_noise(rt_fixed_response *self, const rt_sample_covariance *sample,
                                  const rt_aligner *aligner)
{
    double ratios[RT_BINS], sorted[RT_BINS], worst = 0;
    for (int k = 0; k < RT_BINS; k++) {
        double complex whitened[RT_BINS], sum = 0;
        whiten_row(sample, aligner->inverse[k], whitened);
        for (int b = 0; b < RT_BINS; b++)
            sum += whitened[b] * aligner->inverse[b][k];
        sorted[k] = ratios[k] =
            k == RT_EDGE ? 1 : fmax(creal(sum) / creal(aligner->inverse[k][k]), 0);
        worst = fmax(worst, ratios[k]);
    }
    double limit = fmax(NOISY * fmax(rt_median(sorted, RT_BINS), LEAST_MEDIAN), NEAR_WORST * worst);
    for (int k = 0; k < RT_BINS; k++)
        if (ratios[k] > limit)
            self->noise[k] += NOISY * ratios[k] / creal(aligner->inverse[k][k]);
    return worst > limit;
}

double rt_fixed_response_improve(rt_fixed_response *self, const rt_response_prior *prior,
                                 const rt_sample_covariance *sample,
                                 const rt_model_covariance *expected, const rt_aligner *aligner)
{
    const double looks = sample->looks;
    double complex step[RT_BINS], curvature[RT_BINS][RT_BINS], mean = 0;
    double complex common_slope = 0;
    double gain = 0, longest = 0, common_curvature = 0;
    for (int a = 0; a < RT_BINS; a++) {
        step[a] = score_bin(sample, expected, aligner, a, curvature[a]);
        for (int b = 0; b < RT_BINS; b++) {
            curvature[a][b] += prior->stiffness[a][b] / looks;
            step[a] -= prior->stiffness[a][b] / looks * self->log[b];
            common_curvature += creal(curvature[a][b]);
        }
        common_slope += step[a];
    }
    /* A factor common to all bins is only the level, which the model covariance overstates. It is
     * no response, and the step leaves it out. */
    gain = -2 * looks * creal(common_slope * conj(common_slope)) / common_curvature;
    if (!rt_cholesky(curvature[0], RT_BINS))
        return 0;
    rt_solve_lower(curvature[0], RT_BINS, step, 1);
    for (int k = 0; k < RT_BINS; k++)
        gain += 2 * looks * creal(step[k] * conj(step[k]));
    rt_solve_upper(curvature[0], RT_BINS, step, 1);
    step[RT_EDGE] = 0;
    for (int k = 0; k < RT_BINS; k++)
        mean += step[k] / ROOMTAIL_SUBCARRIERS;
    for (int k = 0; k < RT_BINS; k++)
        longest = fmax(longest, cabs(step[k] - mean));
    double length = fmin(1, LONGEST_STEP / longest);
    if (!isfinite(gain) || !(length > 0))
        return 0;
    for (int k = 0; k < RT_BINS; k++)
        self->log[k] += (step[k] - mean) * length;
    self->log[RT_EDGE] = (self->log[RT_EDGE - 1] + self->log[RT_EDGE + 1]) / 2;
    self->looks = looks;
    return gain;
}

double rt_fixed_response_invert(const rt_fixed_response *self, rt_response *correction)
{
    double nll = 0;
    *correction = (rt_response){0};
    for (int k = 0; k < RT_BINS; k++) {
        correction->at[k] = cexp(-self->log[k]);
        nll += 2 * creal(self->log[k]);
    }
    return nll;
}

double rt_fixed_response_echoes(const rt_fixed_response *self, const double profile[RT_CELLS],
                                double looks, int *bin)
{
    const double over_chance = 6;
    double complex rough[RT_BINS] = {0}, windowed[RT_BINS];
    double power = 0;
    for (int k = 0; k < RT_BINS; k++)
        windowed[k] = rt_hann(k) * self->log[k];
    for (int j = 0; j < RT_CELLS; j++) {
        double complex path[RT_BINS] = {0}, tap = 0;
        int turn = j - rt_cell_at(0) + RT_CELLS;
        double information = 0; /* each delay is regressed on the one that much earlier */
        rt_add_field(path, 1, rt_cell_ns(j));
        for (int k = 0; k < RT_BINS; k++)
            tap += windowed[k] * conj(path[k]);
        for (int n = 0; n < RT_CELLS; n += 2)
            information += profile[n] / profile[(n + turn) % RT_CELLS];
        double excess = creal(tap * conj(tap)) -
                        over_chance / (self->looks ? self->looks : looks) / information;
        for (int k = 0; k < RT_BINS && is_ripple(j) && excess > 0; k++)
            rough[k] += tap * path[k];
        power += is_ripple(j) * fmax(excess, 0) * RT_CELL_NS / RT_PATH_WIDTH_NS;
    }
    *bin = 0;
    for (int k = 0; k < RT_BINS; k++)
        *bin = k != RT_EDGE && cabs(rough[k]) > cabs(rough[*bin]) ? k : *bin;
    return power;
}
