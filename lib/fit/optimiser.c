#include "fit/optimiser.h"

#include <string.h>

#include <cminpack.h>

#include "base/row_sums.h"
#include "base/solve.h"

enum {
    MOST_ROWS = RT_TERMS + RT_PARAMETERS, /* a prior for each parameter */
    MOST_TURNED = RT_PARAMETERS + 1,
    LONGEST_ROW = (MOST_TURNED + RT_STRIP - 1) / RT_STRIP * RT_STRIP,
    MOST_EVALUATIONS = 30,
};

/* A gain in chi-square below this share moves nothing that is reported. */
static const double SETTLED = 2e-3;

/* The first step's length, with delays in units of 20 ns and fields in tenths. */
static const double FIRST_STEP = 4;

/* From one knot to the next, the slope of a tail changes by about this share, and by more where the
 * walls' first reflections end. Before that, it may change by an e-fold in this many ns. The
 * changes follow Student's law, which holds an exponential tightly, and yet lets a real bend
 * through. */
static const double BEND = 0.08, FIRST_BEND = 0.25, EARLY_BEND_NS = 400, BEND_FREEDOM = 2;

typedef struct {
    const rt_likelihood *likelihood;
    const rt_hyperparameters *hyper;
    rt_model start, model;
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
        double weight = ((c == chain) - common) / (csd->spread_db * M_LN10 / 10);
        term->residual += weight * (model->p[RT_SHARE + c - 1] - log(rt_from_db(csd->level_db)));
        term->by[RT_SHARE + c - 1] = weight;
    }
}

static double field_spread(const rt_hyperparameters *hyper, const rt_csd_table *csd, int chain)
{
    double further = rt_from_db(csd->level_db);
    return sqrt(hyper->coherent_power / 2 * (chain ? further : 1) /
                (1 + (csd->count - 1) * further));
}

/* Those not named above are so wide that they only keep a parameter without effect from drifting.
 */
static void find_prior(const search *self, int parameter, prior *term)
{
    const rt_model *model = &self->model;
    const rt_hyperparameters *hyper = self->hyper;

    if (parameter == RT_FLOOR)
        floor_prior(hyper, model, term);
    else if (parameter == RT_DIRECT)
        normal(model, parameter, log(0.04), 3, term);
    else if (parameter == RT_RISE)
        normal(model, parameter, log(20), 1, term);
    else if (parameter == RT_GROWTH)
        normal(model, parameter, log(RT_USUAL_GROWTH), 1.9, term);
    else if (parameter == RT_KNOT)
        normal(model, parameter, log(0.3 / hyper->decay_ns), 4, term);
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
        normal(model, parameter, self->start.p[parameter], 4, term);
    else
        normal(model, parameter, self->start.p[parameter], 80, term);
}

static void move_to(search *self, const double *offsets)
{
    for (int n = 0; n < self->count; n++)
        self->model.p[self->parameters[n]] = self->start.p[self->parameters[n]] + offsets[n];
}

/* `columns` may be NULL. */
static void find_residuals(const search *self, double residuals[MOST_ROWS],
                           double (*columns)[MOST_ROWS])
{
    rt_likelihood_residuals(self->likelihood, &self->model, self->hyper->dispersion, residuals,
                            (double *)columns, MOST_ROWS);
    for (int n = 0; n < self->count; n++) {
        prior term = {0};
        find_prior(self, self->parameters[n], &term);
        residuals[RT_TERMS + n] = term.residual;
        for (int column = 0; columns && column < self->count; column++)
            columns[column][RT_TERMS + n] = term.by[self->parameters[column]];
    }
}

/* Writes the Jacobian as it is once the residuals are turned onto the first axis, and it into the
 * next few. That is the triangular factor of the residuals and the Jacobian side by side. */
static bool turn(double (*vectors)[MOST_ROWS], int count, int length, double *columns, int stride)
{
    const int padded = (count + RT_STRIP - 1) / RT_STRIP * RT_STRIP;
    _Alignas(64) double rows[MOST_ROWS * LONGEST_ROW], products[MOST_TURNED * LONGEST_ROW];
    const double *sets[MOST_TURNED];
    for (int n = 0; n < count; n++)
        sets[n] = vectors[n];
    for (int row = 0; row < length; row++)
        for (int n = 0; n < padded; n++)
            rows[row * padded + n] = n < count ? vectors[n][row] : 0;
    rt_sum_rows(sets, count, rows, length, padded, products);
    if (!rt_cholesky_real(products, count, padded))
        return false;
    for (int n = 1; n < count; n++)
        for (int row = 0; row < count; row++)
            columns[(n - 1) * stride + row] = row <= n ? products[n * padded + row] : 0;
    return true;
}

