#include "fit/room_model.h"

#include <string.h>

#include "base/simd.h"

static const double EARLY_KNOT_NS[RT_EARLY_KNOTS] = {0, 70, 150, 260};

static const double LONGEST_RISE_NS = 400; /* twice the slowest onset in the study */

static const double MOST_GROWTH = 0.4; /* a power law of 2.5; one of 1 would hold endless power */

/* Closer knots than this would only follow the speckle. */
static const double KNOT_SPACING_NS = 150;

/* The shifts are those of IEEE Std 802.11-2020, Table 21-10. Chains get equal power, but their
 * antennas face different ways. So of two, either may be much weaker: real access points show
 * both cases. */
const rt_csd_table rt_csd_tables[RT_CSD_TABLES] = {
    {1, {0}, 0, 0, 0},
    {2, {0, -200}, 0, 2.5, 2},
    {2, {0, -200}, -18, 4, 5},
    {2, {0, -200}, 18, 4, 5},
    {3, {0, -100, -200}, 0, 2, 5},
    {4, {0, -50, -100, -150}, 0, 2, 3},
    {5, {0, -175, -25, -50, -75}, 0, 2, 12},
    {6, {0, -200, -25, -150, -175, -125}, 0, 2, 11},
    {7, {0, -200, -150, -25, -175, -75, -50}, 0, 2, 12},
    {8, {0, -175, -150, -125, -25, -100, -50, -200}, 0, 2, 8},
};

double rt_csd_earliest_ns(const rt_csd_table *csd)
{
    double earliest = 0;
    for (int c = 0; c < csd->count; c++)
        earliest = fmin(earliest, csd->shift_ns[c]);
    return earliest;
}

/* Wherever a minimiser strays, powers stay finite. */
static double bounded_exp(double exponent)
{
    return exp(rt_clamp(exponent, -80, 10));
}

double rt_window_gain(const rt_windows *self, double delay_ns)
{
    const double least = 0.3;
    double missed = rt_clamp((delay_ns - self->training_reach_ns) / (2 * RT_PERIOD_NS), 0, 1);
    double training = 1 - missed + self->tapered_share * sin(RT_TWO_PI * missed) / RT_TWO_PI;
    double data = 1 - rt_clamp((delay_ns - self->data_reach_ns) / RT_PERIOD_NS, 0, 1);
    double both = fmax(training + self->data_share * (data - training), least);
    return both * both;
}

bool rt_model_has(const rt_model *model, int parameter)
{
    int chains = model->csd->count;
    if (parameter >= RT_RAY)
        return parameter < RT_RAY + model->ray_count;
    if (parameter >= RT_ECHO)
        return parameter < RT_ECHO + 2 * model->echo_count;
    if (parameter >= RT_FIELD)
        return chains > 1 && parameter < RT_FIELD + 2 * chains;
    if (parameter >= RT_SHARE)
        return parameter < RT_SHARE + chains - 1;
    return parameter < RT_KNOT + model->knot_count;
}

void rt_model_shares(const rt_model *model, double shares[RT_MOST_CHAINS])
{
    double sum = shares[0] = 1;
    for (int c = 1; c < model->csd->count; c++)
        sum += shares[c] = bounded_exp(model->p[RT_SHARE + c - 1]);
    for (int c = 0; c < model->csd->count; c++)
        shares[c] /= sum;
}

double rt_model_mean_shift_ns(const rt_model *model, double decay_ns)
{
    double shares[RT_MOST_CHAINS], sum = 0, moment = 0;
    rt_model_shares(model, shares);
    for (int c = 0; c < model->csd->count; c++) {
        double part = shares[c] * exp(model->csd->shift_ns[c] / decay_ns);
        sum += part;
        moment += part * model->csd->shift_ns[c];
    }
    return moment / sum;
}

double rt_copies_error(const rt_model *model)
{
    const rt_csd_table *csd = model->csd;
    double shares[RT_MOST_CHAINS], variance = 0;
    rt_model_shares(model, shares);
    for (int a = 0; a < csd->count; a++) {
        for (int b = 0; b < a; b++) {
            double turn = RT_BEAT * RT_BINS / 2 * (csd->shift_ns[a] - csd->shift_ns[b]);
            variance += 2 * shares[a] * shares[b] * pow(sin(turn) / turn, 2);
        }
    }
    return sqrt(variance);
}

double rt_model_echo_power(const rt_model *model, int echo)
{
    const double *own = &model->p[RT_ECHO + 2 * echo];
    return bounded_exp(own[0]) / rt_window_gain(&model->windows, model->p[RT_ONSET] + own[1]);
}

double rt_model_rise_ns(const rt_model *model)
{
    return rt_clamp(exp(model->p[RT_RISE]), 1, LONGEST_RISE_NS);
}

