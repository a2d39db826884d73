#include "fit/model_search.h"

#include "base/vectors.h"

/* An echo may fall in any of 25 places, so by chance one gains this much chi-square in a profile of
 * two thousand. */
static const double ECHO_PENALTY = 20;

/* Ten times the mean bump of distortion, which one place in 20000 passes. */
static const double ECHO_OVER_MARGIN = 2.5;

/* Echoes before the tail are common, and left to the broken line unless the early taps have this
 * dispersion. They are then looked for from the band's resolution on. */
static const double NEAR_DISPERSION = 3, NEAREST_NS = 50;

/* What a sender's fixed signal field leaves in the mean cyclic shift. */
static const double SHIFT_ERROR_NS = 7;

/* A transmitter's window delays its boundaries: by 25 ns on the real radios measured. A longer one,
 * or hearing a single antenna of several, adds more, so an excess never rules a table out. */
static const double WINDOW_NS = 30, MOST_EXCESS_PENALTY = 30;

/* A free form of one chain can take the shape of any number, so only the shift tells them apart. */
static const double FREE_EXCESS_PENALTY = 150;

/* Nothing explains too little shift, whereas a radio's steep filter can give one chain the early
 * taps of four. So each standard error past those that chance gives counts this much more. */
static const double IMPOSSIBLE = 25, BY_CHANCE = 3;

/* Shifts below the first are not the standard's, which only advance. Without a shift to go by, a
 * mean beyond the second is a faint last copy, which is taken for an echo. */
static const double LEAST_SHIFT_NS = -40, FAINT_LAST_COPY_NS = -160;

/* A share of the slope before. Two slopes or a power law seldom bend this much at one knot. */
static const double FLATTENED = 0.4;

/* Deviances: five standard errors, and more than any later pass has won back. */
static const double RULED_OUT = 25, HOPELESS = 40;
static const double NEVER = 1e6; /* a deviance that is finite, and so still ranks */

/* A chi-square of fewer degrees of freedom says too little of the variance. */
static const double LEAST_DEGREES = 10;

static double degrees(const rt_evidence *self, rt_part part)
{
    return fmax(self->likelihood.degrees[part], LEAST_DEGREES);
}

double rt_reduced_chi_square(const rt_evidence *self, const rt_candidate *candidate, rt_part part)
{
    return candidate->chi_square[part] / degrees(self, part);
}

/* 802.11b has no cyclic shifts to measure. Only some makers send it from several antennas, with
 * delays in their place, and a faint copy is far likelier the ringing of its chips. */
static const double DSSS_CHAINS_PENALTY = 12;

/* -2 ln of the odds against the model's mean cyclic shift, by what the symbols' boundaries show of
 * it. Clusters of echoes can give a profile the shape of chains, but not their shift. */
static double shift_penalty(const rt_evidence *self, const rt_model *model)
{
    double mean_ns = rt_model_mean_shift_ns(model, INFINITY);
    if (self->levels.dsss && model->csd->count > 1)
        return model->csd->level_db != 0 ? NEVER : DSSS_CHAINS_PENALTY;
    if (!(self->noise.shift_ns > LEAST_SHIFT_NS))
        return mean_ns < FAINT_LAST_COPY_NS ? NEVER : 0;
    double error_ns =
        hypot(self->noise.shift_scatter_ns / sqrt(self->sample.looks), SHIFT_ERROR_NS);
    double missing_ns = -self->noise.shift_ns - mean_ns;
    double deficit = fmax(missing_ns, 0) / error_ns;
    double excess = fmax(-missing_ns - WINDOW_NS, 0) / error_ns;
    return deficit * deficit + IMPOSSIBLE * fmax(deficit - BY_CHANCE, 0) +
           fmin(excess * excess, model->ray_count ? FREE_EXCESS_PENALTY : MOST_EXCESS_PENALTY);
}

/* Each further chain brings three parameters, which gain about as much by chance. */
static double penalty(const rt_evidence *self, const rt_model *model)
{
    return model->csd->penalty + 3 * (model->csd->count - 1) + shift_penalty(self, model) +
           ECHO_PENALTY * model->echo_count;
}

/* -2 ln of the posterior. A part's variance is unknown: a model that leaves less than the
 * dispersion has a smaller one of its own, and so gains by the logarithm. */
