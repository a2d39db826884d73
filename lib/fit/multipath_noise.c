#include "fit/multipath_noise.h"

#include <string.h>

#include <roomtail/theory.h>

/* The visible tail starts past the direct path's skirt and the radios' shoulder. */
static const double TAIL_FROM_NS = 250;

/* Power that the model lacks counts from here to here, in multiples of what is clear. */
static const double STRAY_FROM = 2, STRAY_TO = 3;

void rt_harm_init(rt_harm *harm)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        roomtail_path_noise_table(roomtail_ofdm_preset(g), RT_CELL_NS / 2, RT_CELL_NS,
                                  RT_HARM_CELLS, harm->of[g]);
}

static double interpolate(const double *values, int count, double place)
{
    place = fmin(fmax(place, 0), count - 1);
    int below = place < count - 1 ? (int)place : count - 2;
    return values[below] + (place - below) * (values[below + 1] - values[below]);
}

double rt_harm_at(const rt_harm *harm, int guard, double delay_ns)
{
    return interpolate(harm->of[guard], RT_HARM_CELLS, delay_ns / RT_CELL_NS - 0.5);
}

/* Of a value per cell of the profile, at a delay in the room. */
static double shown_at(const rt_tail *self, const double *values, double delay_ns, double beyond)
{
    double place = (self->origin_ns + delay_ns - RT_FIRST_CELL_NS) / RT_CELL_NS;
    return place < RT_CELLS ? interpolate(values, RT_CELLS, place) : beyond;
}

void rt_spread_out(const rt_tail *self, const rt_model *model, double echoes_by_ns,
                   double cells[RT_HARM_CELLS])
{
    memset(cells, 0, RT_HARM_CELLS * sizeof *cells);
    double last_knot_ns = model->knot_ns[model->knot_count - 2];
    for (int n = 0; n < RT_HARM_CELLS && self->has_tail; n++) {
        double delay_ns = (n + 0.5) * RT_CELL_NS;
        if (delay_ns > last_knot_ns + 3 * RT_CELL_NS)
            cells[n] = cells[n - 1] > 1e-40 ? cells[n - 1] * cells[n - 1] / cells[n - 2] : 0;
        else
            cells[n] = RT_CELL_NS * exp(rt_clamp(rt_model_log_density(model, delay_ns), -100, 0));
    }
    for (int e = model->first_echo_wrapped; e < model->echo_count; e++) {
        double delay_ns = model->p[RT_ECHO + 2 * e + 1], power = rt_model_echo_power(model, e);
        cells[(int)fmin(fmax((delay_ns + echoes_by_ns) / RT_CELL_NS, 0), RT_HARM_CELLS - 1)] +=
            power * self->echoes[e].gain;
    }
}

void rt_modelled_noise(const rt_tail *self, const rt_model *model, double echoes_by_ns,
                       double noise[ROOMTAIL_GUARDS])
{
    double cells[RT_HARM_CELLS];
    rt_spread_out(self, model, echoes_by_ns, cells);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        noise[g] = 1e-30;
    for (int n = 0; n < RT_HARM_CELLS; n++)
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            noise[g] += cells[n] * self->harm->of[g][n];
}

/* By regression of the logarithm, of the model alone or with the `ratio`. */
static double decay_between(const rt_tail *self, const rt_model *model, double from_ns,
                            double to_ns, const double *ratio)
{
    enum {
        POINTS = 33
    };
    double moment = 0, inertia = 0;
    for (int n = 0; n < POINTS; n++) {
        double off_ns = (to_ns - from_ns) * (n / (POINTS - 1.0) - 0.5);
        double delay_ns = (from_ns + to_ns) / 2 + off_ns;
        moment += off_ns * (rt_model_log_density(model, delay_ns) +
                            (ratio ? log(shown_at(self, ratio, delay_ns, 1)) : 0));
        inertia += off_ns * off_ns;
    }
    return 1 / fmax(-moment / inertia, 1 / RT_LONGEST_DECAY_NS);
}

/* Its start is left out, as an early cluster is no part of the tail, and so is its end, which the
 * window blurs. */
double rt_visible_delay_ns(const rt_tail *self, double share)
{
    double end_ns = fmax(fmin(self->clear_until_ns - RT_SPECKLE_NS, self->steady_until_ns),
                         TAIL_FROM_NS + RT_SPECKLE_NS);
    double start_ns = fmax(150 + (end_ns - TAIL_FROM_NS) / 6, self->steady_from_ns);
    return start_ns + share * (end_ns - start_ns);
}

