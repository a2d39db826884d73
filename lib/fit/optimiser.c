#include "fit/optimiser.h"

#include <stddef.h>
#include <string.h>

#include "base/row_sums.h"
#include "base/solve.h"

enum {
    MOST_ROWS =
        (RT_TERMS + RT_PARAMETERS + 7) / 8 * 8, /* a prior for each parameter; whole vectors */
    MOST_STEPS = 30,
    MOST_DAMPINGS = 20,
};

/* A gain in chi-square below this share moves nothing that is reported. */
static const double SETTLED = 2e-3;

/* The gains of successive steps fall by half or more. So one that closes under this share of the
 * gap to a better model will not be followed by enough. */
static const double GIVE_UP = 0.15;

/* The first step's length. */
static const double FIRST_STEP = 4;

/* From one knot to the next, the slope of a tail changes by about this share, and by more where the
 * walls' first reflections end. Before that, it may change by an e-fold in this many ns. The
 * changes follow Student's law, which holds an exponential tightly, and yet lets a real bend
 * through. */
static const double BEND = 0.08, FIRST_BEND = 0.25, EARLY_BEND_NS = 400, BEND_FREEDOM = 2;

/* The medians of three log-normal priors, which span the study's rooms, and the standard deviations
 * of the logarithms. The last two only keep a parameter without effect from drifting. */
static const double USUAL_DIRECT = 0.04, USUAL_DIFFUSE = 0.3, USUAL_RISE_NS = 20;
static const double DIRECT_SPREAD = 3, GROWTH_SPREAD = 1.9, ANY_LEVEL = 4, ANY_DELAY_NS = 80;

/* A free form's rays scatter about the broken line by this logarithm, or 15 dB: the gaps of the
 * standards' sparse models are 20 to 30 dB deep. */
static const double RAY_SCATTER = 3.5;

typedef struct {
    const rt_likelihood *likelihood;
    const rt_hyperparameters *hyper;
    const rt_model *start;
    int count, parameters[RT_PARAMETERS];
} search;

typedef struct {
    double residual;
    double by[RT_PARAMETERS];
} prior;

static void normal(const rt_model *model, int parameter, double centre, double spread, prior *term)
{
    term->residual = (model->p[parameter] - centre) / spread;
    term->by[parameter] = 1 / spread;
}

static double slope(const rt_model *model, int from, int to)
{
    return (model->p[RT_KNOT + to] - model->p[RT_KNOT + from]) /
           (model->knot_ns[to] - model->knot_ns[from]);
}

/* Adds that slope's derivatives, times `scale`. */
static void add_slope(const rt_model *model, int from, int to, double scale, prior *term)
{
    scale /= model->knot_ns[to] - model->knot_ns[from];
    term->by[RT_KNOT + to] += scale;
    term->by[RT_KNOT + from] -= scale;
}

/* The decay time is expected to grow from one piece of the line to the next as the model's does. */
static void bend(const rt_model *model, int knot, double decay_ns, prior *term)
{
    double scale = knot + 1 < RT_EARLY_KNOTS    ? EARLY_BEND_NS
                   : knot + 1 == RT_EARLY_KNOTS ? decay_ns / FIRST_BEND
                                                : decay_ns / BEND;
    double before = slope(model, knot - 1, knot), after = slope(model, knot, knot + 1);
    double grown_ns =
        before < 0 && after < 0
            ? rt_model_growth(model) * (model->knot_ns[knot + 1] - model->knot_ns[knot - 1]) / 2
            : 0;
    double x = scale * (after - before - grown_ns * before * after) + 1e-9;
    term->residual = copysign(sqrt((BEND_FREEDOM + 1) * log1p(x * x / BEND_FREEDOM)), x);
    scale *= (BEND_FREEDOM + 1) * x / (BEND_FREEDOM + x * x) / term->residual;
    add_slope(model, knot, knot + 1, scale * (1 - grown_ns * before), term);
    add_slope(model, knot - 1, knot, -scale * (1 + grown_ns * after), term);
    term->by[RT_GROWTH] = -scale * grown_ns * before * after;
}

