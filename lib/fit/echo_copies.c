#include "fit/echo_copies.h"

#include "base/vectors.h"
#include "fit/expectations.h"

/* Two copies are apart, and differ by their antennas' gains. More make a speckle of one look. */
static const double TWO_COPIES = 0.35, MORE_COPIES = 0.8;

/* How far the copies' fields may have misplaced the echo. */
static const double MISPLACED_NS = 30;

void rt_echo_speckle(const rt_model *model, const double echoes[RT_CELLS],
                     const double profile[RT_CELLS], double speckle[RT_CELLS])
{
    int chains = model->pattern->count;
    double share = chains > 2 ? MORE_COPIES : chains == 2 ? TWO_COPIES : 0;
    for (int j = 0; j < RT_CELLS; j++)
        speckle[j] = share * fmin(echoes[j] / profile[j], 1);
}

double rt_copies_error(const rt_model *model)
{
    const rt_pattern *pattern = model->pattern;
    double shares[RT_MOST_CHAINS], variance = 0;
    rt_model_shares(model, shares);
    for (int a = 0; a < pattern->count; a++) {
        for (int b = 0; b < a; b++) {
            double turn = RT_BEAT * RT_BINS / 2 * (pattern->shift_ns[a] - pattern->shift_ns[b]);
            variance += 2 * shares[a] * shares[b] * pow(sin(turn) / turn, 2);
        }
    }
    return sqrt(variance);
}

static void expect_echo(const rt_model *model, int echo, double complex lags[RT_BINS])
{
    const double *own = &model->p[RT_ECHO + 2 * echo];
    double shares[RT_MOST_CHAINS];
    rt_model_shares(model, shares);
    for (int c = 0; c < model->pattern->count; c++)
        rt_add_path(lags, exp(fmin(own[0], 10)) * shares[c],
                    model->p[RT_ONSET] + model->pattern->shift_ns[c] + own[1]);
}

/* One step of expectation and maximisation. With C the covariance that is expected, E the echo's
 * part of it and S the measured one, G = E C^-1 picks the echo out of a look, and its power changes
 * by the trace of G (S - C) G*. Where it stands well over the tail, that is all the way. */
rt_echo_level rt_weigh_echo(const rt_model *model, int echo, const rt_covariance *measured)
{
    static const double no_narrow_noise[RT_BINS];
    rt_expectation expected, own = {0};
    rt_aligner aligner;
    rt_model_expect(model, &expected, NULL);
    expect_echo(model, echo, own.lags);
    for (int m = 0; m < RT_BINS; m++) {
        double blurred = exp(-pow(RT_BEAT * m * MISPLACED_NS, 2) / 2);
        expected.lags[m] -= own.lags[m] * (1 - blurred);
        own.lags[m] *= blurred;
    }
    rt_expect_flaws(&expected);
    rt_aligner_init(&aligner, &expected, no_narrow_noise);

    double picked = 0, expected_picked = 0, power = RT_BINS * creal(own.lags[0]);
    for (int a = 0; a < RT_BINS; a++) {
        double complex row[RT_BINS] = {0};
        rt_response picker = {0};
        for (int k = 0; k < RT_BINS; k++) {
            double complex element = rt_expected(&own, a, k);
            for (int b = 0; b < RT_BINS; b++)
                row[b] += element * aligner.inverse[k][b];
        }
        for (int b = 0; b < RT_BINS; b++)
            picker.at[b] = row[b];
        for (int b = 0; b < RT_BINS; b++) {
            picked += creal(row[b] * rt_inner(measured->rows[b].at, picker.at, RT_PADDED_BINS));
            expected_picked += creal(row[b] * rt_expected(&own, b, a));
        }
    }
    double hidden = rt_clamp(1 - expected_picked / power, 0, 1);
    return (rt_echo_level){rt_clamp(picked / power + hidden, 0.1, 10),
                           hypot(rt_copies_error(model), hidden * MORE_COPIES)};
}
