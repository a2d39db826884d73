#include "track/search.h"

#include "track/prior.h"

/* What a tail must gain in chi-square. */
static const double TAIL_PENALTY = 10;

/* Ten times the mean bump of distortion, which one place in 20000 passes. */
static const double ECHO_OVER_CLEAR = 2.5;

/* What a right model leaves: about one per independent cell. */
static const double USUAL_CHI_SQUARE = RT_PERIOD_NS / RT_SPECKLE_NS;

typedef struct {
    const rt_evidence *evidence;
    const rt_renderer *renderer;
} search;

double rt_misfit_factor(double chi_square)
{
    return fmax(chi_square / USUAL_CHI_SQUARE, 1);
}

static double score(const search *self, const rt_candidate *candidate, double least_chi_square)
{
    return candidate->chi_square / rt_misfit_factor(least_chi_square) +
           rt_penalty(&candidate->model, self->evidence);
}

static bool is_better(const search *self, const rt_candidate *a, const rt_candidate *b)
{
    double least = fmin(a->chi_square, b->chi_square);
    return score(self, a, least) < score(self, b, least);
}

static void fit(const search *self, rt_candidate *candidate)
{
    candidate->chi_square = rt_fit(&candidate->model, self->evidence, self->renderer);
}

static int cell_at(double delay_ns)
{
    return (int)rt_clamp(round((delay_ns - RT_FIRST_CELL_NS) / RT_CELL_NS), 0, RT_CELLS - 1);
}

/* Whether the slower part shows by itself anywhere. If not, it only follows the floor's bumps. */
static bool late_slope_shows(const search *self, const rt_model *model)
{
    rt_model part = {.pattern = model->pattern, .has_rise = model->has_rise};
    double late[RT_CELLS], all[RT_CELLS];
    for (int p = 0; p < RT_ECHO; p++)
        part.p[p] = p == RT_FLOOR || p == RT_DIRECT ? 0 : model->p[p];
    rt_model_render(&part, self->renderer, late);
    rt_model_render(model, self->renderer, all);
    for (int j = 0; j < RT_CELLS; j++)
        if (late[j] > self->evidence->clear[j] && 2 * late[j] > all[j] - model->p[RT_FLOOR])
            return true;
    return false;
}

static bool try_second_slope(const search *self, rt_candidate *trial)
{
    double *p = trial->model.p;
    if (trial->model.has_early)
        return false;
    trial->model.has_early = true;
    p[RT_EARLY] = 0.7 * p[RT_TAIL] + 0.2 * p[RT_DIRECT];
    p[RT_EARLY_DECAY] = fmax(p[RT_TAIL_DECAY] - 0.8, log(15));
    p[RT_DIRECT] *= 0.8;
    p[RT_TAIL] *= 0.4;
    p[RT_TAIL_DECAY] += 0.15;
    fit(self, trial);
    return p[RT_EARLY_DECAY] < p[RT_TAIL_DECAY] && late_slope_shows(self, &trial->model);
}

/* Without a line of sight, the first paths may be the weakest. */
static bool try_rise(const search *self, rt_candidate *trial)
{
    const double rise_ns = 30;
    double *p = trial->model.p;
    /* A direct path that is a quarter of the power leaves no doubt of the onset. */
    if (trial->model.has_rise ||
        3 * p[RT_DIRECT] > p[RT_TAIL] + trial->model.has_early * p[RT_EARLY])
        return false;
    trial->model.has_rise = true;
    p[RT_RISE] = log(rise_ns);
    p[RT_ONSET] -= rise_ns / 2;
    fit(self, trial);
    return true;
}