/* A decay that is known is that of the tail, past an early cluster. */
static void decay_prior(const rt_hyperparameters *hyper, const rt_model *model, prior *term)
{
    bool known = hyper->decay_error > 0;
    int from = known ? RT_EARLY_KNOTS - 2 : 0, to = model->knot_count - 1;
    double weight = known ? 1 / hyper->decay_error : 1;
    term->residual = weight * (1 + hyper->decay_ns * slope(model, from, to));
    add_slope(model, from, to, weight * hyper->decay_ns, term);
}

/* A long tail may make up much of the emptiest cells, but never more than the noise leaves. */
static void floor_prior(const rt_hyperparameters *hyper, const rt_model *model, prior *term)
{
    const double loose = 1.5, tight = 0.15;
    double level = model->p[RT_FLOOR];
    double beyond = level - rt_clamp(level, log(hyper->least_floor), log(hyper->floor) + tight);
    normal(model, RT_FLOOR, log(hyper->floor), loose, term);
    term->residual += beyond / tight;
    term->by[RT_FLOOR] += beyond != 0 ? 1 / tight : 0;
}

/* The shares are all against the first chain, whose own error is so common to them. */
static void share_prior(const rt_model *model, int chain, prior *term)
{
    const rt_csd_table *csd = model->csd;
    double common = (1 - 1 / sqrt(csd->count)) / (csd->count - 1);
    for (int c = 1; c < csd->count; c++) {
        double weight = ((c == chain) - common) / (csd->spread_db / RT_DB_PER_LN);
        term->residual += weight * (model->p[RT_SHARE + c - 1] - log(rt_from_db(csd->level_db)));
        term->by[RT_SHARE + c - 1] = weight;
    }
}

/* A free form's rays scatter about the broken line. */
static void ray_prior(const rt_model *model, int ray, prior *term)
{
    int knot = 0;
    while (knot + 2 < model->knot_count && model->knot_ns[knot + 1] < rt_ray_ns(ray))
        knot++;
    double past_ns = rt_ray_ns(ray) - model->knot_ns[knot];
    double line = model->p[RT_KNOT + knot] + past_ns * slope(model, knot, knot + 1);
    normal(model, RT_RAY + ray, line + log(RT_RAY_NS), RAY_SCATTER, term);
    term->by[RT_KNOT + knot] = -1 / RAY_SCATTER;
    add_slope(model, knot, knot + 1, -past_ns / RAY_SCATTER, term);
}

static double field_spread(const rt_hyperparameters *hyper, const rt_csd_table *csd, int chain)
{
    double further = rt_from_db(csd->level_db);
    return sqrt(hyper->coherent_power / 2 * (chain ? further : 1) /
                (1 + (csd->count - 1) * further));
}

static void find_prior(const search *self, const rt_model *model, int parameter, prior *term)
{
    const rt_hyperparameters *hyper = self->hyper;

    if (parameter >= RT_RAY)
        ray_prior(model, parameter - RT_RAY, term);
    else if (parameter == RT_FLOOR)
        floor_prior(hyper, model, term);
    else if (parameter == RT_DIRECT)
        normal(model, parameter, log(USUAL_DIRECT), DIRECT_SPREAD, term);
    else if (parameter == RT_RISE)
        normal(model, parameter, log(USUAL_RISE_NS), 1, term);
    else if (parameter == RT_GROWTH)
        normal(model, parameter, log(RT_USUAL_GROWTH), GROWTH_SPREAD, term);
    else if (parameter == RT_KNOT)
        normal(model, parameter, log(USUAL_DIFFUSE / hyper->decay_ns), ANY_LEVEL, term);
    else if (parameter == RT_KNOT + 1)
        decay_prior(hyper, model, term);
    else if (parameter > RT_KNOT && parameter < RT_SHARE)
        bend(model, parameter - RT_KNOT - 1, hyper->decay_ns, term);
    else if (parameter >= RT_SHARE && parameter < RT_FIELD)
        share_prior(model, parameter - RT_SHARE + 1, term);
    else if (parameter >= RT_FIELD && parameter < RT_ECHO)
        normal(model, parameter, 0, field_spread(hyper, model->csd, (parameter - RT_FIELD) / 2),
               term);
    else if (parameter >= RT_ECHO && (parameter - RT_ECHO) % 2 == 0)
        normal(model, parameter, self->start->p[parameter], ANY_LEVEL, term);
    else
        normal(model, parameter, self->start->p[parameter], ANY_DELAY_NS, term);
}