static double score(const rt_evidence *self, const rt_hyperparameters *hyper,
                    const rt_candidate *candidate)
{
    double sum = candidate->prior + penalty(self, &candidate->model);
    for (int part = 0; part < RT_PARTS; part++) {
        double dispersion = hyper->dispersion[part];
        double own = rt_clamp(rt_reduced_chi_square(self, candidate, part), 1, dispersion);
        sum += candidate->chi_square[part] / own + degrees(self, part) * log(own / dispersion);
    }
    return isnan(sum) ? 1e30 : sum;
}

static bool is_in(const rt_candidate *candidate)
{
    return candidate->model.csd && candidate->deviance < INFINITY;
}

/* Sets the dispersion, each candidate's deviance, and the best. */
static void rank(const rt_evidence *self, rt_candidates *all)
{
    for (int part = 0; part < RT_PARTS; part++) {
        double least = 1e9;
        for (int n = 0; n < RT_CSD_TABLES; n++)
            if (is_in(&all->at[n]))
                least = fmin(least, rt_reduced_chi_square(self, &all->at[n], part));
        all->hyper.dispersion[part] = fmax(least, 1);
    }
    double least = INFINITY;
    for (int n = 0; n < RT_CSD_TABLES; n++) {
        rt_candidate *next = &all->at[n];
        if (is_in(next) && (next->deviance = score(self, &all->hyper, next)) < least) {
            least = next->deviance;
            all->best = n;
        }
    }
    for (int n = 0; n < RT_CSD_TABLES; n++)
        all->at[n].deviance -= is_in(&all->at[n]) ? least : 0;
}

static double room_power(const rt_sample_covariance *sample, double delay_ns)
{
    int cell = rt_wrapped_cell(delay_ns), count = rt_fade_cells(sample);
    double sum = 0;
    for (int n = 0; n < count; n++)
        sum += sample->profile[(cell + n - count / 4 + RT_CELLS) % RT_CELLS];
    return fmax(sum / count - sample->floor, sample->margin[cell] / 2);
}

/* From past the direct paths to where the tail sinks; or from the last of them, if that is short.
 */
static double guess_decay_ns(const rt_sample_covariance *sample)
{
    const double short_ns = 500, least_fall = 0.1, fastest_ns = 25, slowest_ns = 1000;
    double from_ns = sample->end_ns > short_ns ? RT_PAST_DIRECT_NS : RT_LONGEST_SHIFT_NS;
    double fall = log(room_power(sample, from_ns) / room_power(sample, sample->end_ns));
    return rt_clamp((sample->end_ns - from_ns) / fmax(fall, least_fall), fastest_ns, slowest_ns);
}

/* The covariance's first eigenvector, by power iteration, times the root of its eigenvalue. */
static rt_response principal_component(const rt_sample_covariance *sample)
{
    rt_response vector = sample->rows[RT_EDGE / 2], next = {0};
    for (int step = 0; step < 12; step++) {
        float scale = 1 / sqrtf(crealf(rt_inner(vector.at, vector.at, RT_PADDED_BINS)) + 1e-30F);
        for (int k = 0; k < RT_BINS; k++)
            next.at[k] = scale * conjf(rt_inner(sample->rows[k].at, vector.at, RT_PADDED_BINS));
        vector = next;
    }
    float scale = powf(crealf(rt_inner(vector.at, vector.at, RT_PADDED_BINS)) + 1e-30F, -0.25F);
    for (int k = 0; k < RT_BINS; k++)
        vector.at[k] = scale * conjf(vector.at[k]);
    return vector;
}

/* One slope through the profile, and the rest of the power in the direct path. With several chains,
 * most of that starts in the fields, from the principal component. */