double rt_model_growth(const rt_model *model)
{
    return fmin(bounded_exp(model->p[RT_GROWTH]), MOST_GROWTH);
}

double complex rt_model_field(const rt_model *model, int chain)
{
    const double *parts = &model->p[RT_FIELD + 2 * chain];
    return model->csd->count > 1 ? CMPLX(parts[0], parts[1]) : 0;
}

static double slope_after(const rt_model *model, const double *levels, int knot)
{
    double slope =
        (levels[knot + 1] - levels[knot]) / (model->knot_ns[knot + 1] - model->knot_ns[knot]);
    return knot + 2 < model->knot_count ? slope : fmin(slope, -1 / RT_LONGEST_DECAY_NS);
}

double rt_model_log_density(const rt_model *model, double delay_ns)
{
    int knot = 0;
    while (knot + 2 < model->knot_count && model->knot_ns[knot + 1] < delay_ns)
        knot++;
    double slope = slope_after(model, &model->p[RT_KNOT], knot), growth = rt_model_growth(model);
    double level = model->p[RT_KNOT + knot] + slope * (delay_ns - model->knot_ns[knot]);
    double past_ns = delay_ns - model->knot_ns[model->knot_count - 1];
    if (past_ns <= 0)
        return level;
    double decay_ns = -1 / slope + growth * (model->knot_ns[knot + 1] - model->knot_ns[knot]) / 2;
    return level - slope * past_ns - log1p(growth * past_ns / decay_ns) / growth;
}

/* One knot lies past the end, so that the slope can change there. */
void rt_model_set_knots(rt_model *model, double end_ns)
{
    const rt_model old = *model;
    const double from_ns = EARLY_KNOT_NS[RT_EARLY_KNOTS - 1];
    int late = (int)rt_clamp(round((end_ns - from_ns) / KNOT_SPACING_NS), 0,
                             RT_MOST_KNOTS - RT_EARLY_KNOTS - 1);
    double spacing_ns = late ? (end_ns - from_ns) / late : KNOT_SPACING_NS;
    model->knot_count = RT_EARLY_KNOTS + late + 1;
    for (int n = 0; n < model->knot_count; n++) {
        model->knot_ns[n] =
            n < RT_EARLY_KNOTS ? EARLY_KNOT_NS[n] : from_ns + (n - RT_EARLY_KNOTS + 1) * spacing_ns;
        model->p[RT_KNOT + n] = old.knot_count ? rt_model_log_density(&old, model->knot_ns[n]) : 0;
    }
}

/* Adds the transform of exp(broken line) times `sign`, and its derivatives by the levels. Over one
 * piece, with s its slope less j omega, that is the change of the integrand over s. */
RT_KERNEL static void add_line(const rt_model *model, const double *levels, double sign,
                               double complex (*turns)[RT_BINS], double complex lags[RT_BINS],
                               double complex (*by_level)[RT_BINS])
{
    for (int n = 0; n + 1 < model->knot_count && levels[n] > levels[0] - 30; n++) {
        double length_ns = model->knot_ns[n + 1] - model->knot_ns[n];
        double slope = slope_after(model, levels, n);
        slope = fabs(slope) < 1e-7 ? 1e-7 : slope;
        double first = sign * bounded_exp(levels[n]);
        double last =
            n + 2 < model->knot_count ? sign * bounded_exp(levels[n] + slope * length_ns) : 0;
        for (int m = 0; m < RT_BINS; m++) {
            double omega = RT_BEAT * m, size = 1 / (slope * slope + omega * omega);
            double complex over_s = CMPLX(slope * size, omega * size), end = last * turns[n + 1][m];
            double complex whole = (end - first * turns[n][m]) * over_s;
            double complex later = (end - whole * (1 / length_ns)) * over_s;
            lags[m] += whole;
            by_level[n][m] += whole - later;
            by_level[n + 1][m] += later;
        }
    }
}

