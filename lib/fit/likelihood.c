#include "fit/likelihood.h"

#include <string.h>

#include "base/row_sums.h"
#include "base/simd.h"
#include "base/solve.h"
#include "base/vectors.h"

enum {
    TAPS = RT_EARLY_TAPS + RT_LATE_TERMS,
    CELLS_BEFORE = 6,     /* of the late terms: they wrap round to before the early taps */
    FIRST_LATE_CELL = 42, /* 550 ns */
    CORRELATION = 128,    /* points, which hold the lags of both signs */
};

/* About as close as 53 subcarriers resolve, from before a faint first copy on. */
static const double FIRST_TAP_NS = -187.5, TAP_NS = 62.5;

/* Rooms are not exactly the model, and alignment is not exact: 0.15 dB. */
static const double MODEL_ERROR = 0.035;

/* The receiver leaves this much of the L-LTF's guard for paths after the first strong one. */
static const double TRAINING_REACH_NS = 1400;

/* Speckle seldom passes this many times the expected power: one look in 50. */
static const double MOST_SPECKLE = 4;

static int cell_of(int late_term)
{
    return 2 * late_term + (late_term < CELLS_BEFORE ? 0 : FIRST_LATE_CELL - 2 * CELLS_BEFORE);
}

/* A tap is a channel's inner product with this. */
static void make_tap(double delay_ns, double complex tap[RT_BINS])
{
    memset(tap, 0, RT_BINS * sizeof *tap);
    rt_add_field(tap, 1, delay_ns);
    for (int k = 0; k < RT_BINS; k++)
        tap[k] *= rt_hann(k);
}

static rt_response narrowed(const double complex bins[RT_BINS])
{
    rt_response response = {0};
    for (int k = 0; k < RT_BINS; k++)
        response.at[k] = bins[k];
    return response;
}

bool rt_likelihood_init(rt_likelihood *self, roomtail_error *error)
{
    double complex tap[RT_BINS], blur[RT_BINS] = {0}; /* the Hann window's autocorrelation */
    make_tap(0, tap);
    for (int m = 0; m < RT_BINS; m++)
        for (int k = 0; k + m < RT_BINS; k++)
            blur[m] += (m ? 2 : 1) * tap[k] * tap[k + m];
    for (int j = 0; j < RT_CELLS; j++) {
        double complex turns[RT_BINS] = {0};
        make_tap(rt_cell_ns(j), tap);
        self->cells[j] = narrowed(tap);
        rt_add_path(turns, 1, rt_cell_ns(j));
        for (int m = 0; m < RT_BINS; m++) {
            self->cell_weights[j][2 * m] = creal(blur[m] * turns[m]);
            self->cell_weights[j][2 * m + 1] = cimag(blur[m] * turns[m]);
        }
    }
    for (int n = 0; n < RT_LATE_TERMS; n++) {
        self->taps[RT_EARLY_TAPS + n] = self->cells[cell_of(n)];
        for (int part = 0; part < RT_LAG_PARTS; part++)
            self->projection[part][RT_EARLY_TERMS + n] = self->cell_weights[cell_of(n)][part];
    }
    return rt_fft_init(&self->correlator, CORRELATION, FFTW_BACKWARD, error);
}

void rt_likelihood_free(rt_likelihood *self)
{
    rt_fft_free(&self->correlator);
}

/* A Hermitian matrix as real terms with the same sum of squares. */
static void put(double *terms, int a, int b, double complex element)
{
    terms[b * RT_EARLY_TAPS + a] = M_SQRT2 * cimag(element);
    terms[a * RT_EARLY_TAPS + b] = (a == b ? 1 : M_SQRT2) * creal(element);
}

/* The early taps, mixed so that they would be white under the model covariance, with the bumps that
 * the looks cannot average out. Squared errors of their covariance then sum to a chi-square. */