double rt_visible_decay_ns(const rt_tail *self, const rt_model *model, double from, double to)
{
    return decay_between(self, model, rt_visible_delay_ns(self, from),
                         rt_visible_delay_ns(self, to), NULL);
}

double rt_guard_decay_ns(const rt_tail *self, int guard, double tau_r_ns)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    if (isnan(tau_r_ns))
        return NAN;
    return decay_between(self, self->model, reach_ns, reach_ns + 4 * tau_r_ns, self->ratio);
}

/* Looks for knots after which the line falls much faster than it has, and to the end. The window
 * and the knots' spacing draw an abrupt end out, but only so far. A longer fall is the tail itself,
 * after a shoulder such as a late cluster makes. */
static void find_steady_part(rt_tail *self, double until_ns)
{
    const rt_model *model = self->model;
    const double *knot_ns = model->knot_ns, *level = &model->p[RT_KNOT];
    const double faster = 1.6, longest_end_ns = 500;
    int first = RT_EARLY_KNOTS - 2;
    self->steady_until_ns = INFINITY;
    for (int n = RT_EARLY_KNOTS; n + 1 < model->knot_count && knot_ns[n] < until_ns; n++) {
        double before = (level[first] - level[n]) / (knot_ns[n] - knot_ns[first]);
        double slope = faster * fmax(before, 0), left_ns = until_ns - knot_ns[n];
        if (!(level[n] - level[n + 1] > slope * (knot_ns[n + 1] - knot_ns[n]) &&
              level[n] - rt_model_log_density(model, until_ns) > slope * left_ns))
            continue;
        if (left_ns > longest_end_ns) {
            self->steady_from_ns = knot_ns[first = n];
        } else if (before > 0) {
            self->steady_until_ns = knot_ns[n];
            return;
        }
    }
}

/* The diffuse part alone decides how far the tail shows. */
static void find_extent(rt_tail *self, const rt_likelihood *likelihood, const double *clear,
                        double diffuse[RT_CELLS])
{
    rt_model part = *self->model;
    rt_expectation expectation;
    double until_ns = -INFINITY;
    part.p[RT_DIRECT] = part.p[RT_FLOOR] = -INFINITY;
    part.echo_count = 0;
    memset(&part.p[RT_FIELD], 0, (RT_ECHO - RT_FIELD) * sizeof *part.p);
    rt_model_expect(&part, &expectation, NULL);
    rt_likelihood_profile(likelihood, &expectation, diffuse);
    for (int j = 0; j < RT_CELLS; j++)
        if (diffuse[j] > clear[j])
            until_ns = rt_cell_ns(j) - part.p[RT_ONSET];
    self->clear_until_ns = until_ns;
    find_steady_part(self, until_ns);
    double decay_ns = until_ns >= TAIL_FROM_NS ? rt_visible_decay_ns(self, self->model, 0, 1) : 0;
    self->has_tail = decay_ns >= RT_LEAST_DECAY_NS;
    self->clear_until_ns = self->has_tail ? until_ns : NAN;
    self->origin_ns =
        part.p[RT_ONSET] + rt_model_mean_shift_ns(self->model, fmax(decay_ns, RT_LEAST_DECAY_NS));
}

/* An echo among the direct paths does no harm, and cannot be picked out from them. */
static void weigh_echoes(rt_tail *self, const rt_covariance *measured)
{
    const rt_model *model = self->model;
    for (int e = 0; e < model->echo_count; e++) {
        self->echoes[e] = (rt_echo_level){.gain = 1};
        if (model->pattern->count == 1 || model->p[RT_ECHO + 2 * e + 1] < TAIL_FROM_NS)
            continue;
        self->echoes[e] = rt_weigh_echo(model, e, measured);
        for (int n = 0; n < RT_PARAMETERS; n++) /* its error is now its own */
            self->covariance[RT_ECHO + 2 * e][n] = self->covariance[n][RT_ECHO + 2 * e] = 0;
    }
}

static bool is_near_weighed_echo(const rt_tail *self, double shown_ns)
{
    const rt_model *model = self->model;
    for (int e = 0; e < model->echo_count; e++) {
        double after_ns = shown_ns - model->p[RT_ONSET] - model->p[RT_ECHO + 2 * e + 1];
        if (self->echoes[e].error > 0 && after_ns < RT_SPECKLE_NS &&
            after_ns > rt_pattern_earliest_ns(model->pattern) - RT_SPECKLE_NS)
            return true;
    }
    return false;
}