/* The search's variables are the parameters in these units, so that a step of 1 is a fair one. */
static double unit_of(int parameter)
{
    const double delay_ns = 20, field = 0.1;
    bool is_delay = parameter == RT_ONSET ||
                    (parameter >= RT_ECHO && parameter < RT_RAY && (parameter - RT_ECHO) % 2);
    return is_delay ? delay_ns : parameter >= RT_FIELD && parameter < RT_ECHO ? field : 1;
}

static search start_search(const rt_likelihood *likelihood, const rt_hyperparameters *hyper,
                           const rt_model *model)
{
    search self = {.likelihood = likelihood, .hyper = hyper, .start = model};
    for (int parameter = 0; parameter < RT_PARAMETERS; parameter++)
        if (rt_model_has(model, parameter))
            self.parameters[self.count++] = parameter;
    return self;
}

/* `columns` may be NULL. */
static void find_residuals(const search *self, const rt_model *model, double residuals[MOST_ROWS],
                           double (*columns)[MOST_ROWS])
{
    rt_likelihood_residuals(self->likelihood, model, self->hyper->dispersion, residuals,
                            (double *)columns, MOST_ROWS);
    for (int n = 0; n < self->count; n++) {
        prior term;
        memset(&term, 0, offsetof(prior, by) + (RT_RAY + model->ray_count) * sizeof *term.by);
        find_prior(self, model, self->parameters[n], &term);
        residuals[RT_TERMS + n] = term.residual;
        for (int column = 0; columns && column < self->count; column++)
            columns[column][RT_TERMS + n] = term.by[self->parameters[column]];
    }
}

/* Sets the candidate's chi-squares, and returns the sum of squares. */
static double judge(const search *self, const double *residuals, rt_candidate *candidate)
{
    const int ends[] = {RT_EARLY_TERMS, RT_TERMS, RT_TERMS + self->count};
    double sums[RT_COUNT(ends)] = {0};
    for (int part = 0, n = 0; part < RT_COUNT(ends); part++)
        for (; n < ends[part]; n++)
            sums[part] += residuals[n] * residuals[n];
    for (int part = 0; part < RT_PARTS; part++)
        candidate->chi_square[part] = self->hyper->dispersion[part] * sums[part];
    candidate->prior = sums[RT_PARTS];
    return sums[RT_EARLY] + sums[RT_LATE] + candidate->prior;
}

/* With J the Jacobian and r the residuals, the lower triangle of J'J, and J'r. */
typedef struct {
    double curvature[RT_PARAMETERS * RT_PARAMETERS], gradient[RT_PARAMETERS];
} normal_equations;

static double linearise(const search *self, rt_candidate *candidate, normal_equations *system)
{
    _Alignas(64) double residuals[MOST_ROWS], columns[RT_PARAMETERS][MOST_ROWS];
    const int count = self->count, rows = RT_TERMS + count;
    find_residuals(self, &candidate->model, residuals, columns);
    for (int a = 0; a < count; a++) {
        const double unit = unit_of(self->parameters[a]);
        for (int n = 0; n < rows && unit != 1; n++)
            columns[a][n] *= unit;
    }
    rt_gram(columns[0], count, rows, MOST_ROWS, system->curvature);
    rt_dot_rows(residuals, columns[0], count, rows, MOST_ROWS, system->gradient);
    return judge(self, residuals, candidate);
}