RT_KERNEL static void whiten(const rt_model_covariance *expected,
                             const rt_sample_covariance *sample, double looks,
                             double complex taps[RT_EARLY_TAPS][RT_BINS])
{
    rt_model_covariance bumpy = *expected;
    double complex covariance[RT_EARLY_TAPS][RT_EARLY_TAPS] = {0};
    for (int j = 0; j < RT_CELLS; j++)
        rt_add_cell(bumpy.lags, sqrt(looks) * sample->distortion[j], j);
    double complex through[RT_BINS][RT_EARLY_TAPS] = {0};
    for (int a = 0; a < RT_EARLY_TAPS; a++)
        make_tap(FIRST_TAP_NS + a * TAP_NS, taps[a]);
    for (int k = 0; k < RT_BINS; k++) {
        for (int l = 0; l < RT_BINS; l++) {
            double complex element = rt_covariance_at(&bumpy, k, l);
            for (int b = 0; b < RT_EARLY_TAPS; b++)
                through[k][b] += element * taps[b][l];
        }
        for (int a = 0; a < RT_EARLY_TAPS; a++)
            for (int b = 0; b < RT_EARLY_TAPS; b++)
                covariance[a][b] += taps[a][k] * conj(through[k][b]);
    }
    rt_cholesky(covariance[0], RT_EARLY_TAPS);
    rt_solve_lower(covariance[0], RT_EARLY_TAPS, taps[0], RT_BINS);
}

/* Element (a, b) takes each lag by the two taps' correlation at it. */
static void project_early(rt_likelihood *self)
{
    const rt_fft *fft = &self->correlator;
    float complex spectra[RT_EARLY_TAPS][CORRELATION];
    memset(fft->in, 0, sizeof *spectra);
    for (int a = 0; a < RT_EARLY_TAPS; a++) {
        memcpy(fft->in, self->taps[a].at, sizeof self->taps[a].at);
        rt_fft_run(fft);
        memcpy(spectra[a], fft->out, sizeof *spectra);
    }
    for (int a = 0; a < RT_EARLY_TAPS; a++) {
        for (int b = 0; b <= a; b++) {
            rt_times_conjugate(fft->in, spectra[b], spectra[a], CORRELATION);
            rt_fft_run(fft);
            for (int m = 0; m < RT_BINS; m++) {
                double complex across = fft->out[m] / CORRELATION;
                double complex mirrored = m ? fft->out[CORRELATION - m] / CORRELATION : 0;
                put(self->projection[2 * m], a, b, across + mirrored);
                put(self->projection[2 * m + 1], a, b, m ? I * (across - mirrored) : 0);
            }
        }
    }
}

static void set_early(rt_likelihood *self, const rt_sample_covariance *sample,
                      const rt_model_covariance *expected)
{
    double complex taps[RT_EARLY_TAPS][RT_BINS];
    double looks = 1 / (1 / sample->looks + MODEL_ERROR * MODEL_ERROR), trace = 0;
    whiten(expected, sample, looks, taps);
    for (int a = 0; a < RT_EARLY_TAPS; a++)
        self->taps[a] = narrowed(taps[a]);
    project_early(self);
    for (int b = 0; b < RT_EARLY_TAPS; b++) {
        rt_response tap = {0}, through = {0}; /* the covariance of each bin with that tap */
        for (int k = 0; k < RT_BINS; k++)
            tap.at[k] = conj(taps[b][k]);
        for (int k = 0; k < RT_BINS; k++)
            through.at[k] = rt_inner(sample->rows[k].at, tap.at, RT_PADDED_BINS);
        for (int a = b; a < RT_EARLY_TAPS; a++)
            put(self->measured, a, b, rt_inner(through.at, self->taps[a].at, RT_PADDED_BINS));
        trace += fmin(self->measured[b * RT_EARLY_TAPS + b], 1);
    }
    self->early_weight = looks;
    self->degrees[RT_EARLY] = trace * trace;
}

/* The chains' copies of a single echo keep their phases, and add as fields. The model adds them as
 * powers, which is right only as a mean over all phases. Finds the share by which those phases may
 * move each cell. */
static void find_speckle(const rt_likelihood *self, const rt_model *model, double speckle[RT_CELLS])
{
    rt_model bare = *model;
    double profile[RT_CELLS], without[RT_CELLS];
    rt_likelihood_profile(self, model, profile);
    bare.echo_count = 0;
    rt_likelihood_profile(self, &bare, without);
    for (int j = 0; j < RT_CELLS; j++)
        speckle[j] = rt_speckle_of_copies(model) * (1 - without[j] / profile[j]);
}

