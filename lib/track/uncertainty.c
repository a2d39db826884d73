/* Each figure is linearised in the profile, through the fit. Its variance then has two parts: the
 * scatter of that linear function over the looks, which more looks reduce, and the errors of the
 * cells that they do not. */
#include "track/uncertainty.h"

#include <string.h>

#include "base/simd.h"

enum {
    PAIR = 2, /* cells are nudged in pairs: neighbours say nearly the same */
    PAIRS = RT_CELLS / PAIR,
};

static const double NUDGE = 0.01;

/* The scatter of a few looks is itself uncertain, so Rayleigh fading's counts as this many more. */
static const double PRIOR_LOOKS = 6;

/* The radios' filters move the apparent first arrival by a few ns. */
static const double ONSET_ERROR_NS = 3;

/* An echo's harm rises in steps of a sample, which the figures smooth over a cell. */
static const double ECHO_ERROR_NS = 7;

/* A direct path that stands in for a shift d of the onset is wrong by about d^2 / (100 ns x decay),
 * which shows once it passes the scatter. It can only shift one way, hence the third. */
static double onset_spread_ns(const rt_model *model, const rt_evidence *evidence)
{
    double decay_ns = exp(model->p[model->has_early ? RT_EARLY_DECAY : RT_TAIL_DECAY]);
    return sqrt(100 * decay_ns / sqrt(evidence->looks)) / 3;
}

/* slopes[f][k] is figure f's change per relative change of pair k, and loose[f] its change by the
 * onset's spread. */
static bool linearise(const rt_reading *reading, const rt_model *model, const rt_evidence *evidence,
                      const double figures[RT_FIGURES], float slopes[RT_FIGURES][PAIRS],
                      float loose[RT_FIGURES])
{
    double response[RT_CELLS + 1][RT_PARAMETERS], power[RT_CELLS + 1];
    double moved[RT_FIGURES];
    if (!rt_fit_response(model, evidence, reading->renderer, onset_spread_ns(model, evidence),
                         response))
        return false;
    for (int k = 0; k <= PAIRS; k++) {
        rt_model nudged = *model;
        memcpy(power, evidence->power, sizeof evidence->power);
        power[RT_CELLS] = 0;
        for (int j = PAIR * k; j < PAIR * (k + 1) && j <= RT_CELLS; j++) {
            power[j] *= 1 + NUDGE;
            for (int p = 0; p < RT_PARAMETERS; p++)
                nudged.p[p] += NUDGE * response[j][p];
        }
        rt_read_figures(reading, &nudged, power, moved);
        for (int f = 0; f < RT_FIGURES; f++)
            *(k < PAIRS ? &slopes[f][k] : &loose[f]) = (moved[f] - figures[f]) / NUDGE;
    }
    return true;
}

/* Of errors with these variances, that are alike within the window's speckle. */
static double spread_variance(const float slopes[PAIRS], const double *cell_variance)
{
    const double alike[] = {1, 0.55, 0.09}; /* |rho|^2 of Hann taps 0, 50 and 100 ns apart */
    double scaled[PAIRS], sum = 0;
    for (int k = 0; k < PAIRS; k++)
        scaled[k] = slopes[k] * (cell_variance ? sqrt(cell_variance[PAIR * k]) : 1);
    for (int k = 0; k < PAIRS; k++)
        for (int n = -2; n <= 2; n++)
            sum += alike[n < 0 ? -n : n] * scaled[k] * scaled[(k + n + PAIRS) % PAIRS];
    return fmax(sum, 0);
}

RT_KERNEL static void scatter_over_looks(const rt_profile *profile, float slopes[RT_FIGURES][PAIRS],
                                         double squares[RT_FIGURES])
{
    float per_mean[RT_CELLS], relative[PAIRS];
    for (int j = 0; j < RT_CELLS; j++)
        per_mean[j] = 1 / profile->mean[j] / PAIR;
    for (int n = 0; n < profile->count; n++) {
        const float complex *taps = profile->taps[n];
        for (int k = 0; k < PAIRS; k++)
            relative[k] = rt_power(taps[2 * k]) * per_mean[2 * k] +
                          rt_power(taps[2 * k + 1]) * per_mean[2 * k + 1] - 1;
        for (int f = 0; f < RT_FIGURES; f++) {
            double effect = rt_dot(slopes[f], relative, PAIRS);
            squares[f] += effect * effect;
        }
    }
}

/* Student's 97.5% point, within 1% from 5 degrees of freedom. */
static double student(double freedom)
{
    return 1.96 + 2.4 / freedom + 3.2 / (freedom * freedom);
}

void rt_half_widths(const rt_reading *reading, const rt_model *model, const rt_evidence *evidence,
                    const rt_profile *profile, const double figures[RT_FIGURES],
                    double half_widths[RT_FIGURES])
{
    float slopes[RT_FIGURES][PAIRS] = {0}, loose[RT_FIGURES] = {0};
    double squares[RT_FIGURES] = {0}, freedom = evidence->looks - 1;
    bool known = linearise(reading, model, evidence, figures, slopes, loose);
    scatter_over_looks(profile, slopes, squares);
    for (int f = 0; f < RT_FIGURES; f++) {
        double seen = squares[f] / profile->count * evidence->looks;
        double per_look =
            (seen + PRIOR_LOOKS * spread_variance(slopes[f], NULL)) / (freedom + PRIOR_LOOKS);
        double onset =
            f == RT_DECAY || !reading->has_tail ? 0 : ONSET_ERROR_NS / exp(model->p[RT_TAIL_DECAY]);
        int guard = (f - RT_SIR) % ROOMTAIL_GUARDS;
        double echoes = f == RT_DECAY ? 0
                                      : rt_echo_harm_change(reading, model, guard, ECHO_ERROR_NS) /
                                            exp(figures[RT_HARM + guard]);
        double variance = echoes * echoes + per_look / evidence->looks +
                          spread_variance(slopes[f], evidence->bias_variance) + onset * onset +
                          loose[f] * loose[f];
        half_widths[f] = known ? student(freedom + 2 * PRIOR_LOOKS) * sqrt(variance) : NAN;
    }
}