static double length_of(const double *values, int count)
{
    double square;
    rt_dot_rows(values, values, 1, count, 0, &square);
    return sqrt(square);
}

/* The Gauss-Newton step, damped until it is about within the radius (Moré and Sorensen, 1983).
 * Returns what it is expected to gain; NaN if there is none. */
static double find_step(const normal_equations *system, int count, double radius, double *step)
{
    const double near_enough = 1.2;
    double factor[RT_PARAMETERS * RT_PARAMETERS], turned[RT_PARAMETERS], damping = 0;
    for (int round = 0; round < MOST_DAMPINGS; round++) {
        memcpy(factor, system->curvature, count * count * sizeof *factor);
        for (int n = 0; n < count; n++) {
            factor[n * count + n] += damping;
            step[n] = -system->gradient[n];
        }
        if (!rt_cholesky_real(factor, count))
            break;
        rt_solve_real(factor, count, false, step);
        double gain = length_of(step, count);
        rt_solve_real(factor, count, true, step);
        double length = length_of(step, count);
        if (length < near_enough * radius)
            return gain * gain + damping * length * length;
        memcpy(turned, step, count * sizeof *step);
        rt_solve_real(factor, count, false, turned);
        damping += (length / radius - 1) * pow(length / length_of(turned, count), 2);
    }
    return NAN;
}

/* The trust region shrinks after a step that gains under a quarter of what was expected, and grows
 * after one that gains three quarters. */
double rt_optimise(const rt_likelihood *likelihood, const rt_hyperparameters *hyper, double to_beat,
                   rt_candidate *candidate)
{
    const rt_model start = candidate->model;
    const search self = start_search(likelihood, hyper, &start);
    normal_equations system;
    double sum = linearise(&self, candidate, &system), radius = FIRST_STEP;
    for (int round = 0; round < MOST_STEPS; round++) {
        double step[RT_PARAMETERS], residuals[MOST_ROWS];
        double expected = find_step(&system, self.count, radius, step);
        if (!(expected > 0))
            break;
        rt_candidate trial = *candidate;
        for (int n = 0; n < self.count; n++)
            trial.model.p[self.parameters[n]] += step[n] * unit_of(self.parameters[n]);
        find_residuals(&self, &trial.model, residuals, NULL);
        double gain = sum - judge(&self, residuals, &trial), length = length_of(step, self.count);
        *candidate = gain > 0 ? trial : *candidate;
        if (fmax(fabs(gain), expected) < fmax(SETTLED * sum, GIVE_UP * (sum - to_beat)))
            return gain > 0 ? sum - gain : sum;
        radius = !(gain > expected / 4)    ? length / 3
                 : gain > 3 * expected / 4 ? fmax(radius, 2 * length)
                                           : radius;
        if (gain > 0)
            sum = linearise(&self, candidate, &system);
    }
    return sum;
}

void rt_parameter_covariance(const rt_likelihood *likelihood, const rt_hyperparameters *hyper,
                             const rt_model *model, double covariance[RT_PARAMETERS][RT_PARAMETERS])
{
    const search self = start_search(likelihood, hyper, model);
    normal_equations system;
    linearise(&self, &(rt_candidate){.model = *model}, &system);
    bool known = rt_cholesky_real(system.curvature, self.count);
    memset(covariance, 0, (RT_RAY + model->ray_count) * sizeof *covariance);
    for (int a = 0; a < self.count; a++) {
        double column[RT_PARAMETERS] = {0};
        column[a] = known ? unit_of(self.parameters[a]) : 1e6;
        for (int transposed = 0; transposed <= 1 && known; transposed++)
            rt_solve_real(system.curvature, self.count, transposed, column);
        for (int b = 0; b < self.count; b++)
            covariance[self.parameters[a]][self.parameters[b]] =
                column[b] * unit_of(self.parameters[b]);
    }
}