static rt_windows find_windows(const rt_sample_covariance *sample)
{
    double share = 0, reach_ns = 0, first_ns = 0, timed = 0, tapered = 0;
    for (int n = 0; n < sample->count; n++) {
        const rt_look *look = sample->picks[n].look;
        share += look->data_share;
        reach_ns += look->data_share * look->data_reach_ns;
        tapered += look->tapered;
        if (look->data_error > 0) {
            first_ns += look->first_path_ns - sample->alignments[n].timing_ns;
            timed++;
        }
    }
    first_ns = timed > 0 ? first_ns / timed : 0;
    return (rt_windows){.training_reach_ns = first_ns + TRAINING_REACH_NS,
                        .data_reach_ns = first_ns + (share > 0 ? reach_ns / share : 0),
                        .data_share = share / sample->count,
                        .tapered_share = tapered / sample->count};
}

void rt_likelihood_set(rt_likelihood *self, const rt_sample_covariance *sample,
                       const rt_model_covariance *expected, const rt_model *model)
{
    double speckle[RT_CELLS] = {0};
    if (model && model->echo_count && model->csd->count > 1)
        find_speckle(self, model, speckle);
    self->windows = find_windows(sample);
    set_early(self, sample, expected);
    self->degrees[RT_LATE] = RT_LATE_TERMS * 2 * RT_CELL_NS / RT_SPECKLE_NS;
    for (int n = 0; n < RT_LATE_TERMS; n++) {
        double power = sample->profile[cell_of(n)], floor = sample->floor;
        /* Near the floor the weight must not follow the cell, or high ones would count more. */
        double bumps =
            hypot(sample->distortion[cell_of(n)] / fmax(power - floor, floor), speckle[cell_of(n)]);
        self->measured[RT_EARLY_TERMS + n] = power;
        self->late_weights[n] = 2 * RT_CELL_NS / RT_SPECKLE_NS /
                                (1 / sample->looks + MODEL_ERROR * MODEL_ERROR + bumps * bumps);
    }
}

/* The fields move the direct path alone, and no lag. */
static bool is_field(int parameter)
{
    return parameter >= RT_FIELD && parameter < RT_ECHO;
}

/* Nor does the growth, which only the prior and the extrapolation know. */
static bool moves_lags(int parameter)
{
    return !is_field(parameter) && parameter != RT_GROWTH;
}

/* The terms of the lags, and then those of their `derivatives`, if any are given. In double
 * precision: a profile spans more than a float's 70 dB. */
static void project(const rt_likelihood *self, const rt_model *model,
                    const double complex lags[RT_BINS], double complex (*derivatives)[RT_BINS],
                    double (*terms)[RT_PADDED_TERMS])
{
    _Static_assert(RT_PADDED_TERMS % RT_STRIP == 0, "whole strips");
    const double *sets[1 + RT_PARAMETERS] = {(const double *)lags};
    int count = 1;
    for (int parameter = 0; derivatives && parameter < RT_RAY + model->ray_count; parameter++)
        if (rt_model_has(model, parameter) && moves_lags(parameter))
            sets[count++] = (const double *)derivatives[parameter];
    rt_sum_rows(sets, count, (const double *)self->projection, RT_LAG_PARTS, RT_PADDED_TERMS,
                (double *)terms);
}

static void through_taps(const rt_likelihood *self, const double complex bins[RT_BINS],
                         double complex taps[TAPS])
{
    rt_response channel = narrowed(bins);
    for (int n = 0; n < TAPS; n++)
        taps[n] = rt_inner(channel.at, self->taps[n].at, RT_PADDED_BINS);
}

/* Adds the terms of x y* + y x*, with x times `gain`. */
RT_KERNEL static void add_outer(const double complex x[TAPS], double complex gain,
                                const double complex y[TAPS], double terms[RT_TERMS])
{
    double early[RT_EARLY_TERMS];
    for (int a = 0; a < RT_EARLY_TAPS; a++)
        for (int b = 0; b <= a; b++)
            put(early, a, b, gain * x[a] * conj(y[b]) + y[a] * conj(gain * x[b]));
    for (int n = 0; n < RT_EARLY_TERMS; n++)
        terms[n] += early[n];
    for (int n = RT_EARLY_TAPS; n < TAPS; n++)
        terms[RT_EARLY_TERMS - RT_EARLY_TAPS + n] += 2 * creal(gain * x[n] * conj(y[n]));
}

/* The signed root of the deviance of a mean of exponential variables, at `ratio` times what is
 * expected, and its slope in ln(ratio). Beyond what speckle gives, the
 * deviance grows only with the logarithm, lest one echo that the model lacks overturn it. */