/* The line, less the same line times exp(-t / rise). */
RT_INLINE void add_diffuse(const rt_model *model, double complex lags[RT_BINS],
                           double complex (*derivatives)[RT_BINS])
{
    double complex turns[RT_MOST_KNOTS][RT_BINS], missing[RT_MOST_KNOTS][RT_BINS];
    double seen[RT_MOST_KNOTS] = {0}, unbuilt[RT_MOST_KNOTS] = {0};
    double rise_ns = rt_model_rise_ns(model);
    memset(turns, 0, model->knot_count * sizeof *turns);
    memset(missing, 0, model->knot_count * sizeof *missing);
    for (int n = 0; n < model->knot_count; n++) {
        rt_add_path(turns[n], 1, model->knot_ns[n]);
        seen[n] = model->p[RT_KNOT + n] +
                  log(rt_window_gain(&model->windows, model->p[RT_ONSET] + model->knot_ns[n]));
        unbuilt[n] = seen[n] - model->knot_ns[n] / rise_ns;
    }
    add_line(model, seen, 1, turns, lags, derivatives + RT_KNOT);
    add_line(model, unbuilt, -1, turns, lags, missing);
    for (int n = 0; n < model->knot_count; n++) {
        for (int m = 0; m < RT_BINS; m++) {
            derivatives[RT_KNOT + n][m] += missing[n][m];
            derivatives[RT_RISE][m] += missing[n][m] * (model->knot_ns[n] / rise_ns);
        }
    }
}

RT_INLINE void by_delay(const double complex lags[RT_BINS], double complex derivative[RT_BINS])
{
    for (int m = 0; m < RT_BINS; m++)
        derivative[m] = RT_BEAT * m * CMPLX(cimag(lags[m]), -creal(lags[m]));
}

RT_INLINE void evaluate_room(const rt_model *model, double complex lags[RT_BINS],
                             double complex (*derivatives)[RT_BINS])
{
    double direct = bounded_exp(model->p[RT_DIRECT]);
    for (int m = 0; m < RT_BINS; m++)
        lags[m] = derivatives[RT_DIRECT][m] = direct;
    if (!model->ray_count)
        add_diffuse(model, lags, derivatives);
    for (int r = 0; r < model->ray_count; r++) {
        double gain = rt_window_gain(&model->windows, model->p[RT_ONSET] + rt_ray_ns(r));
        rt_add_path(derivatives[RT_RAY + r], gain * bounded_exp(model->p[RT_RAY + r]),
                    rt_ray_ns(r));
        for (int m = 0; m < RT_BINS; m++)
            lags[m] += derivatives[RT_RAY + r][m];
    }
    for (int e = RT_ECHO; e < RT_ECHO + 2 * model->echo_count; e += 2) {
        rt_add_path(derivatives[e], bounded_exp(model->p[e]), model->p[e + 1]);
        by_delay(derivatives[e], derivatives[e + 1]);
        for (int m = 0; m < RT_BINS; m++)
            lags[m] += derivatives[e][m];
    }
}

RT_INLINE void multiply(double complex *restrict lags, const double complex *restrict by)
{
    for (int m = 0; m < RT_BINS; m++)
        lags[m] *= by[m];
}

RT_KERNEL static void evaluate(const rt_model *model, rt_model_covariance *expected,
                               double complex derivatives[RT_PARAMETERS][RT_BINS])
{
    double complex unwanted[RT_PARAMETERS][RT_BINS],
        (*by)[RT_BINS] = derivatives ? derivatives : unwanted;
    double complex room[RT_BINS], sender[RT_BINS] = {0}, copies[RT_MOST_CHAINS][RT_BINS];
    double shares[RT_MOST_CHAINS];
    for (int n = 0; n < RT_RAY + model->ray_count; n++)
        if (rt_model_has(model, n))
            memset(by[n], 0, sizeof by[n]);
    evaluate_room(model, room, by);
    rt_model_shares(model, shares);
    *expected = (rt_model_covariance){.floor = bounded_exp(model->p[RT_FLOOR])};
    for (int c = 0; c < model->csd->count; c++) {
        double delay_ns = model->p[RT_ONSET] + model->csd->shift_ns[c];
        memset(copies[c], 0, sizeof copies[c]);
        rt_add_path(copies[c], shares[c], delay_ns);
        rt_add_field(expected->direct, rt_model_field(model, c), delay_ns);
        for (int m = 0; m < RT_BINS; m++)
            sender[m] += copies[c][m];
    }
    for (int m = 0; m < RT_BINS; m++)
        expected->lags[m] = room[m] * sender[m];
    if (derivatives) {
        for (int n = RT_DIRECT; n < RT_RAY + model->ray_count; n++)
            if ((n < RT_SHARE || n >= RT_ECHO) && rt_model_has(model, n))
                multiply(by[n], sender);
        for (int c = 1; c < model->csd->count; c++)
            for (int m = 0; m < RT_BINS; m++)
                by[RT_SHARE + c - 1][m] = room[m] * (copies[c][m] - shares[c] * sender[m]);
        by_delay(expected->lags, by[RT_ONSET]);
        by[RT_FLOOR][0] = expected->floor;
    }
    expected->lags[0] += expected->floor;
}

void rt_model_evaluate(const rt_model *model, rt_model_covariance *expected,
                       double complex derivatives[RT_PARAMETERS][RT_BINS])
{
    evaluate(model, expected, derivatives);
}