/* The window's blur would bias a sum over the profile itself, so the sum is over the model, and the
 * trusted part of what the model leaves is added to it. Around a single echo, what it leaves is
 * that echo's blur. */
static void add_what_is_left(rt_tail *self, const double *power, const double *clear,
                             const double *diffuse)
{
    for (int j = 0; j < RT_CELLS; j++) {
        double room = fmax(self->expected[j] - self->floor, 1e-30),
               left = power[j] - self->expected[j];
        double odds = pow(room / clear[j], 4);
        double stray = (left / clear[j] - STRAY_FROM) / (STRAY_TO - STRAY_FROM);
        bool weighed = is_near_weighed_echo(self, rt_cell_ns(j));
        self->trust[j] = fmax(odds / (1 + odds), fmin(stray, 1));
        self->ratio[j] = rt_clamp(1 + self->trust[j] * left / room, 0.1, 10);
        left *= fmax(self->trust[j] * fmin(diffuse[j] / room, 1), fmin(stray, 1) * (left > room)) /
                rt_kept(&self->model->windows, rt_cell_ns(j)) * RT_CELL_NS / RT_PATH_WIDTH_NS;
        for (int g = 0; g < ROOMTAIL_GUARDS && !weighed; g++)
            self->added[g] += left * rt_harm_at(self->harm, g, rt_cell_ns(j) - self->origin_ns);
    }
}

/* Chains 25 ns apart cannot be resolved, and the fit finds the least fields that explain their sum.
 * What it leaves open of them has power too, but for their common phase. */
static double unseen_direct_power(const rt_tail *self)
{
    const int end = RT_FIELD + 2 * self->model->pattern->count;
    double turned[RT_PARAMETERS], sum = 0, along = 0, norm = 1e-12;
    if (self->model->pattern->count <= 4)
        return 0;
    for (int a = RT_FIELD; a < end; a += 2) {
        turned[a] = -self->model->p[a + 1];
        turned[a + 1] = self->model->p[a];
    }
    for (int a = RT_FIELD; a < end; a++) {
        sum += self->covariance[a][a];
        norm += turned[a] * turned[a];
        for (int b = RT_FIELD; b < end; b++)
            along += turned[a] * self->covariance[a][b] * turned[b];
    }
    return fmin(sum - along / norm, norm);
}

void rt_read_tail(const rt_model *model, const rt_harm *harm, const rt_search *search,
                  rt_tail *self)
{
    const rt_likelihood *likelihood = search->likelihood;
    const rt_covariance *measured = search->measured;
    const rt_clearance *clearance = search->clearance;
    *self = (rt_tail){.model = model, .harm = harm};
    rt_expectation expectation;
    rt_model_expect(model, &expectation, NULL);
    rt_likelihood_profile(likelihood, &expectation, self->expected);
    self->floor = expectation.floor * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
    double diffuse[RT_CELLS];
    find_extent(self, likelihood, clearance->clear, diffuse);
    rt_parameter_covariance(&search->problem, model, self->covariance);
    weigh_echoes(self, measured);
    add_what_is_left(self, measured->profile, clearance->clear, diffuse);
    rt_modelled_noise(self, model, 0, self->modelled);
    self->unseen_power = unseen_direct_power(self);

    /* What was received, with the direct paths' powers in place of the power of their sum, and with
     * what the windows missed. */
    self->power = measured->power - expectation.floor + self->unseen_power;
    for (int c = 0; c < model->pattern->count; c++)
        self->power += rt_power(rt_model_field(model, c));
    for (int k = 0; k < RT_BINS; k++)
        self->power -= rt_power(expectation.direct[k]) / RT_BINS;
    double cells[RT_HARM_CELLS];
    rt_spread_out(self, model, 0, cells);
    for (int n = 0; n < RT_HARM_CELLS; n++) {
        double delay_ns = (n + 0.5) * RT_CELL_NS;
        if (cells[n] < 1e-20)
            continue;
        self->power += cells[n] * (1 - rt_kept(&model->windows, model->p[RT_ONSET] + delay_ns));
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            self->measured[g] +=
                cells[n] * harm->of[g][n] * shown_at(self, self->trust, delay_ns, 0);
    }
    self->power = rt_clamp(self->power, 0.1, 10);
}
