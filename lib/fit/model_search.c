#include "fit/model_search.h"

#include <float.h>

#include "base/vectors.h"

/* An echo may fall in any of 25 places, so by chance one gains this much chi-square in a profile of
 * two thousand. */
static const double ECHO_PENALTY = 20;

/* Ten times the mean bump of distortion, which one place in 20000 passes. */
static const double ECHO_OVER_CLEAR = 2.5;

/* Earlier ones are common, and left to the broken line unless it fits this badly. */
static const double NEAR_NS = 250, NEAR_ECHO_PENALTY = 10, NEAR_MISFIT = 2;

/* What a sender's fixed signal field leaves in the mean cyclic shift, and what direct paths that
 * add as fields can, since the boundaries weigh them otherwise than the subcarriers do. */
static const double SHIFT_ERROR_NS = 7, COHERENT_SHIFT_ERROR_NS = 8;

/* A share of the slope before. Two slopes or a power law seldom bend this much at one knot. */
static const double FLATTENED = 0.4;

static const double RULED_OUT = 25; /* five standard errors */
static const double HOPELESS = 40;

double rt_misfit_of(const rt_likelihood *likelihood, const rt_candidate *candidate, rt_part part)
{
    return candidate->chi_square[part] / fmax(likelihood->usual[part], 10);
}

static double shift_penalty(const rt_search *self, const rt_model *model)
{
    double shares[RT_MOST_CHAINS], mean_ns = 0, coherent = 0;
    rt_model_shares(model, shares);
    for (int c = 0; c < model->pattern->count; c++)
        coherent += rt_power(rt_model_field(model, c));
    for (int c = 0; c < model->pattern->count; c++)
        mean_ns += model->pattern->shift_ns[c] / fmax(coherent, 1) *
                   (shares[c] * fmax(1 - coherent, 0) + rt_power(rt_model_field(model, c)));
    double error_ns = hypot(self->noise->shift_scatter_ns / sqrt(self->clearance->looks),
                            SHIFT_ERROR_NS + COHERENT_SHIFT_ERROR_NS * fmin(coherent, 1));
    return rt_shift_penalty(mean_ns, self->noise->shift_ns, error_ns);
}

/* A part's variance is unknown, and taken from the misfit. A model that leaves less than that has a
 * smaller variance of its own, and so gains by the logarithm. */
static double deviance(const rt_likelihood *likelihood, const rt_candidate *candidate, rt_part part)
{
    double misfit = likelihood->misfit[part];
    double own = rt_clamp(rt_misfit_of(likelihood, candidate, part), 1, misfit);
    return candidate->chi_square[part] / own +
           fmax(likelihood->usual[part], 10) * log(own / misfit);
}

/* Each further chain brings three parameters, which gain about as much by chance. */
static double score(const rt_search *self, const rt_candidate *candidate)
{
    const rt_model *model = &candidate->model;
    double sum = candidate->prior + model->pattern->penalty + 3 * (model->pattern->count - 1) +
                 fmin(shift_penalty(self, model), 1e6);
    for (int e = 0; e < model->echo_count; e++)
        sum += model->p[RT_ECHO + 2 * e + 1] < NEAR_NS ? NEAR_ECHO_PENALTY : ECHO_PENALTY;
    for (int part = 0; part < RT_PARTS; part++)
        sum += deviance(self->likelihood, candidate, part);
    return isnan(sum) ? 1e30 : sum;
}

static bool is_in(const rt_candidate *candidate)
{
    return candidate->model.pattern && candidate->doubt < INFINITY;
}

/* The misfits are the least that any pattern leaves. */
static void rank(const rt_search *self, rt_candidates *all)
{
    for (int part = 0; part < RT_PARTS; part++) {
        double least = 1e9;
        for (int n = 0; n < RT_PATTERNS; n++)
            if (is_in(&all->at[n]))
                least = fmin(least, rt_misfit_of(self->likelihood, &all->at[n], part));
        self->likelihood->misfit[part] = fmax(least, 1);
    }
    double least = INFINITY;
    for (int n = 0; n < RT_PATTERNS; n++) {
        if (is_in(&all->at[n]) && (all->at[n].doubt = score(self, &all->at[n])) < least) {
            least = all->at[n].doubt;
            all->best = n;
        }
    }
    for (int n = 0; n < RT_PATTERNS; n++)
        all->at[n].doubt -= is_in(&all->at[n]) ? least : 0;
}

