/* One look has some fifteen independent delays, and a window would waste half of them. So this is
 * the Gaussian likelihood of all subcarriers, by which looks are also aligned. It leaves the first
 * arrivals free, and with them the direct paths, chains and filters. After them it expects one
 * exponential. */
#include "fit/decay_curve.h"

#include <stdlib.h>

#include "fit/fixed_response.h"
#include "fit/prior_covariance.h"

/* The free stretch reaches this far before the first copy, and after the last one's onset. It is
 * spanned by a few paths of any size. A band of them would fade out gradually, hide a little of the
 * tail's start, and so make the decay 5% too long in a small room. */
static const double BEFORE_NS = 50, AFTER_NS = 70, FREE_SPACING_NS = 45, FREE_POWER = 300;

/* With this much mean shift there are chains, which one look may not have shown to the fit. */
static const double SURE_SHIFT_NS = 70;

/* The curve is followed this far up, and goes on straight from there. */
static const double HIGHEST_DEVIANCE = 20;

/* In simulated rooms of 60 to 350 ns, the curves of hundreds of still links together are off by
 * under 1%. A spur, or a DC blocker that rings, leaves 3 to 5%. */
static const double COMMON_ERROR = 0.01, TROUBLED_ERROR = 0.035, RINGING_HZ = 15e3;

/* What is each transmitter's own: the logarithms of the tail's level and of the floor, and the
 * corner of a DC blocker, which too few looks leave in. */
enum {
    LEVEL,
    FLOOR,
    CORNER,
    NUISANCES,
};

static const double CORNER_UNIT_HZ = 20e3, STEP = 0.3, LONGEST_STEP = 1.5;
static const int MOST_ROUNDS = 6;

typedef struct {
    double at[NUISANCES];
} nuisances;

typedef struct {
    const rt_evidence *evidence;
    double least_floor; /* as a logarithm */
    const double *extra_noise;
    rt_model_covariance paths;    /* the first arrivals, and single echoes */
    rt_model line;                /* the tail alone */
    double pivot_ns;              /* where its level is taken */
    double complex tail[RT_BINS]; /* its lags, at a level of 1 */
    rt_aligner aligner;

    /* Of the last corner that was tried, since most steps leave it alone. */
    double corner, blocker_nll, noise[RT_BINS];
    rt_response correction;
} problem;

static void lay_paths(problem *self, const rt_model *model)
{
    const double nothing = -70;
    rt_model paths = *model;
    for (int n = 0; n < model->knot_count; n++)
        paths.p[RT_KNOT + n] = nothing - n;
    paths.p[RT_FLOOR] = nothing;
    self->paths = rt_prior_of_model(&paths, NULL);
    rt_prior_add_radio_flaws(&self->paths);
    self->paths.lags[0] -= self->paths.floor;

    double last_ns = model->p[RT_ONSET];
    double first_ns = fmin(last_ns + rt_csd_earliest_ns(model->csd), 0);
    if (model->csd->count == 1 && self->evidence->noise.shift_ns > SURE_SHIFT_NS) {
        first_ns = fmin(first_ns, last_ns - RT_LONGEST_SHIFT_NS);
        last_ns += RT_LONGEST_SHIFT_NS;
    }
    double span_ns = last_ns + AFTER_NS - (first_ns - BEFORE_NS);
    int gaps = (int)rt_clamp(ceil(span_ns / FREE_SPACING_NS), 1, RT_EDGE);
    for (int n = 0; n <= gaps; n++)
        rt_add_path(self->paths.lags, FREE_POWER, first_ns - BEFORE_NS + span_ns * n / gaps);
}

static void ready_line(problem *self, const rt_model *model)
{
    const double usual_rise_ns = 10, shortest_tail_ns = 300, last_knot_ns = 2400;
    rt_model *line = &self->line;
    *line = (rt_model){.csd = model->csd, .windows = model->windows};
    line->p[RT_ONSET] = model->p[RT_ONSET];
    line->p[RT_DIRECT] = line->p[RT_FLOOR] = line->p[RT_GROWTH] = -INFINITY;
    line->p[RT_RISE] = log(usual_rise_ns);
    for (int n = RT_SHARE; n < RT_FIELD; n++)
        line->p[n] = model->p[n];
    rt_model_set_knots(line, last_knot_ns); /* so that it follows what the windows keep */
    self->pivot_ns = fmax(self->evidence->sample.end_ns - model->p[RT_ONSET], shortest_tail_ns) / 2;
}

static void lay_line(problem *self, double decay_ns)
{
    rt_model_covariance expected;
    for (int n = 0; n < self->line.knot_count; n++)
        self->line.p[RT_KNOT + n] = -self->line.knot_ns[n] / decay_ns;
    rt_model_evaluate(&self->line, &expected, NULL);
    for (int m = 0; m < RT_BINS; m++)
        self->tail[m] = expected.lags[m] * exp(self->pivot_ns / decay_ns);
}

static void set_blocker(problem *self, double corner)
{
    rt_fixed_response blocker =
        rt_dc_blocker(corner * CORNER_UNIT_HZ, self->evidence->noise.cfo_hz);
    self->corner = corner;
    self->blocker_nll = rt_fixed_response_invert(&blocker, &self->correction);
    for (int k = 0; k < RT_BINS; k++)
        self->noise[k] = blocker.noise[k] + self->extra_noise[k];
}

