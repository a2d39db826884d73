/* Aligning needs a covariance, and a covariance needs aligned looks. So a first one comes from an
 * expectation that suits any room, and each pass aligns and corrects the looks by the model that
 * was fitted in the last. */
#include "fit/room_fit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "fit/room_summary.h"
#include "looks/independence.h"

enum {
    TRIAL_LOOKS = 24,
    FIRST_LOOKS = 192, /* enough for a fit that only serves to align */
    MOST_PASSES = 8,
};

/* With fewer, a fixed response cannot be told from the room. */
static const double LOOKS_FOR_RESPONSE = 8;

/* The level in a profile of a wide DC blocker's notch. */
static const double RESPONSE_ECHOES = 5e-4;

/* That error, over the direct path, and how late it comes. */
static const double REFLECTED = 0.03, REFLECTED_NS = 40;

/* With this much misfit among the early taps, the looks are likely aligned to the wrong path. */
static const double LOST = 4;

/* Twice what the response's 104 numbers gain by chance. */
static const double RESPONSE_SETTLED = 200, RESPONSE_LARGE = 1500;

/* No estimate is cleaner than this on a subcarrier, and floats could not align by less. */
static const double LEAST_NOISE = 1e-5;

/* No radio is silent before the first arrival, to this level in the profile. Expecting more would
 * let its flaws steer the timing. A second chain may leak a copy there that is too faint for the
 * fit. */
static const double LEAST_PRECURSOR = 1e-5, UNSEEN_LEAK_DB = -38;

/* The radios' filters smear every path by about this. */
static const double SMEAR_NS = 4;

struct rt_fitter {
    rt_harm harm;
    rt_response_prior response_prior;
    rt_look_levels levels;
    rt_look_noise noise;
    rt_response correction;
    rt_expectation expected;
    rt_aligner aligner;
    rt_model aligned_by;
    rt_covariance measured;
    rt_clearance clearance;
    rt_likelihood likelihood;
    rt_search search;
    double late_echo_ns;
    rt_warm_start *state;
};

rt_fitter *rt_fitter_create(roomtail_error *error)
{
    rt_fitter *self = rt_allocate(1, sizeof *self, error);
    if (!self || !rt_covariance_init(&self->measured, error)) {
        rt_fitter_destroy(self);
        return NULL;
    }
    rt_harm_init(&self->harm);
    rt_response_prior_init(&self->response_prior);
    rt_likelihood_init(&self->likelihood);
    self->search = (rt_search){.measured = &self->measured,
                               .clearance = &self->clearance,
                               .noise = &self->noise,
                               .likelihood = &self->likelihood};
    return self;
}

void rt_fitter_destroy(rt_fitter *self)
{
    if (!self)
        return;
    rt_covariance_free(&self->measured);
    free(self);
}

/* Readies the aligner, with some tolerance. */
static void prepare_aligner(rt_fitter *self, rt_expectation expected)
{
    double complex leak[RT_BINS] = {0};
    rt_add_path(leak, rt_from_db(UNSEEN_LEAK_DB), -200);
    expected.lags[0] -= expected.floor;
    for (int m = 0; m < RT_BINS; m++) {
        double x = RT_BEAT * m * SMEAR_NS;
        expected.lags[m] *= (1 + leak[m]) / (1 + x * x); /* a two-sided exponential in delay */
    }
    for (int j = rt_cell_at(-300); j <= rt_cell_at(300); j++)
        rt_add_cell(expected.lags, LEAST_PRECURSOR, j);
    expected.floor = fmax(expected.floor, LEAST_NOISE);
    expected.lags[0] += expected.floor;
    double noise[RT_BINS];
    for (int k = 0; k < RT_BINS; k++)
        noise[k] = self->noise.narrow_noise[k] + self->state->response.noise[k];
    rt_aligner_init(&self->aligner, &expected, noise);
    self->expected = expected;
}

typedef enum {
    SILENCE,
    FAINT_COPY, /* of a chain that is much weaker than the last */
    PRE_ECHOES, /* of a radio's ripple */
    PRECURSORS,
} precursor;