/* Where the profile most exceeds the model, from `from_ns` on. */
static bool add_echo(const search *self, rt_model *model, double from_ns)
{
    const rt_evidence *evidence = self->evidence;
    if (model->echo_count == RT_MODEL_ECHOES)
        return false;
    double expected[RT_CELLS], shares[RT_MOST_CHAINS], most = 0;
    rt_model_render(model, self->renderer, expected);
    int best = -1;
    for (int j = cell_at(from_ns); j < RT_CELLS; j++) {
        double excess = evidence->power[j] - expected[j];
        double surprise = excess / expected[j] * sqrt(evidence->weight[j]);
        if (excess > ECHO_OVER_CLEAR * evidence->clear[j] && surprise > most) {
            most = surprise;
            best = j;
        }
    }
    /* The cells of one echo together gain about four times its highest, or more once the tail need
     * not bend towards it. */
    if (best < 0 || 12 * most * most < RT_LEAST_PENALTY)
        return false;
    rt_model_chain_shares(model, shares);
    double *echo = &model->p[RT_ECHO + 2 * model->echo_count++];
    echo[0] = (evidence->power[best] - expected[best]) / fmax(shares[0], 0.5);
    echo[1] = fmax(rt_cell_ns(best) - model->p[RT_ONSET], 40);
    return true;
}

static bool try_echo(const search *self, rt_candidate *trial)
{
    if (!add_echo(self, &trial->model, trial->model.p[RT_ONSET] + 2 * RT_CELL_NS))
        return false;
    fit(self, trial);
    return true;
}

/* Adds parts for as long as one pays for itself, and the result could still rival `best`. */
static void grow(const search *self, rt_candidate *candidate, const rt_candidate *best)
{
    bool (*const additions[])(const search *, rt_candidate *) = {try_second_slope, try_rise,
                                                                 try_echo};
    fit(self, candidate);
    for (;;) {
        if (best && rt_penalty(&candidate->model, self->evidence) + RT_LEAST_PENALTY >
                        score(self, best, best->chi_square) -
                            0.5 * fmin(best->chi_square, USUAL_CHI_SQUARE) + RT_MOST_DOUBT)
            return;
        rt_candidate grown = *candidate;
        bool grew = false;
        for (int n = 0; n < RT_COUNT(additions); n++) {
            rt_candidate trial = *candidate;
            if (additions[n](self, &trial) && is_better(self, &trial, &grown)) {
                grown = trial;
                grew = true;
            }
        }
        if (!grew)
            return;
        *candidate = grown;
    }
}

/* The delay of the dip before the first late peak that stands ten times over it; NaN for none. */
static double find_dip_ns(const rt_evidence *evidence, double onset_ns)
{
    int dip = cell_at(onset_ns + 4 * RT_CELL_NS);
    for (int j = dip; j < RT_CELLS; j++) {
        dip = evidence->power[j] < evidence->power[dip] ? j : dip;
        if (evidence->power[j] > 10 * evidence->power[dip] + ECHO_OVER_CLEAR * evidence->clear[j])
            return rt_cell_ns(dip);
    }
    return NAN;
}

/* An echo far over the tail can pull the first fit into one long slope, which no added part undoes.
 * If the result is poor, such echoes go in before anything is fitted. */
static void settle(const search *self, rt_candidate *candidate, const rt_candidate *best)
{
    const double poor = 3;
    rt_model start = candidate->model;
    grow(self, candidate, best);
    double dip_ns = find_dip_ns(self->evidence, start.p[RT_ONSET]);
    while (!isnan(dip_ns) && rt_misfit_factor(candidate->chi_square) > poor &&
           start.echo_count < 3 && add_echo(self, &start, dip_ns)) {
        rt_candidate trial = {.model = start};
        grow(self, &trial, best);
        if (is_better(self, &trial, candidate))
            *candidate = trial;
    }
}

static int peak_cell(const rt_evidence *evidence)
{
    int peak = 0;
    for (int j = 0; j < RT_CELLS; j++)
        peak = evidence->power[j] > evidence->power[peak] ? j : peak;
    return peak;
}

/* A single slope, with the decay that the profile shows from its peak to 20 dB below. */
static rt_model first_guess(const rt_evidence *evidence)
{
    const double *power = evidence->power;
    double total = 0;
    for (int j = 0; j < RT_CELLS; j++)
        total += fmax(power[j] - evidence->floor, 0) * RT_CELL_NS / RT_PATH_WIDTH_NS;
    int peak = peak_cell(evidence), end = peak;
    while (end + 1 < RT_CELLS && power[end] > 0.01 * power[peak] + 2 * evidence->floor)
        end++;
    double decay_ns = (end - peak) * RT_CELL_NS / fmax(log(power[peak] / power[end]), 1);
    rt_model model = {.pattern = &rt_patterns[0]};
    model.p[RT_FLOOR] = evidence->floor;
    model.p[RT_DIRECT] = 0.3 * total;
    model.p[RT_TAIL] = 0.7 * total;
    model.p[RT_TAIL_DECAY] = log(rt_clamp(decay_ns, 20, 800));
    return model;
}