static int peak_cell(const double profile[RT_CELLS])
{
    int peak = 0;
    for (int j = 0; j < RT_CELLS; j++)
        peak = profile[j] > profile[peak] ? j : peak;
    return peak;
}

static double room_power(const rt_search *self, double delay_ns)
{
    int cell = rt_cell_at(delay_ns), count = rt_fade_cells(self->clearance);
    double sum = 0;
    for (int n = 0; n < count; n++)
        sum += self->measured->profile[(cell + n - count / 4 + RT_CELLS) % RT_CELLS];
    return fmax(sum / count - self->clearance->floor, self->clearance->clear[cell] / 2);
}

/* From past the direct paths to where the tail sinks; or from the peak, if that is too short. */
static double guess_decay_ns(const rt_search *self)
{
    double end_ns = self->clearance->end_ns;
    double from_ns = end_ns > 500 ? 325 : fmin(rt_cell_ns(peak_cell(self->measured->profile)), 200);
    double fall = log(room_power(self, from_ns) / room_power(self, end_ns));
    return rt_clamp((end_ns - from_ns) / fmax(fall, 0.1), 25, 1000);
}

/* The covariance's first eigenvector, by power iteration, times the root of its eigenvalue. */
static rt_response strongest_pattern(const rt_covariance *measured)
{
    rt_response vector = measured->rows[RT_EDGE / 2], next = {0};
    for (int step = 0; step < 12; step++) {
        float scale = 1 / sqrtf(crealf(rt_inner(vector.at, vector.at, RT_PADDED_BINS)) + 1e-30F);
        for (int k = 0; k < RT_BINS; k++)
            next.at[k] = scale * conjf(rt_inner(measured->rows[k].at, vector.at, RT_PADDED_BINS));
        vector = next;
    }
    float scale = powf(crealf(rt_inner(vector.at, vector.at, RT_PADDED_BINS)) + 1e-30F, -0.25F);
    for (int k = 0; k < RT_BINS; k++)
        vector.at[k] = scale * conjf(vector.at[k]);
    return vector;
}

/* The window brings half the peak 10 ns before a tail's onset, and 45 ns before a single path. */
static double strong_onset_ns(const double profile[RT_CELLS])
{
    int first = 0;
    while (profile[first] < profile[peak_cell(profile)] / 2)
        first++;
    return rt_cell_ns(first) + 25;
}

/* One slope through the profile, and the rest of the power in the direct path. */
static rt_model first_guess(const rt_search *self, const rt_pattern *pattern,
                            const rt_response *strongest)
{
    rt_model model = {.pattern = pattern};
    double *p = model.p, decay_ns = self->problem.decay_ns, shares[RT_MOST_CHAINS], copies = 0;
    /* A faint first copy may have been passed over, or not, so it is placed by the strong one. */
    p[RT_ONSET] = pattern->level_db < 0 ? strong_onset_ns(self->measured->profile)
                                        : -rt_pattern_earliest_ns(pattern);
    p[RT_FLOOR] = log(self->problem.floor);
    p[RT_RISE] = log(12);
    for (int c = 1; c < pattern->count; c++)
        p[RT_SHARE + c - 1] = log(rt_from_db(pattern->level_db));
    rt_model_shares(&model, shares);
    for (int c = 0; c < pattern->count; c++)
        copies += shares[c] * exp((p[RT_ONSET] + pattern->shift_ns[c] - 325) / decay_ns);
    double diffuse = room_power(self, 325) / RT_PATH_WIDTH_NS / copies * decay_ns;
    diffuse = rt_clamp(diffuse, 1e-3, 0.9);
    rt_model_set_knots(&model, 0);
    for (int n = 0; n < model.knot_count; n++)
        p[RT_KNOT + n] = log(diffuse / decay_ns) - model.knot_ns[n] / decay_ns;
    p[RT_DIRECT] = log((1 - diffuse) * (pattern->count > 1 ? 0.3 : 1));
    for (int c = 0; c < pattern->count && pattern->count > 1; c++) {
        double complex path[RT_BINS] = {0}, field = 0;
        rt_add_field(path, 1, p[RT_ONSET] + pattern->shift_ns[c]);
        for (int k = 0; k < RT_BINS; k++)
            field += strongest->at[k] * conj(path[k]) * (pattern->count > 4 ? 0.4 : 0.75) / RT_BINS;
        p[RT_FIELD + 2 * c] = creal(field);
        p[RT_FIELD + 2 * c + 1] = cimag(field);
    }
    return model;
}