/* A sharp onset, and then anything from a cable to a hangar. */
static void expect_any_room(rt_fitter *self, double direct, precursor before)
{
    const double distortion = 3e-4, faint = 0.02;
    rt_expectation any = {.floor = self->noise.channel_noise + distortion};
    double complex copies[RT_BINS] = {0};
    rt_add_path(copies, before == FAINT_COPY ? faint : 1, 0);
    rt_add_path(copies, before == FAINT_COPY, 200);
    for (int j = -20; j < rt_cell_at(-200) && before == PRE_ECHOES; j++)
        rt_add_path(copies, faint / 50, rt_cell_ns(j));
    if (!isnan(self->late_echo_ns))
        rt_add_path(any.lags, 0.05, self->late_echo_ns);
    for (int m = 0; m < RT_BINS; m++) {
        any.lags[m] += direct + (1 - direct) * (0.8 / (1 + I * RT_BEAT * m * 120) +
                                                0.2 / (1 + I * RT_BEAT * m * 350));
        any.lags[m] *= copies[m];
    }
    any.lags[0] += any.floor;
    prepare_aligner(self, any);
}

/* A strong path that is not expected is put anywhere in the first 200 ns, and then passes for an
 * echo. So with or without a line of sight, and with whatever before it makes the looks likeliest.
 */
static void expect_likeliest_room(rt_fitter *self)
{
    const double directs[] = {0.2, 0.8}, unusual = 2;
    double least = INFINITY;
    int best = 0;
    for (int n = 0; n < 2 * PRECURSORS; n++) {
        expect_any_room(self, directs[n % 2], n / 2);
        rt_covariance_align(&self->measured, &self->levels.leading, &self->correction,
                            &self->aligner, TRIAL_LOOKS);
        double surprise = self->measured.surprise + (n / 2 == SILENCE ? 0 : unusual);
        best = surprise < least ? n : best;
        least = fmin(least, surprise);
    }
    expect_any_room(self, directs[best % 2], best / 2);
}

/* Steps towards a wide notch can end at a wider one, whose ringing hides in the tail. So the
 * response starts from the likeliest of a few, by the expectation in hand. */
static void find_dc_blocker(rt_fitter *self)
{
    static const double corners_hz[] = {0, 20e3, 45e3, 100e3, 200e3};
    const double unusual = 1;
    const rt_picks *picks = &self->levels.leading;
    double least = INFINITY;
    for (int n = 0; n < RT_COUNT(corners_hz) && picks->count >= LOOKS_FOR_RESPONSE; n++) {
        rt_fixed_response trial = rt_dc_blocker(corners_hz[n], self->noise.cfo_hz);
        rt_response correction = {0};
        double surprise = n ? unusual : 0;
        for (int k = 0; k < RT_BINS; k++) {
            correction.at[k] = cexp(-trial.log[k]);
            surprise += 2 * creal(trial.log[k]);
        }
        rt_covariance_align(&self->measured, picks, &correction, &self->aligner, TRIAL_LOOKS);
        if (surprise + self->measured.surprise < least) {
            least = surprise + self->measured.surprise;
            self->state->response = trial; } }
    rt_fixed_response_correction(&self->state->response, picks, &self->correction);
 prepare_aligner(self, self->expected); }

/* The model, and whatever clearly stands over it in the last profile. */
static void expect_model(rt_fitter *self, const rt_model *model, bool measured)
{
    rt_expectation expected;
    double profile[RT_CELLS];
    self->aligned_by = *model;
    rt_model generous = *model; /* an echo's copies add as fields too, up to this much more */
    for (int e = 0; e < model->echo_count; e++)
        generous.p[RT_ECHO + 2 * e] += log(model->pattern->count);
    rt_model_expect(&generous, &expected, NULL);
    rt_likelihood_profile(&self->likelihood, &expected, profile);
    for (int j = 0; j < RT_CELLS && measured; j++) {
        double excess =
            self->measured.profile[j] - profile[j] * (1 + 4 / sqrt(self->clearance.looks));
        if (excess > self->clearance.clear[j])
            rt_add_cell(expected.lags, excess, j);
    }
    prepare_aligner(self, expected);
}

static void measure(rt_fitter *self, const rt_picks *picks, int most)
{
    rt_covariance_align(&self->measured, picks, &self->correction, &self->aligner, most);
    rt_covariance_average(&self->measured);
    rt_measure_clearance(&self->measured, self->noise.channel_noise, &self->clearance);
}

