#include "track/search.h"

/* What a further part must gain in chi-square. An echo may fall in any of 25 places, so by chance
 * one gains this much in a profile of a hundred. A second slope is common in real rooms, and so is
 * a reflection from a near wall. */
static const double ECHO_PENALTY = 13, TAIL_PENALTY = 10, EARLY_PENALTY = 6;
static const double NEAR_ECHO_PENALTY = 7, NEAR_NS = 300;

/* Ten times the mean bump of distortion, which one place in 20000 passes. */
static const double ECHO_OVER_CLEAR = 2.5;

/* What a right model leaves: about one per independent cell. */
static const double USUAL_CHI_SQUARE = RT_PERIOD_NS / RT_SPECKLE_NS;

typedef struct {
    const rt_evidence *evidence;
    const rt_renderer *renderer;
} search;

static double penalty(const rt_model *model)
{
    double sum = model->pattern->penalty + EARLY_PENALTY * model->has_early;
    for (int e = 0; e < model->echo_count; e++)
        sum += model->p[RT_ECHO + 2 * e + 1] < NEAR_NS ? NEAR_ECHO_PENALTY : ECHO_PENALTY;
    return sum;
}

double rt_misfit_factor(double chi_square)
{
    return fmax(chi_square / USUAL_CHI_SQUARE, 1);
}

static double score(const rt_candidate *candidate, double least_chi_square)
{
    return candidate->chi_square / rt_misfit_factor(least_chi_square) + penalty(&candidate->model);
}

static bool is_better(const rt_candidate *a, const rt_candidate *b)
{
    double least = fmin(a->chi_square, b->chi_square);
    return score(a, least) < score(b, least);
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
    rt_model part = {.pattern = model->pattern};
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

static bool try_echo(const search *self, rt_candidate *trial)
{
    const rt_evidence *evidence = self->evidence;
    rt_model *model = &trial->model;
    if (model->echo_count == RT_MODEL_ECHOES)
        return false;
    double expected[RT_CELLS], shares[RT_MOST_CHAINS], most = 0;
    rt_model_render(model, self->renderer, expected);
    int best = -1;
    for (int j = cell_at(model->p[RT_ONSET] + 2 * RT_CELL_NS); j < RT_CELLS; j++) {
        double excess = evidence->power[j] - expected[j];
        double surprise = excess / expected[j] * sqrt(evidence->weight[j]);
        if (excess > ECHO_OVER_CLEAR * evidence->clear[j] && surprise > most) {
            most = surprise;
            best = j;
        }
    }
    /* The cells of one echo together gain about four times its highest, or more once the tail need
     * not bend towards it. */
    if (best < 0 || 12 * most * most < NEAR_ECHO_PENALTY)
        return false;
    rt_model_chain_shares(model, shares);
    double *echo = &model->p[RT_ECHO + 2 * model->echo_count++];
    echo[0] = (evidence->power[best] - expected[best]) / fmax(shares[0], 0.5);
    echo[1] = fmax(rt_cell_ns(best) - model->p[RT_ONSET], 40);
    fit(self, trial);
    return true;
}

/* Adds parts for as long as one pays for itself, and the result could still rival `best`. */
static void grow(const search *self, rt_candidate *candidate, const rt_candidate *best)
{
    fit(self, candidate);
    for (;;) {
        if (best && penalty(&candidate->model) + EARLY_PENALTY >
                        score(best, best->chi_square) -
                            0.5 * fmin(best->chi_square, USUAL_CHI_SQUARE) + RT_MOST_DOUBT)
            return;
        rt_candidate sloped = *candidate, echoed = *candidate;
        bool by_slope = try_second_slope(self, &sloped) && is_better(&sloped, candidate);
        bool by_echo = try_echo(self, &echoed) && is_better(&echoed, candidate);
        if (!by_slope && !by_echo)
            return;
        *candidate = by_slope && !(by_echo && is_better(&echoed, &sloped)) ? sloped : echoed;
    }
}

/* A single slope, with the decay that the profile shows from its peak to 20 dB below. */
static rt_model first_guess(const rt_evidence *evidence)
{
    const double *power = evidence->power;
    double total = 0;
    int peak = 0;
    for (int j = 0; j < RT_CELLS; j++) {
        total += fmax(power[j] - evidence->floor, 0) * RT_CELL_NS / RT_PATH_WIDTH_NS;
        peak = power[j] > power[peak] ? j : peak;
    }
    int end = peak;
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

/* The one-chain fit has used its early parts to mimic the chains, if there are any. Its late parts
 * hold under every pattern. */
static rt_model guess_with_chains(const rt_model *guess, const rt_model *single,
                                  const rt_pattern *pattern)
{
    rt_model model = *guess;
    model.pattern = pattern;
    double earliest_ns = rt_pattern_earliest_ns(pattern);
    /* A faint first copy may have been passed over, or not. */
    bool faint = pattern->level_db < 0 && single->p[RT_DIRECT] > 0.2 * single->p[RT_TAIL];
    model.p[RT_ONSET] = single->p[RT_ONSET] - (faint ? 0 : earliest_ns);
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
    bare.model.has_early = false;
    fit(self, &bare);
    if (bare.chi_square < candidate->chi_square + TAIL_PENALTY)
        *candidate = bare;
}

/* Five to eight chains look much like three or four, and nothing like one or two. */
static bool is_worth_trying(int pattern, int chains, const rt_candidate *best)
{
    if (chains)
        return rt_patterns[pattern].count == chains;
    return pattern < RT_COMMON_PATTERNS || best->model.pattern->count > 2;
}

const rt_candidate *rt_search(const rt_evidence *evidence, const rt_renderer *renderer, int chains,
                              rt_candidate candidates[RT_PATTERNS])
{
    const search self = {evidence, renderer};
    const rt_model guess = first_guess(evidence);
    candidates[0].model = guess;
    grow(&self, &candidates[0], NULL);

    rt_candidate *best = &candidates[0];
    bool tried[RT_PATTERNS] = {chains <= 1}, rivalled = tried[0];
    double least = rivalled ? best->chi_square : INFINITY;
    for (int n = 1; n < RT_PATTERNS; n++) {
        tried[n] = is_worth_trying(n, chains, best);
        if (!tried[n])
            continue;
        rt_candidate *candidate = &candidates[n];
        candidate->model = guess_with_chains(&guess, &candidates[0].model, &rt_patterns[n]);
        grow(&self, candidate, rivalled ? best : NULL);
        best = !rivalled || is_better(candidate, best) ? candidate : best;
        least = fmin(least, candidate->chi_square);
        rivalled = true;
    }
    for (int n = 0; n < RT_PATTERNS; n++)
        candidates[n].doubt =
            tried[n] ? fmax(score(&candidates[n], least) - score(best, least), 0) : INFINITY;
    question_tail(&self, best);
    return best;
}