/* Of all the looks. The floor is no lower than the noise. */
static double deviance_at(problem *self, nuisances own)
{
    const double noise_error = 0.15, most_power = 30;
    double under = fmax(self->least_floor - own.at[FLOOR], 0) / noise_error;
    double level = fmin(exp(own.at[LEVEL]), most_power / creal(self->tail[0]));
    rt_model_covariance expected = self->paths;
    expected.floor = exp(rt_clamp(own.at[FLOOR], self->least_floor - 2, 2));
    for (int m = 0; m < RT_BINS; m++)
        expected.lags[m] += level * self->tail[m];
    expected.lags[0] += expected.floor;

    if (own.at[CORNER] != self->corner)
        set_blocker(self, own.at[CORNER]);
    rt_aligner_invert(&self->aligner, &expected, self->noise);
    double nll =
        self->blocker_nll +
        rt_negative_log_likelihood(&self->aligner, self->evidence->sample.rows, &self->correction);
    return 2 * self->evidence->sample.looks * nll + under * under;
}

/* Parabolas along each of the first `count` in turn. At the pivot they are all but independent. */
static double minimise(problem *self, int count, nuisances *own)
{
    double here = deviance_at(self, *own), longest = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && longest > STEP; round++) {
        longest = 0;
        for (int n = 0; n < count; n++) {
            nuisances up = *own, down = *own, next = *own;
            up.at[n] += STEP;
            down.at[n] -= STEP;
            double above = deviance_at(self, up), below = deviance_at(self, down);
            double step = STEP * (below - above) / (2 * fmax(above + below - 2 * here, 1e-6));
            next.at[n] += rt_clamp(step, -LONGEST_STEP, LONGEST_STEP);
            double there = deviance_at(self, next);
            if (there < here) {
                longest = fmax(longest, fabs(next.at[n] - own->at[n]));
                *own = next;
                here = there;
            }
        }
    }
    return here;
}

/* With C the covariance that is expected and F its floor, the whitening is C^-1 (C - F) C^-1. */
static void take_fingerprint(problem *self, nuisances own, rt_fingerprint *print)
{
    const rt_sample_covariance *sample = &self->evidence->sample;
    const int newest = sample->count - 1;
    double complex once[RT_BINS] = {0};
    deviance_at(self, own);
    *print = (rt_fingerprint){0};
    for (int k = 0; k < RT_BINS; k++)
        print->look.at[k] = sample->aligned[newest].at[k] * self->correction.at[k] /
                            sqrtf(sample->picks[newest].power);
    for (int a = 0; a < RT_BINS; a++)
        for (int b = 0; b < RT_BINS; b++)
            once[a] += self->aligner.inverse[a][b] * print->look.at[b];
    for (int a = 0; a < RT_BINS; a++) {
        double complex twice = 0;
        for (int b = 0; b < RT_BINS; b++)
            twice += self->aligner.inverse[a][b] * once[b];
        print->whitened.at[a] = once[a] - exp(own.at[FLOOR]) * twice;
    }
}

/* From `start` to one end of the curve, each point from where the last ended. */
static void follow(problem *self, int start, int way, nuisances own, double values[RT_DECAYS])
{
    double least = values[start];
    for (int n = start + way; n >= 0 && n < RT_DECAYS; n += way) {
        if (abs(n - start) > 2 && values[n - way] > least + HIGHEST_DEVIANCE &&
            values[n - way] > values[n - 2 * way]) {
            values[n] = 2 * values[n - way] - values[n - 2 * way];
            continue;
        }
        lay_line(self, rt_decay_ns(n));
        /* The corner hardly depends on the decay, once that is about right. */
        values[n] = minimise(self, values[n - way] <= least ? NUISANCES : CORNER, &own);
        least = fmin(least, values[n]);
    }
}

void rt_find_decay_curve(const rt_evidence *evidence, const rt_candidates *fitted,
                         const double extra_noise[RT_BINS], rt_decay_curve *curve)
{
    const double cleanest = 1e-6; /* below it, the rounding of the looks' floats would count */
    const double faintest = -25;  /* as a logarithm: a start under it would find no slope */
    const rt_model *model = &fitted->at[fitted->best].model;
    problem self = {.evidence = evidence,
                    .least_floor = log(fmax(fitted->hyper.least_floor, cleanest)),
                    .extra_noise = extra_noise,
                    .corner = NAN};
    lay_paths(&self, model);
    ready_line(&self, model);
    int start = (int)rt_clamp(rt_decay_place(fitted->hyper.decay_ns) + 0.5, 1, RT_DECAYS - 2);
    nuisances own = {{fmax(rt_model_log_density(model, self.pivot_ns), faintest),
                      fmax(model->p[RT_FLOOR], self.least_floor)}};
    double values[RT_DECAYS], least = INFINITY;
    lay_line(&self, rt_decay_ns(start));
    values[start] = minimise(&self, NUISANCES, &own);
    take_fingerprint(&self, own, &curve->fingerprint);
    follow(&self, start, -1, own, values);
    follow(&self, start, 1, own, values);

    bool troubled = evidence->noise.strongest.level_db > 0 ||
                    fabs(own.at[CORNER]) * CORNER_UNIT_HZ > RINGING_HZ ||
                    extra_noise[RT_EDGE + 1] > 0;
    curve->common_error = troubled ? TROUBLED_ERROR : COMMON_ERROR;
    curve->looks = evidence->sample.looks;
    for (int n = 0; n < RT_DECAYS; n++)
        least = fmin(least, values[n]);
    for (int n = 0; n < RT_DECAYS; n++) {
        curve->deviance[n] = values[n] - least;
        curve->looks = isfinite(curve->deviance[n]) ? curve->looks : 0;
    }
}