/* Once there are plenty of leading looks, others from the same walk have little to add. */
static void consider_others(rt_fitter *self, rt_allowance *allowance, rt_measured_room *room)
{
    rt_look_levels *levels = &self->levels;
    rt_allowance needed = {0};
    measure(self, &levels->leading, FIRST_LOOKS);
    rt_late_level leading = rt_measure_late_level(&self->measured, &self->clearance, &self->harm);
    bool plenty = self->clearance.looks > FIRST_LOOKS / 2;
    measure(self, &levels->others, FIRST_LOOKS);
    rt_late_level others = rt_measure_late_level(&self->measured, &self->clearance, &self->harm);
    if (rt_others_agree(levels, leading, others, &needed, room) && !plenty) {
        rt_admit_others(levels);
        rt_measure_look_noise(&levels->leading, &self->noise);
        *allowance = needed;
    }
}

/* Before any model, the weights come from the profile itself. */
static rt_expectation from_profile(const double profile[RT_CELLS])
{
    rt_expectation expected = {0};
    for (int j = 0; j < RT_CELLS; j++)
        rt_add_cell(expected.lags, profile[j], j);
    return expected;
}

/* A response's own echoes are alike in every look. Where they may have lowered the count, it is
 * taken again from the delays that stand over them. */
static double looks_for_response(const rt_fitter *self)
{
    const rt_covariance *measured = &self->measured;
    if (self->clearance.looks >= 4 * LOOKS_FOR_RESPONSE)
        return self->clearance.looks;
    return fmax(self->clearance.looks,
                rt_effective_looks(measured->taps, measured->count, measured->profile,
                                   fmax(self->clearance.floor, RESPONSE_ECHOES)));
}

/* The walls' first reflections are single paths too, whose chains add as fields. The model takes
 * them for diffuse, so the weights allow for an error that no number of looks removes. */
static rt_expectation with_reflections(const rt_fitter *self, const rt_model *model)
{
    rt_expectation expected = self->expected;
    double complex paths[RT_BINS] = {0};
    for (int c = 0; c < model->pattern->count; c++)
        rt_add_path(paths, rt_power(rt_model_field(model, c)),
                    model->p[RT_ONSET] + model->pattern->shift_ns[c]);
    for (int m = 0; m < RT_BINS; m++)
        expected.lags[m] += REFLECTED * sqrt(self->clearance.looks) * paths[m] /
                            (1 + I * RT_BEAT * m * REFLECTED_NS);
    return expected;
}

/* Returns whether the looks need no further correction. */
static bool take_pass(rt_fitter *self, int most, bool first, rt_warm_start *state)
{
    rt_search *search = &self->search;
    measure(self, &self->levels.leading, most);
    rt_expectation weights =
        first ? from_profile(self->measured.profile) : with_reflections(self, &self->aligned_by);
    rt_likelihood_set(&self->likelihood, &self->measured, &self->clearance, &weights);
    search->windows = rt_find_windows(&self->measured);
    rt_search_execute(search, &state->candidates);
    expect_model(self, &state->candidates.at[state->candidates.best].model, true);
    double gain = 0;
    double looks = looks_for_response(self);
    if (looks >= LOOKS_FOR_RESPONSE) {
        gain = rt_fixed_response_improve(&state->response, &self->response_prior, &self->measured,
                                         &self->expected, &self->aligner, looks) *
               self->measured.count / looks;
        rt_fixed_response_correction(&state->response, &self->levels.leading, &self->correction);
    }
    if (self->measured.count >= LOOKS_FOR_RESPONSE && (!first || looks < LOOKS_FOR_RESPONSE) &&
        rt_fixed_response_find_noise(&state->response, &self->measured, &self->aligner)) {
        expect_model(self, &self->aligned_by, true);
        gain = INFINITY;
    }
    if (getenv("RT_DEBUG")) {
        for (int k = 0; k < RT_BINS; k++)
            if (state->response.noise[k] > 0)
                fprintf(stderr, "%d:%.0f ", k - RT_EDGE, rt_db(state->response.noise[k]));
        fprintf(stderr,
                "pass n %d eff %.0f floor %.1f end %.0f decay %.0f shift %.0f gain %.0f misfit "
                "%.1f %.1f usual %.0f\n",
                self->measured.count, self->clearance.looks, rt_db(self->clearance.floor),
                self->clearance.end_ns, search->problem.decay_ns, self->noise.shift_ns, gain,
                self->likelihood.misfit[0], self->likelihood.misfit[1], self->likelihood.usual[0]);
        for (int n = 0; n < RT_PATTERNS; n++) {
            const rt_candidate *c = &state->candidates.at[n];
            if (!c->model.pattern || c->doubt == INFINITY)
                continue;
            const double *p = c->model.p;
            double coh = 0;
            for (int k = 0; k < c->model.pattern->count; k++)
                coh += rt_power(rt_model_field(&c->model, k));
            fprintf(stderr,
                    "  %d doubt %6.1f chi %6.1f %5.1f prior %4.1f onset %4.0f fl %.1f dir %.2f coh "
                    "%.2f rise %2.0f sh %.1f tau",
                    n, c->doubt, c->chi_square[0], c->chi_square[1], c->prior, p[RT_ONSET],
                    rt_db(exp(p[RT_FLOOR]) / 36), exp(p[RT_DIRECT]), coh, exp(p[RT_RISE]),
                    4.34 * p[RT_SHARE]);
            for (int k = 0; k + 1 < c->model.knot_count; k++)
                fprintf(stderr, " %.0f",
                        (c->model.knot_ns[k + 1] - c->model.knot_ns[k]) /
                            (p[RT_KNOT + k] - p[RT_KNOT + k + 1]));
            for (int e = 0; e < c->model.echo_count; e++)
                fprintf(stderr, " E%.0f/%.0f", p[RT_ECHO + 2 * e + 1], 4.34 * p[RT_ECHO + 2 * e]);
            fprintf(stderr, "\n");
        }
    }
    search->thorough = gain < RESPONSE_LARGE;
 return gain < RESPONSE_SETTLED;
}