/* The late copies of an echo are where they are, whatever the pattern. */
static void copy_echoes(const rt_model *from, rt_model *to)
{
    to->echo_count = from->echo_count;
    to->first_echo_wrapped = from->first_echo_wrapped;
    double moved_ns = from->p[RT_ONSET] + rt_model_mean_shift_ns(from, INFINITY) - to->p[RT_ONSET] -
                      rt_model_mean_shift_ns(to, INFINITY);
    for (int e = RT_ECHO; e < RT_ECHO + 2 * from->echo_count; e += 2) {
        to->p[e] = from->p[e];
        to->p[e + 1] = from->p[e + 1] + moved_ns;
    }
}

static void append_echo(rt_model *model, double peak, double shown_ns)
{
    double *echo = &model->p[RT_ECHO + 2 * model->echo_count++];
    echo[0] = log(peak * sqrt(model->pattern->count));
    echo[1] = shown_ns - model->p[RT_ONSET] - rt_model_mean_shift_ns(model, INFINITY);
}

/* Where the profile most exceeds the model. That is taken for the copy with this shift. */
static bool add_echo(const rt_search *self, rt_model *model, double shift_ns)
{
    const double *power = self->measured->profile;
    rt_expectation expectation;
    double expected[RT_CELLS], most = 0;
    rt_model_expect(model, &expectation, NULL);
    rt_likelihood_profile(self->likelihood, &expectation, expected);
    int best = -1;
    double from_ns = self->likelihood->misfit[RT_EARLY] > NEAR_MISFIT ? 50 : NEAR_NS;
    for (int j = rt_cell_at(model->p[RT_ONSET] + from_ns); j < RT_CELLS; j++) {
        double excess = power[j] - expected[j];
        if (excess > ECHO_OVER_CLEAR * self->clearance->clear[j] && excess / expected[j] > most) {
            most = excess / expected[j];
            best = j;
        }
    }
    /* The cells of one echo together gain about its highest's square, or more once the tail need
     * not bend towards it. */
    if (model->echo_count == RT_MODEL_ECHOES || best < 0 ||
        4 * most * most * fmin(self->clearance->looks, 500) < ECHO_PENALTY)
        return false;
    double between_ns = shift_ns - rt_model_mean_shift_ns(model, INFINITY);
    append_echo(model, power[best] - expected[best], rt_cell_ns(best) - between_ns);
    return true;
}

/* The broken line may have bent up to an echo that ends the tail, and then shows no excess. Lays
 * the line straight from where it first flattens that much. False if it never does. */
static bool straighten(rt_model *model)
{
    double *level = &model->p[RT_KNOT], *knot_ns = model->knot_ns;
    for (int n = RT_EARLY_KNOTS - 1; n + 1 < model->knot_count; n++) {
        double slope = (level[n] - level[1]) / (knot_ns[n] - knot_ns[1]);
        if (slope >= 0 ||
            level[n + 1] - level[n] < FLATTENED * slope * (knot_ns[n + 1] - knot_ns[n]))
            continue;
        for (int later = n + 1; later < model->knot_count; later++)
            level[later] = level[n] + slope * (knot_ns[later] - knot_ns[n]);
        return true;
    }
    return false;
}

static bool grow(const rt_search *self, rt_candidate *candidate)
{
    rt_candidate grown = *candidate, straight = *candidate;
    const rt_candidate *starts[] = {candidate, straighten(&straight.model) ? &straight : NULL};
    const rt_pattern *pattern = candidate->model.pattern;
    const double earliest_ns = rt_pattern_earliest_ns(pattern);
    const double shifts_ns[] = {0, earliest_ns, earliest_ns / 2};
    for (int n = 0; n < RT_COUNT(starts) && starts[n]; n++) {
        for (int copy = 0; copy < pattern->count && copy < RT_COUNT(shifts_ns); copy++) {
            rt_candidate trial = *starts[n];
            if (!add_echo(self, &trial.model, shifts_ns[copy]))
                break;
            rt_optimise(&self->problem, &trial);
            grown = score(self, &trial) < score(self, &grown) ? trial : grown;
        }
    }
    bool grew = grown.model.echo_count > candidate->model.echo_count;
    *candidate = grown;
    return grew;
}

/* An echo that an earlier alignment or correction left may no longer pay for itself. */
static bool shrink(const rt_search *self, rt_candidate *candidate)
{
    for (int e = candidate->model.echo_count - 1; e >= candidate->model.first_echo_wrapped; e--) {
        rt_candidate trial = *candidate;
        double *echoes = &trial.model.p[RT_ECHO];
        trial.model.echo_count--;
        echoes[2 * e] = echoes[2 * trial.model.echo_count];
        echoes[2 * e + 1] = echoes[2 * trial.model.echo_count + 1];
        rt_optimise(&self->problem, &trial);
        if (score(self, &trial) < score(self, candidate)) {
            *candidate = trial;
            return true;
        }
    }
    return false;
}