static double root_deviance(double ratio, double *slope)
{
    double logarithm = log(ratio), beyond = logarithm - log(MOST_SPECKLE), edge = MOST_SPECKLE - 1;
    if (fabs(logarithm) < 1e-4) {
        *slope = 1;
        return logarithm;
    }
    double root =
        copysign(sqrt(beyond < 0 ? 2 * (ratio - 1 - logarithm)
                                 : 2 * (edge - log(MOST_SPECKLE)) + beyond * (2 * edge + beyond)),
                 logarithm);
    *slope = (beyond < 0 ? ratio - 1 : edge + beyond) / root;
    return root;
}

/* The derivative of the direct path's terms by the onset, or by a part of one chain's field. A Q
 * part follows its I part, whose `taps` it uses again. */
static void derive_direct(const rt_likelihood *self, const rt_model *model,
                          const rt_model_covariance *expected, const double complex direct[TAPS],
                          int parameter, double complex taps[TAPS], double terms[RT_TERMS])
{
    double complex bins[RT_BINS] = {0};
    bool quadrature = parameter != RT_ONSET && (parameter - RT_FIELD) % 2;
    if (parameter == RT_ONSET)
        for (int k = 0; k < RT_BINS; k++)
            bins[k] = -I * RT_BEAT * (k - RT_EDGE) * expected->direct[k];
    else if (!quadrature)
        rt_add_field(bins, 1,
                     model->p[RT_ONSET] + model->csd->shift_ns[(parameter - RT_FIELD) / 2]);
    if (!quadrature)
        through_taps(self, bins, taps);
    add_outer(taps, quadrature ? I : 1, direct, terms);
}

void rt_likelihood_residuals(const rt_likelihood *self, const rt_model *model,
                             const double dispersion[RT_PARTS], double *residuals, double *columns,
                             int stride)
{
    rt_model_covariance expected;
    double complex derivatives[RT_PARAMETERS][RT_BINS], direct[TAPS], taps[TAPS] = {0};
    double projected[1 + RT_PARAMETERS][RT_PADDED_TERMS], slopes[RT_TERMS], *terms = projected[0];
    bool coherent = model->csd->count > 1;
    rt_model_evaluate(model, &expected, columns ? derivatives : NULL);
    project(self, model, expected.lags, columns ? derivatives : NULL, projected);
    if (coherent) {
        through_taps(self, expected.direct, direct);
        add_outer(direct, 0.5, direct, terms);
    }
    for (int n = 0; n < RT_EARLY_TERMS; n++) {
        slopes[n] = sqrt(self->early_weight / dispersion[RT_EARLY]);
        residuals[n] = slopes[n] * (terms[n] - self->measured[n]);
    }
    for (int n = RT_EARLY_TERMS; n < RT_TERMS; n++) {
        double root = sqrt(self->late_weights[n - RT_EARLY_TERMS] / dispersion[RT_LATE]),
               power = fmax(terms[n], 1e-14);
        residuals[n] = -root * root_deviance(self->measured[n] / power, &slopes[n]);
        slopes[n] *= root / power;
    }
    for (int parameter = 0, next = 1; columns && parameter < RT_RAY + model->ray_count;
         parameter++) {
        if (!rt_model_has(model, parameter))
            continue;
        terms =
            moves_lags(parameter) ? projected[next++] : memset(projected[0], 0, sizeof *projected);
        if (is_field(parameter) || (coherent && parameter == RT_ONSET))
            derive_direct(self, model, &expected, direct, parameter, taps, terms);
        for (int n = 0; n < RT_TERMS; n++)
            columns[n] = slopes[n] * terms[n];
        columns += stride;
    }
}

void rt_likelihood_profile(const rt_likelihood *self, const rt_model *model,
                           double profile[RT_CELLS])
{
    rt_model_covariance expected;
    rt_model_evaluate(model, &expected, NULL);
    rt_response direct = narrowed(expected.direct);
    double powers[RT_CELLS];
    rt_dot_rows((const double *)expected.lags, self->cell_weights[0], RT_CELLS, RT_LAG_PARTS,
                RT_LAG_PARTS, powers);
    for (int j = 0; j < RT_CELLS; j++)
        profile[j] = fmax(powers[j], 1e-15) +
                     rt_power(rt_inner(direct.at, self->cells[j].at, RT_PADDED_BINS));
}