/* The window brings half the peak 10 ns before a tail's onset, and 45 ns before a single path. */
static double strong_onset_ns(const rt_evidence *evidence)
{
    double peak = evidence->power[peak_cell(evidence)];
    int first = 0;
    while (evidence->power[first] < peak / 2)
        first++;
    return rt_cell_ns(first) + 15;
}

/* The one-chain fit has used its early parts to mimic the chains, if there are any. Its late parts
 * hold under every pattern. */
static rt_model guess_with_chains(const rt_evidence *evidence, const rt_model *guess,
                                  const rt_model *single, const rt_pattern *pattern)
{
    rt_model model = *guess;
    model.pattern = pattern;
    /* A faint first copy may have been passed over, or not, so it is placed by the strong one. */
    model.p[RT_ONSET] = pattern->level_db < 0
                            ? strong_onset_ns(evidence)
                            : single->p[RT_ONSET] - rt_pattern_earliest_ns(pattern);
    model.p[RT_FLOOR] = single->p[RT_FLOOR];
    if (!single->has_early)
        model.p[RT_TAIL_DECAY] = single->p[RT_TAIL_DECAY];
    for (int c = 0; c < RT_FREE_CHAINS; c++)
        model.p[RT_CHAIN_DB + c] = pattern->level_db;
    return model;
}

/* A tail has to earn its place like any other part, or bumps in the floor would pass for one. */
static void question_tail(const search *self, rt_candidate *candidate)
{
    rt_candidate bare = *candidate;
    bare.model.no_tail = true;
    bare.model.p[RT_TAIL] += bare.model.has_early ? bare.model.p[RT_EARLY] : 0;
    bare.model.has_early = bare.model.has_rise = false;
    fit(self, &bare);
    if (bare.chi_square < candidate->chi_square + TAIL_PENALTY)
        *candidate = bare;
}

/* Five to eight chains look much like three or four, and nothing like one or two. */
static bool is_worth_trying(const search *self, int pattern, int chains, const rt_candidate *best)
{
    if (chains)
        return rt_patterns[pattern].count == chains;
    if (rt_shift_rules_out(&rt_patterns[pattern], self->evidence))
        return false;
    return pattern < RT_COMMON_PATTERNS || best->model.pattern->count > 2 ||
           rt_shift_penalty(&best->model, self->evidence) > RT_MOST_DOUBT;
}

const rt_candidate *rt_search(const rt_evidence *evidence, const rt_renderer *renderer, int chains,
                              rt_candidate candidates[RT_PATTERNS])
{
    const search *self = &(search){evidence, renderer};
    const rt_model guess = first_guess(evidence);
    candidates[0].model = guess;
    settle(self, &candidates[0], NULL);

    /* With more chains given, the one-chain fit serves only as their first guess. */
    bool tried[RT_PATTERNS] = {chains <= 1};
    rt_candidate *best = tried[0] ? &candidates[0] : NULL;
    double least = best ? best->chi_square : INFINITY;
    for (int n = 1; n < RT_PATTERNS; n++) {
        tried[n] = is_worth_trying(self, n, chains, best);
        if (!tried[n])
            continue;
        rt_candidate *candidate = &candidates[n];
        candidate->model =
            guess_with_chains(evidence, &guess, &candidates[0].model, &rt_patterns[n]);
        settle(self, candidate, best);
        best = !best || is_better(self, candidate, best) ? candidate : best;
        least = fmin(least, candidate->chi_square);
    }
    for (int n = 0; n < RT_PATTERNS; n++)
        candidates[n].doubt =
            tried[n] ? fmax(score(self, &candidates[n], least) - score(self, best, least), 0)
                     : INFINITY;
    question_tail(self, best);
    return best;
}