static void settle_echoes(const rt_search *self, rt_candidates *all)
{
    rt_candidate *best = &all->at[all->best];
    bool changed = false;
    for (; grow(self, best); changed = true)
        for (int part = 0; part < RT_PARTS; part++)
            self->likelihood->misfit[part] = rt_clamp(rt_misfit_of(self->likelihood, best, part), 1,
                                                      self->likelihood->misfit[part]);
    while (self->pruning && shrink(self, best))
        changed = true;
    for (rt_candidate *rival = all->at; changed && rival < all->at + RT_PATTERNS; rival++) {
        if (rival != best && is_in(rival)) {
            copy_echoes(&best->model, &rival->model);
            rt_optimise(&self->problem, rival);
        }
    }
}

static bool is_worth_trying(const rt_search *self, int n)
{
    const rt_pattern *pattern = &rt_patterns[n];
    if (self->known.chains)
        return pattern->count == self->known.chains;
    if (n >= RT_COMMON_PATTERNS && !self->thorough)
        return false;
    /* Only too little shift rules a pattern out, and only if it is so with weak further chains. */
    rt_model weakest = {.pattern = pattern};
    for (int c = 1; c < pattern->count; c++)
        weakest.p[RT_SHARE + c - 1] = log(rt_from_db(pattern->level_db - 3 * pattern->spread_db));
    return n == 0 || self->noise->shift_ns > -rt_model_mean_shift_ns(&weakest, INFINITY) ||
           shift_penalty(self, &weakest) < RULED_OUT;
}

/* A faint copy that has faded to nothing only repeats the one chain. */
static bool is_hopeless(const rt_search *self, const rt_candidate *candidate)
{
    const rt_pattern *pattern = candidate->model.pattern;
    double level_db = 10 / M_LN10 * candidate->model.p[RT_SHARE];
    bool faded = pattern->level_db < 0 && level_db < pattern->level_db - 2 * pattern->spread_db;
    return candidate->doubt > (faded ? RT_MOST_DOUBT : self->pruning ? HOPELESS : DBL_MAX);
}

static void fit_pattern(const rt_search *self, int n, const rt_response *strongest,
                        rt_candidates *all)
{
    rt_candidate *candidate = &all->at[n];
    rt_model *model = &candidate->model;
    if (!model->pattern) {
        if (!is_worth_trying(self, n))
            return;
        *model = first_guess(self, &rt_patterns[n], strongest);
        if (all->best != n && is_in(&all->at[all->best]))
            copy_echoes(&all->at[all->best].model, model);
        if (!isnan(self->wrapped_ns) && !model->echo_count) {
            append_echo(model, room_power(self, self->wrapped_ns) / 2, self->wrapped_ns);
            model->first_echo_wrapped = true;
        }
    } else if (is_hopeless(self, candidate)) {
        candidate->doubt = INFINITY;
        return;
    }
    model->windows = self->windows;
    rt_model_set_knots(model, self->clearance->end_ns - model->p[RT_ONSET]);
    rt_optimise(&self->problem, candidate);
}

void rt_search_execute(rt_search *self, rt_candidates *all)
{
    rt_response strongest = strongest_pattern(self->measured);
    if (self->anew)
        *all = (rt_candidates){0};
    self->anew = false;

    self->problem = (rt_problem){
        .likelihood = self->likelihood,
        .decay_ns = self->known.decay_ns > 0 ? self->known.decay_ns : guess_decay_ns(self),
        .decay_error = self->known.decay_error,
        .floor = self->clearance->floor * RT_PERIOD_NS / RT_PATH_WIDTH_NS,
        .coherent_power =
            crealf(rt_inner(strongest.at, strongest.at, RT_PADDED_BINS)) / RT_BINS + 0.01,
    };
    self->problem.least_floor =
        rt_clamp(0.85 * self->noise->channel_noise, 1e-12, self->problem.floor);
    for (int n = 0; n < RT_PATTERNS; n++) {
        if (n == RT_COMMON_PATTERNS && !self->known.chains)
            rank(self, all);
        fit_pattern(self, n, &strongest, all);
    }
    rank(self, all);
    settle_echoes(self, all);
    rank(self, all);
}