static void fit_afresh(rt_fitter *self, rt_warm_start *state)
{
    self->likelihood.misfit[RT_EARLY] = self->likelihood.misfit[RT_LATE] = 2;
    self->search.pruning = self->search.thorough = false;
    bool settled = take_pass(self, FIRST_LOOKS, true, state);
    if (self->measured.count == 1)
        return;
    for (int pass = 1; pass < MOST_PASSES && (pass == 1 || !settled); pass++) {
        /* What was fitted through a large response is no start for what is left without it. */
        bool lost = pass < MOST_PASSES - 2 && self->likelihood.misfit[RT_EARLY] > LOST;
        if (!settled && (pass == 1 || lost))
            state->candidates = (rt_candidates){0};
        if (!settled && lost)
            expect_likeliest_room(self);
        self->search.pruning = pass > 1;
        bool anew = !settled && lost;
        settled = take_pass(self, FIRST_LOOKS, anew, state) && !anew;
    }
    self->search.pruning = self->search.thorough = true;
    take_pass(self, RT_MOST_LOOKS, false, state);
}

void rt_fitter_execute(rt_fitter *self, const rt_looks *looks, int chains, rt_warm_start *state,
                       rt_measured_room *room)
{
    rt_know_nothing(room);
    if (looks->count == 0)
        return;
    rt_pick_looks(looks, &self->levels);
    rt_measure_look_noise(&self->levels.leading, &self->noise);
    int level_count = self->levels.leading.count;
    self->late_echo_ns = rt_find_late_echo(&self->levels.leading);
    self->search.chains = chains;
    self->state = state;
    self->search.wrapped_ns =
        RT_FIRST_CELL_NS + fmod(self->late_echo_ns - RT_FIRST_CELL_NS, RT_PERIOD_NS);
    if (!state->usable || state->wrapped == isnan(self->late_echo_ns))
        *state = (rt_warm_start){.wrapped = !isnan(self->late_echo_ns)};
    rt_fixed_response_correction(&state->response, &self->levels.leading, &self->correction);

    rt_allowance allowance = {0};
    if (!state->usable || self->levels.others.count)
        expect_likeliest_room(self);
    if (!state->usable)
        find_dc_blocker(self);
    if (self->levels.others.count)
        consider_others(self, &allowance, room);
    if (state->usable) {
        memcpy(self->likelihood.misfit, state->misfit, sizeof state->misfit);
        expect_model(self, &state->candidates.at[state->candidates.best].model, false);
        self->search.pruning = true;
        take_pass(self, RT_MOST_LOOKS, false, state);
    } else {
        fit_afresh(self, state);
    }
    memcpy(state->misfit, self->likelihood.misfit, sizeof state->misfit);
    state->usable = self->clearance.looks >= LOOKS_FOR_RESPONSE;

    rt_fitted fitted = {&self->levels, &self->search,      &state->candidates, &state->response,
                        &self->harm,   self->late_echo_ns, level_count};
    rt_summarise(&fitted, allowance, room);
    rt_measure_fading(&self->levels.leading, &self->correction, &room->fading);
}