static rt_model first_guess(const rt_evidence *self, const rt_hyperparameters *hyper,
                            const rt_csd_table *csd, const rt_response *principal)
{
    const double rise_ns = 12, in_powers = 0.3, in_fields = 0.75, least = 1e-3, most = 0.9;
    rt_model model = {.csd = csd};
    double *p = model.p, decay_ns = hyper->decay_ns, shares[RT_MOST_CHAINS], copies = 0;
    p[RT_ONSET] = -rt_csd_earliest_ns(csd);
    p[RT_FLOOR] = log(hyper->floor);
    p[RT_RISE] = log(rise_ns);
    p[RT_GROWTH] = log(RT_USUAL_GROWTH);
    for (int c = 1; c < csd->count; c++)
        p[RT_SHARE + c - 1] = log(rt_from_db(csd->level_db));
    rt_model_shares(&model, shares);
    for (int c = 0; c < csd->count; c++)
        copies += shares[c] * exp((p[RT_ONSET] + csd->shift_ns[c] - RT_PAST_DIRECT_NS) / decay_ns);
    double density = room_power(&self->sample, RT_PAST_DIRECT_NS) / RT_PATH_WIDTH_NS / copies;
    double diffuse = rt_clamp(density * decay_ns, least, most);
    rt_model_set_knots(&model, 0);
    for (int n = 0; n < model.knot_count; n++)
        p[RT_KNOT + n] = log(diffuse / decay_ns) - model.knot_ns[n] / decay_ns;
    p[RT_DIRECT] = log((1 - diffuse) * (csd->count > 1 ? in_powers : 1));
    for (int c = 0; c < csd->count && csd->count > 1; c++) {
        double complex path[RT_BINS] = {0}, field = 0;
        rt_add_field(path, 1, p[RT_ONSET] + csd->shift_ns[c]);
        for (int k = 0; k < RT_BINS; k++)
            field += principal->at[k] * conj(path[k]) * in_fields / RT_BINS;
        p[RT_FIELD + 2 * c] = creal(field);
        p[RT_FIELD + 2 * c + 1] = cimag(field);
    }
    return model;
}

/* The late copies of an echo are where they are, whatever the table. */
static void copy_echoes(const rt_model *from, rt_model *to)
{
    to->echo_count = from->echo_count;
    double moved_ns = from->p[RT_ONSET] + rt_model_mean_shift_ns(from, INFINITY) - to->p[RT_ONSET] -
                      rt_model_mean_shift_ns(to, INFINITY);
    for (int e = RT_ECHO; e < RT_ECHO + 2 * from->echo_count; e += 2) {
        to->p[e] = from->p[e];
        to->p[e + 1] = from->p[e + 1] + moved_ns;
    }
}

