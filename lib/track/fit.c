#include "track/fit.h"

#include "base/simd.h"
#include "base/solve.h"

enum {
    MOST_STEPS = 30,
    MOST_RETRIES = 6,
};

/* A gain in chi-square below which nothing that is reported moves. */
static const double SETTLED = 0.02, SETTLED_SHARE = 0.003;

static const double RADIO_DECAY_NS = 0.9 * RT_LEAST_DECAY_NS;

typedef struct {
    double low, high;
    double centre, spread; /* of a Gaussian prior */
    double stride;         /* the longest step over which the profile is about linear in it */
} limits;

/* Most priors are so wide that they only keep a parameter without effect from drifting. */
static limits limits_of(const rt_model *model, const rt_evidence *evidence, int parameter)
{
    const rt_pattern *pattern = model->pattern;
    if (parameter == RT_ONSET)
        return (limits){-300, 500, 0, 1000, 40};
    if (parameter == RT_FLOOR)
        return (limits){evidence->floor / 100, 2 * evidence->floor, 0, 10, INFINITY};
    if (parameter == RT_TAIL_DECAY)
        return (limits){log(10), log(model->no_tail ? RADIO_DECAY_NS : 1000), log(100), 2, 0.5};
    if (parameter == RT_EARLY_DECAY)
        return (limits){log(10), log(400), log(40), 1, 0.5};
    if (parameter == RT_RISE) /* any slower than the tail, and it would be the tail */
        return (limits){log(5), fmax(model->p[RT_TAIL_DECAY] - 0.3, log(6)), log(25), 0.7, 0.5};
    if (parameter >= RT_CHAIN_DB && parameter < RT_ECHO)
        return (limits){pattern->lowest_db, pattern->highest_db, pattern->level_db,
                        pattern->spread_db, 4};
    if (parameter >= RT_ECHO && (parameter - RT_ECHO) % 2)
        return (limits){40, 2700, 1000, 3000, 30};
    return (limits){0, 10, 0, 10, INFINITY};
}

/* The deviance of a cell with `ratio` times the expected power. Speckle seldom passes a ratio of 4,
 * so from there it grows only with the logarithm, lest one echo that the model lacks overturn it.
 */
static double deviance(double ratio)
{
    double beyond = logf(ratio) - log(4);
    return beyond < 0 ? 2 * (ratio - 1 - log(4) - beyond)
                      : 2 * (3 - log(4)) + beyond * (6 + beyond);
}

/* Half its slope in ln(ratio). */
static double deviance_slope(double ratio)
{
    return ratio < 4 ? ratio - 1 : 3 + log(ratio / 4);
}

/* The normal equations of the parameters that are in use. */
typedef struct {
    int count, parameters[RT_PARAMETERS];
    limits limits[RT_PARAMETERS];
    double slopes[RT_PARAMETERS][RT_CELLS]; /* of ln(profile), times the root of the weights */
    double matrix[RT_PARAMETERS * RT_PARAMETERS], pull[RT_PARAMETERS];
} equations;

static void list_parameters(const rt_model *model, const rt_evidence *evidence, equations *system)
{
    system->count = 0;
    for (int parameter = 0; parameter < RT_PARAMETERS; parameter++) {
        if (rt_model_has(model, parameter)) {
            system->limits[system->count] = limits_of(model, evidence, parameter);
            system->parameters[system->count++] = parameter;
        }
    }
}

static double chi_square(const rt_model *model, const equations *system,
                         const rt_evidence *evidence, const double expected[RT_CELLS])
{
    double sum = 0;
    for (int j = 0; j < RT_CELLS; j++)
        sum += evidence->weight[j] * deviance(evidence->power[j] / expected[j]);
    for (int n = 0; n < system->count; n++) {
        double off =
            (model->p[system->parameters[n]] - system->limits[n].centre) / system->limits[n].spread;
        sum += off * off;
    }
    return sum;
}