/* MINPACK asks for the residuals with a `wanted` of 1, and for their Jacobian with 2. Turning both
 * alike changes none of its steps, and leaves it a seventh of the rows. */
static int evaluate(void *user, int rows, int count, const double *offsets, double *residuals,
                    double *columns, int stride, int wanted)
{
    search *self = user;
    double vectors[MOST_TURNED][MOST_ROWS];
    move_to(self, offsets);
    find_residuals(self, vectors[0], wanted == 1 ? NULL : vectors + 1);
    if (wanted != 1)
        return turn(vectors, rows, RT_TERMS + count, columns, stride) ? 0 : -1;
    memset(residuals, 0, rows * sizeof *residuals);
    residuals[0] = enorm(RT_TERMS + count, vectors[0]);
    return 0;
}

static double unit_of(int parameter)
{
    bool is_delay = parameter == RT_ONSET || (parameter >= RT_ECHO && (parameter - RT_ECHO) % 2);
    return is_delay ? 20 : parameter >= RT_FIELD && parameter < RT_ECHO ? 0.1 : 1;
}

typedef struct {
    double columns[RT_PARAMETERS * MOST_TURNED];
    int pivots[RT_PARAMETERS];
} solution;

/* Leaves the Jacobian's triangular factor in `columns`. */
static void minimise(search *self, int evaluations, solution *found)
{
    double offsets[RT_PARAMETERS] = {0}, scales[RT_PARAMETERS], work[4][RT_PARAMETERS];
    double residuals[MOST_TURNED], long_work[MOST_TURNED];
    int function_calls, jacobian_calls;
    self->model = self->start;
    for (int parameter = 0; parameter < RT_PARAMETERS; parameter++) {
        scales[self->count] = 1 / unit_of(parameter);
        self->parameters[self->count] = parameter;
        self->count += rt_model_has(&self->start, parameter);
    }
    *found = (solution){0};
    for (int n = 0; n < self->count; n++) /* in case it gives up at once */
        found->pivots[n] = n + 1;
    lmder(evaluate, self, self->count + 1, self->count, offsets, residuals, found->columns,
          MOST_TURNED, SETTLED, 1e-4, 0, evaluations, scales, 2, FIRST_STEP, 0, &function_calls,
          &jacobian_calls, found->pivots, work[0], work[1], work[2], work[3], long_work);
    move_to(self, offsets);
}

static double sum_of_squares(const double *values, int from, int to)
{
    double size = enorm(to - from, values + from);
    return size * size;
}

void rt_optimise(const rt_likelihood *likelihood, const rt_hyperparameters *hyper,
                 rt_candidate *candidate)
{
    search self = {.likelihood = likelihood, .hyper = hyper, .start = candidate->model};
    solution found;
    double residuals[MOST_ROWS];
    minimise(&self, MOST_EVALUATIONS, &found);
    find_residuals(&self, residuals, NULL);
    candidate->model = self.model;
    candidate->chi_square[RT_EARLY] =
        hyper->dispersion[RT_EARLY] * sum_of_squares(residuals, 0, RT_EARLY_TERMS);
    candidate->chi_square[RT_LATE] =
        hyper->dispersion[RT_LATE] * sum_of_squares(residuals, RT_EARLY_TERMS, RT_TERMS);
    candidate->prior = sum_of_squares(residuals, RT_TERMS, RT_TERMS + self.count);
}

void rt_parameter_covariance(const rt_likelihood *likelihood, const rt_hyperparameters *hyper,
                             const rt_model *model, double covariance[RT_PARAMETERS][RT_PARAMETERS])
{
    search self = {.likelihood = likelihood, .hyper = hyper, .start = *model};
    solution found;
    double work[RT_PARAMETERS];
    minimise(&self, 1, &found);
    covar(self.count, found.columns, MOST_TURNED, found.pivots, 1e-12, work);
    memset(covariance, 0, RT_PARAMETERS * sizeof *covariance);
    for (int a = 0; a < self.count; a++)
        for (int b = 0; b < self.count; b++)
            covariance[self.parameters[a]][self.parameters[b]] = found.columns[a * MOST_TURNED + b];
}