/* Where the profile most exceeds the model. That is taken for the copy with this shift. */
static bool add_echo(const rt_evidence *self, const rt_hyperparameters *hyper, rt_model *model,
                     double shift_ns)
{
    const double *power = self->sample.profile;
    double expected[RT_CELLS], most = 0;
    rt_likelihood_profile(&self->likelihood, model, expected);
    int best = -1;
    double from_ns = hyper->dispersion[RT_EARLY] > NEAR_DISPERSION ? NEAREST_NS : RT_TAIL_FROM_NS;
    for (int j = rt_cell_at(model->p[RT_ONSET] + from_ns); j < RT_CELLS; j++) {
        double excess = power[j] - expected[j];
        if (excess > ECHO_OVER_MARGIN * self->sample.margin[j] && excess / expected[j] > most) {
            most = excess / expected[j];
            best = j;
        }
    }
    /* The cells of one echo together gain about its highest's square, or four times that once the
     * tail need not bend towards it. */
    if (model->echo_count == RT_MODEL_ECHOES || best < 0 ||
        4 * most * most * self->sample.looks < ECHO_PENALTY)
        return false;
    double *echo = &model->p[RT_ECHO + 2 * model->echo_count++];
    echo[0] = log((power[best] - expected[best]) * sqrt(model->csd->count));
    echo[1] = rt_cell_ns(best) - shift_ns - model->p[RT_ONSET];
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

/* Fits the trial, and lets it replace the candidate if it is then better. */
static bool try_model(const rt_evidence *self, const rt_hyperparameters *hyper, rt_candidate trial,
                      rt_candidate *candidate)
{
    rt_optimise(&self->likelihood, hyper, INFINITY, &trial);
    bool better = score(self, hyper, &trial) < score(self, hyper, candidate);
    *candidate = better ? trial : *candidate;
    return better;
}

/* Tries one more echo, as the first chain's copy, the earliest, and one between. */
static bool grow(const rt_evidence *self, const rt_hyperparameters *hyper, rt_candidate *candidate)
{
    rt_candidate starts[] = {*candidate, *candidate};
    const rt_csd_table *csd = candidate->model.csd;
    const double earliest_ns = rt_csd_earliest_ns(csd);
    const double shifts_ns[] = {0, earliest_ns, earliest_ns / 2};
    bool grew = false;
    for (int n = 0, count = 1 + straighten(&starts[1].model); n < count; n++) {
        for (int copy = 0; copy < csd->count && copy < RT_COUNT(shifts_ns); copy++) {
            rt_candidate trial = starts[n];
            if (!add_echo(self, hyper, &trial.model, shifts_ns[copy]))
                break;
            grew |= try_model(self, hyper, trial, candidate);
        }
    }
    return grew;
}

/* An echo that an earlier alignment or correction left may no longer pay for itself. */
static bool shrink(const rt_evidence *self, const rt_hyperparameters *hyper,
                   rt_candidate *candidate)
{
    for (int e = candidate->model.echo_count - 1; e >= 0; e--) {
        rt_candidate trial = *candidate;
        double *echoes = &trial.model.p[RT_ECHO];
        trial.model.echo_count--;
        echoes[2 * e] = echoes[2 * trial.model.echo_count];
        echoes[2 * e + 1] = echoes[2 * trial.model.echo_count + 1];
        if (try_model(self, hyper, trial, candidate))
            return true;
    }
    return false;
}

/* Under another table, an echo's copies may fit only from another delay. So a rival that loses by
 * its late delays alone looks for its echoes anew. */
static void regrow(const rt_evidence *self, const rt_hyperparameters *hyper,
                   const rt_candidate *best, rt_candidate *rival)
{
    rt_candidate trial = *rival;
    trial.chi_square[RT_LATE] = best->chi_square[RT_LATE];
    double hoped = score(self, hyper, &trial);
    if (hoped > score(self, hyper, best) + HOPELESS ||
        score(self, hyper, rival) < hoped + RULED_OUT)
        return;
    trial.model.echo_count = 0;
    rt_optimise(&self->likelihood, hyper, INFINITY, &trial);
    while (grow(self, hyper, &trial))
        continue;
    *rival = score(self, hyper, &trial) < score(self, hyper, rival) ? trial : *rival;
}

static void settle_echoes(const rt_evidence *self, rt_candidates *all)
{
    rt_candidate *best = &all->at[all->best];
    bool changed = false;
    while (grow(self, &all->hyper, best))
        changed = true;
    while (shrink(self, &all->hyper, best))
        changed = true;
    for (rt_candidate *rival = all->at; changed && rival < all->at + RT_CSD_TABLES; rival++) {
        if (rival != best && is_in(rival)) {
            copy_echoes(&best->model, &rival->model);
            rt_optimise(&self->likelihood, &all->hyper, INFINITY, rival);
            regrow(self, &all->hyper, best, rival);
        }
    }
}

/* Richardson and Lucy's deconvolution, in the logarithm, gives the rays their start. */
static void sharpen_rays(const rt_evidence *self, rt_model *model)
{
    const int steps = 8;
    double expected[RT_CELLS], shares[RT_MOST_CHAINS];
    rt_model_shares(model, shares);
    for (int step = 0; step < steps; step++) {
        rt_likelihood_profile(&self->likelihood, model, expected);
        for (int r = 0; r < model->ray_count; r++) {
            for (int c = 0; c < model->csd->count; c++) {
                int j =
                    rt_wrapped_cell(model->p[RT_ONSET] + model->csd->shift_ns[c] + rt_ray_ns(r));
                model->p[RT_RAY + r] += shares[c] * log(self->sample.profile[j] / expected[j]);
            }
        }
    }
}

/* Lays rays out to two past the last cell that stands over the floor, which may have wrapped round
 * by a cyclic shift. New ones start from the profile, as the chains' mean shift shows it. */
static void set_rays(const rt_evidence *self, rt_model *model)
{
    const rt_sample_covariance *sample = &self->sample;
    const int old = model->ray_count;
    double end_ns = sample->end_ns;
    for (int j = rt_cell_at(end_ns); j < RT_CELLS + RT_LONGEST_SHIFT_NS / RT_CELL_NS; j++)
        if (sample->profile[j % RT_CELLS] - sample->floor > sample->margin[j % RT_CELLS])
            end_ns = rt_cell_ns(j);
    end_ns -= model->p[RT_ONSET];
    rt_model_set_knots(model, end_ns);
    model->ray_count = (int)rt_clamp(end_ns / RT_RAY_NS + 2, 1, RT_MOST_RAYS);
    double origin_ns = model->p[RT_ONSET] + rt_model_mean_shift_ns(model, INFINITY);
    for (int r = old; r < model->ray_count; r++)
        model->p[RT_RAY + r] =
            log(room_power(sample, origin_ns + rt_ray_ns(r)) * RT_RAY_NS / RT_PATH_WIDTH_NS);
    if (!old)
        sharpen_rays(self, model);
}

static bool is_worth_trying(const rt_evidence *self, const rt_csd_table *csd)
{
    if (self->known.chains)
        return csd->count == self->known.chains;
    /* Only too little shift rules a table out, and only if it is so with weak further chains. */
    rt_model weakest = {.csd = csd};
    for (int c = 1; c < csd->count; c++)
        weakest.p[RT_SHARE + c - 1] = log(rt_from_db(csd->level_db - BY_CHANCE * csd->spread_db));
    return csd->count == 1 || self->noise.shift_ns > -rt_model_mean_shift_ns(&weakest, INFINITY) ||
           shift_penalty(self, &weakest) < RULED_OUT;
}

/* `least` is the lowest sum of squares and penalties so far. */
static void fit_table(const rt_evidence *self, int n, const rt_response *principal, double *least,
                      rt_candidates *all)
{
    rt_candidate *candidate = &all->at[n];
    rt_model *model = &candidate->model;
    if (!model->csd) {
        if (!is_worth_trying(self, &rt_csd_tables[n]))
            return;
        *model = first_guess(self, &all->hyper, &rt_csd_tables[n], principal);
        if (all->best != n && is_in(&all->at[all->best]))
            copy_echoes(&all->at[all->best].model, model);
    } else if (candidate->deviance > HOPELESS) {
        candidate->deviance = INFINITY;
        return;
    }
    model->windows = self->likelihood.windows;
    if (all->free_form)
        set_rays(self, model);
    else
        rt_model_set_knots(model, self->sample.end_ns - model->p[RT_ONSET]);
    double to_beat =
        *least + RT_MOST_DEVIANCE - model->csd->penalty - ECHO_PENALTY * model->echo_count;
    double sum = rt_optimise(&self->likelihood, &all->hyper, to_beat, candidate);
    *least = fmin(*least, sum + penalty(self, model));
}

/* Five to eight chains look more like three or four than like one or two. */
static bool may_be_many(const rt_candidates *all)
{
    bool may = false;
    for (const rt_candidate *next = all->at; next < all->at + RT_COMMON_CSD_TABLES; next++)
        may |= is_in(next) && next->model.csd->count > 2 && next->deviance < RULED_OUT;
    return may;
}

void rt_search_models(const rt_evidence *self, bool rare, rt_candidates *all)
{
    const double least_coherent = 0.01, noise_leeway = 0.85;
    rt_response principal = principal_component(&self->sample);
    rt_hyperparameters *hyper = &all->hyper;
    hyper->decay_ns =
        self->known.decay_ns > 0 ? self->known.decay_ns : guess_decay_ns(&self->sample);
    hyper->decay_error = self->known.decay_error;
    hyper->floor = self->sample.floor * RT_PERIOD_NS / RT_PATH_WIDTH_NS;
    hyper->least_floor = rt_clamp(noise_leeway * self->noise.channel_noise, 1e-12, hyper->floor);
    hyper->coherent_power =
        crealf(rt_inner(principal.at, principal.at, RT_PADDED_BINS)) / RT_BINS + least_coherent;
    const int first = all->best;
    double least = INFINITY;
    fit_table(self, first, &principal, &least, all);
    for (int n = 0; n < RT_CSD_TABLES; n++) {
        if (n == RT_COMMON_CSD_TABLES && !self->known.chains) {
            rank(self, all);
            rare &= may_be_many(all);
        }
        if (n != first &&
            (n < RT_COMMON_CSD_TABLES || rare || self->known.chains || all->at[n].model.csd))
            fit_table(self, n, &principal, &least, all);
    }
    rank(self, all);
    if (all->free_form)
        return;
    settle_echoes(self, all);
    rank(self, all);
}