RT_KERNEL static double dot(const double *a, const double *b)
{
    double sums[RT_LANES] = {0};
    for (int j = 0; j < RT_CELLS; j += RT_LANES)
        for (int n = 0; n < RT_LANES; n++)
            sums[n] += a[j + n] * b[j + n];
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
           ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

static void set_up(equations *system, const rt_model *model, const rt_evidence *evidence,
                   const rt_renderer *renderer, const double expected[RT_CELLS])
{
    double scale[RT_CELLS], error[RT_CELLS];
    for (int j = 0; j < RT_CELLS; j++) {
        scale[j] = sqrt(evidence->weight[j]) / expected[j];
        error[j] = scale[j] * expected[j] * deviance_slope(evidence->power[j] / expected[j]);
    }
    rt_model_derive(model, renderer, system->parameters, system->count, system->slopes);
    for (int a = 0; a < system->count; a++) {
        for (int j = 0; j < RT_CELLS; j++)
            system->slopes[a][j] *= scale[j];
        for (int b = 0; b <= a; b++)
            system->matrix[a * system->count + b] = dot(system->slopes[a], system->slopes[b]);
        const limits *prior = &system->limits[a];
        double stiffness = 1 / (prior->spread * prior->spread);
        system->matrix[a * system->count + a] += stiffness;
        system->pull[a] = dot(system->slopes[a], error) +
                          stiffness * (prior->centre - model->p[system->parameters[a]]);
    }
}

/* A parameter that would cross its limit, or pass its stride, is held there, and the others are
 * solved again. */
static bool take_step(const equations *system, double damping, rt_model *model)
{
    const double held = 1e9;
    int count = system->count;
    double factor[RT_PARAMETERS * RT_PARAMETERS], step[RT_PARAMETERS], to_limit[RT_PARAMETERS];
    bool is_held[RT_PARAMETERS] = {0}, crossed = true;
    while (crossed) {
        memcpy(factor, system->matrix, count * count * sizeof *factor);
        for (int a = 0; a < count; a++) {
            factor[a * count + a] *= is_held[a] ? held : 1 + damping;
            step[a] = is_held[a] ? factor[a * count + a] * to_limit[a] : system->pull[a];
        }
        if (!rt_cholesky(factor, count))
            return false;
        rt_cholesky_solve(factor, count, step);
        crossed = false;
        for (int a = 0; a < count; a++) {
            double now = model->p[system->parameters[a]];
            const limits *own = &system->limits[a];
            double low = fmax(own->low, now - own->stride),
                   high = fmin(own->high, now + own->stride);
            if (!is_held[a] && (now + step[a] < low || now + step[a] > high)) {
                to_limit[a] = rt_clamp(now + step[a], low, high) - now;
                crossed = is_held[a] = true;
            }
        }
    }
    for (int a = 0; a < count; a++) {
        double *value = &model->p[system->parameters[a]];
        *value = rt_clamp(*value + step[a], system->limits[a].low, system->limits[a].high);
    }
    return true;
}

double rt_fit(rt_model *model, const rt_evidence *evidence, const rt_renderer *renderer)
{
    equations system;
    double expected[RT_CELLS], damping = 1e-3;
    list_parameters(model, evidence, &system);
    for (int n = 0; n < system.count; n++) {
        double *value = &model->p[system.parameters[n]];
        *value = rt_clamp(*value, system.limits[n].low, system.limits[n].high);
    }
    rt_model_render(model, renderer, expected);
    double score = chi_square(model, &system, evidence, expected);
    for (int step = 0; step < MOST_STEPS; step++) {
        set_up(&system, model, evidence, renderer, expected);
        double gain = 0;
        for (int retry = 0; retry < MOST_RETRIES && !(gain > 0); retry++) {
            rt_model trial = *model;
            if (take_step(&system, damping, &trial)) {
                rt_model_render(&trial, renderer, expected);
                gain = score - chi_square(&trial, &system, evidence, expected);
            }
            damping *= gain > 0 ? 0.1 : 10;
            if (gain > 0) {
                *model = trial;
                score -= gain;
            }
        }
        if (!(gain > SETTLED + SETTLED_SHARE * score))
            break;
    }
    return score;
}

bool rt_fit_response(const rt_model *model, const rt_evidence *evidence,
                     const rt_renderer *renderer, double onset_spread_ns,
                     double response[RT_CELLS + 1][RT_PARAMETERS])
{
    equations system;
    double expected[RT_CELLS];
    list_parameters(model, evidence, &system);
    rt_model_render(model, renderer, expected);
    set_up(&system, model, evidence, renderer, expected);
    system.matrix[RT_ONSET] += 1 / (onset_spread_ns * onset_spread_ns);
    memset(response, 0, (RT_CELLS + 1) * sizeof *response);
    if (!rt_cholesky(system.matrix, system.count))
        return false;
    for (int j = 0; j <= RT_CELLS; j++) {
        double step[RT_PARAMETERS] = {[RT_ONSET] = 1 / onset_spread_ns};
        for (int a = 0; a < system.count && j < RT_CELLS; a++)
            step[a] = system.slopes[a][j] * sqrt(evidence->weight[j]);
        rt_cholesky_solve(system.matrix, system.count, step);
        for (int a = 0; a < system.count; a++)
            response[j][system.parameters[a]] = step[a];
    }
    return true;
}
