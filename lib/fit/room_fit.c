/* Aligning needs a covariance, and a covariance needs aligned looks. So a first one comes from an
 * expectation that suits any room, and each pass aligns and corrects the looks by the model that
 * was fitted in the last. */
#include "fit/room_fit.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "fit/expectations.h"
#include "fit/room_summary.h"
#include "looks/independence.h"

enum {
    TRIAL_LOOKS = 24,
    FIRST_LOOKS = RT_RESPONSE_LOOKS, /* enough for a fit that only serves to align and correct */
    MOST_PASSES = 8,
};

/* What an unusual start must gain in the log-likelihood of each look. */
static const double UNUSUAL_ROOM = 2, UNUSUAL_RADIO = 1;

/* With fewer, a fixed response cannot be told from the room. */
static const double LOOKS_FOR_RESPONSE = 8;

/* The level in a profile of a wide DC blocker's notch. */
static const double RESPONSE_ECHOES = 5e-4;

/* What a step of the response gains in chi-square: by chance, from its 104 numbers; when little is
 * left; and when so much is left that it would pass for more chains. */
static const double RESPONSE_BY_CHANCE = 170, RESPONSE_SETTLED = 250, RESPONSE_LARGE = 1500;

/* With this much misfit among the early taps, the looks are likely aligned to the wrong path. */
static const double LOST = 4;

struct rt_fitter {
    rt_likelihood likelihood;
    rt_harm harm;
    rt_response_prior response_prior;

    /* Of the transmitter in hand. */
    rt_warm_start *state;
    rt_look_levels levels;
    rt_look_noise noise;
    double late_echo_ns;
    rt_response correction;
    rt_expectation expected;
    rt_aligner aligner;
    rt_covariance measured;
    rt_clearance clearance;
    rt_search search;
};

rt_fitter *rt_fitter_create(roomtail_error *error)
{
    rt_fitter *self = rt_allocate_aligned(sizeof *self, error);
    if (!self || !rt_covariance_init(&self->measured, error) ||
        !rt_likelihood_init(&self->likelihood, error)) {
        rt_fitter_destroy(self);
        return NULL;
    }
    rt_harm_init(&self->harm);
    rt_response_prior_init(&self->response_prior);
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
    rt_likelihood_free(&self->likelihood);
    rt_free_aligned(self);
}

static rt_model *best_model(const rt_fitter *self)
{
    return &self->state->candidates.at[self->state->candidates.best].model;
}

static void find_extra_noise(const rt_fitter *self, double noise[RT_BINS])
{
    for (int k = 0; k < RT_BINS; k++)
        noise[k] = self->noise.narrow_noise[k] + self->state->response.noise[k];
}

static void ready_aligner(rt_fitter *self)
{
    double noise[RT_BINS];
    find_extra_noise(self, noise);
    rt_aligner_init(&self->aligner, &self->expected, noise);
}

static void expect(rt_fitter *self, rt_expectation expected)
{
    self->expected = expected;
    rt_expect_flaws(&self->expected);
    ready_aligner(self);
}

static double trial_surprise(rt_fitter *self, const rt_response *correction)
{
    rt_covariance_align(&self->measured, &self->levels.leading, correction, &self->aligner,
                        TRIAL_LOOKS);
    return self->measured.surprise;
}

static void expect_likeliest_room(rt_fitter *self)
{
    double least = INFINITY;
    int best = 0;
    for (int n = 0; n < RT_ANY_ROOMS; n++) {
        expect(self, rt_expect_any_room(n, self->noise.channel_noise, self->late_echo_ns));
        double surprise =
            trial_surprise(self, &self->correction) + (n >= RT_USUAL_ROOMS) * UNUSUAL_ROOM;
        best = surprise < least ? n : best;
        least = fmin(least, surprise);
    }
    expect(self, rt_expect_any_room(best, self->noise.channel_noise, self->late_echo_ns));
}

static void correct_response(rt_fitter *self)
{
    rt_fixed_response_correction(&self->state->response, &self->levels.leading, &self->correction);
}

/* Steps towards a wide notch can end at a wider one, whose ringing hides in the tail. So the
 * response starts from the likeliest of a few. */
static void find_dc_blocker(rt_fitter *self)
{
    static const double corners_hz[] = {20e3, 45e3, 100e3, 200e3};
    double least = trial_surprise(self, &self->correction) -
                   UNUSUAL_RADIO * fmax(LOOKS_FOR_RESPONSE / self->levels.leading.count, 1);
    for (int n = 0; n < RT_COUNT(corners_hz); n++) {
        rt_fixed_response trial = rt_dc_blocker(corners_hz[n], self->noise.cfo_hz);
        rt_response correction;
        double surprise = rt_fixed_response_invert(&trial, &correction);
        surprise += trial_surprise(self, &correction);
        self->state->response = surprise < least ? trial : self->state->response;
        least = fmin(least, surprise);
    }
    correct_response(self);
    ready_aligner(self);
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
    bool plenty = 2 * self->clearance.looks > FIRST_LOOKS;
    measure(self, &levels->others, FIRST_LOOKS);
    rt_late_level others = rt_measure_late_level(&self->measured, &self->clearance, &self->harm);
    if (rt_others_agree(levels, leading, others, &needed, room) && !plenty) {
        rt_admit_others(levels);
        rt_measure_look_noise(&levels->leading, &self->noise);
        *allowance = needed;
    }
}

/* A response's own echoes are alike in every look. Where they may have lowered the count, it is
 * taken again from the delays that stand over them. */
static double looks_for_response(const rt_fitter *self)
{
    const rt_covariance *measured = &self->measured;
    if (self->clearance.looks >= 4 * LOOKS_FOR_RESPONSE)
        return self->clearance.looks;
    double floor = fmax(self->clearance.floor, RESPONSE_ECHOES);
    return fmax(self->clearance.looks,
                rt_effective_looks(measured->taps, measured->count, measured->profile, floor));
}

/* Returns the chi-square that it gains, as if all looks were independent. */
static double improve_response(rt_fitter *self, bool first)
{
    rt_fixed_response *response = &self->state->response;
    double looks = looks_for_response(self), gain = 0;
    bool can = looks >= LOOKS_FOR_RESPONSE;
    if (can) {
        const rt_fixed_response before = *response;
        gain = rt_fixed_response_improve(response, &self->response_prior, &self->measured,
                                         &self->expected, &self->aligner, looks);
        /* What a flat one gains by chance, it takes from the room. */
        if (gain < RESPONSE_BY_CHANCE && before.log[0] == 0) {
            *response = before;
            gain = 0;
        }
        correct_response(self);
    }
    if (self->measured.count >= LOOKS_FOR_RESPONSE && !(first && can) &&
        rt_fixed_response_find_noise(response, &self->measured, &self->aligner)) {
        ready_aligner(self);
        return INFINITY;
    }
    return gain * self->measured.count / looks;
}

/* Aligns and fits. `first` says that the aligner does not yet expect a model. */
static void fit_once(rt_fitter *self, int most, bool first)
{
    measure(self, &self->levels.leading, most);
    rt_expectation weights = first ? rt_expect_profile(self->measured.profile) : self->expected;
    if (!first)
        rt_expect_reflections(&weights, best_model(self), self->clearance.looks);
    rt_likelihood_set(&self->likelihood, &self->measured, &self->clearance, &weights,
                      first ? NULL : best_model(self));
    self->search.windows = rt_find_windows(&self->measured);
    rt_search_execute(&self->search, &self->state->candidates);
}

/* Readies the next pass. Returns whether the looks need no further correction. */
static bool learn(rt_fitter *self, bool first)
{
    double profile[RT_CELLS];
    rt_expectation expected = rt_expect_model(best_model(self));
    rt_likelihood_profile(&self->likelihood, &expected, profile);
    rt_expect_excess(&expected, profile, self->measured.profile, &self->clearance);
    expect(self, expected);
    double gain = improve_response(self, first);
    self->search.thorough = gain < RESPONSE_LARGE;
    return gain < RESPONSE_SETTLED;
}

static void fit_afresh(rt_fitter *self)
{
    rt_search *search = &self->search;
    self->likelihood.misfit[RT_EARLY] = self->likelihood.misfit[RT_LATE] = 2;
    search->pruning = search->thorough = false;
    fit_once(self, FIRST_LOOKS, true);
    if (self->levels.leading.count == 1)
        return;
    bool settled = learn(self, true), few = self->levels.leading.count < LOOKS_FOR_RESPONSE;
    for (int pass = 1; pass < MOST_PASSES && !few && (pass == 1 || !settled); pass++) {
        /* What was fitted through a large response is no start for what is left without it. */
        bool lost = !settled && pass < MOST_PASSES - 2 && self->likelihood.misfit[RT_EARLY] > LOST;

        if (lost)
            expect_likeliest_room(self);
        search->pruning = pass > 1;
        search->anew = lost || (pass == 1 && !settled);

        fit_once(self, FIRST_LOOKS, lost);
        settled = learn(self, lost) && !lost;
    }
    search->pruning = true;
    search->thorough = !few;
    fit_once(self, RT_MOST_LOOKS, false);
}

/* Returns how far the timing of all the looks has drifted. */
static double fit_warm(rt_fitter *self)
{
    const rt_model *model = best_model(self);
    double onset_ns = model->p[RT_ONSET];
    memcpy(self->likelihood.misfit, self->state->misfit, sizeof self->state->misfit);
    expect(self, rt_expect_model(model));
    self->search.pruning = self->search.thorough = true;
    fit_once(self, RT_MOST_LOOKS, false);
    return model->p[RT_ONSET] - onset_ns;
}

/* An echo that is too strong for a late one's image is where it shows, and does its harm there. */
static void doubt_wrapping(rt_fitter *self)
{
    const rt_model *best = best_model(self);
    if (best->first_echo_wrapped &&
        !rt_is_wrapped_image(&self->levels.leading, exp(best->p[RT_ECHO])))
        for (int n = 0; n < RT_PATTERNS; n++)
            self->state->candidates.at[n].model.first_echo_wrapped = false;
}

/* A fit that is much poorer than the last has met another room, and the next starts afresh. */
static void keep_for_next(rt_fitter *self, bool warm, double drift_ns)
{
    rt_warm_start *state = self->state;
    const double *misfit = self->likelihood.misfit;
    state->usable = self->clearance.looks >= LOOKS_FOR_RESPONSE;
    for (int part = 0; part < RT_PARTS; part++) {
        state->usable &= !warm || misfit[part] < 2 * state->misfit[part];
        state->misfit[part] = misfit[part];
    }
    for (int n = 0; n < RT_PATTERNS; n++)
        state->candidates.at[n].model.p[RT_ONSET] -= drift_ns;
}

void rt_fitter_execute(rt_fitter *self, const rt_looks *looks, const rt_known *known,
                       rt_warm_start *state, rt_measured_room *room)
{
    rt_know_nothing(room);
    self->state = NULL;
    if (looks->count == 0)
        return;
    rt_pick_looks(looks, &self->levels);
    rt_measure_look_noise(&self->levels.leading, &self->noise);
    int level_count = self->levels.leading.count;
    self->late_echo_ns = rt_find_late_echo(&self->levels.leading);
    self->search.known = *known;
    self->search.wrapped_ns =
        RT_FIRST_CELL_NS + fmod(self->late_echo_ns - RT_FIRST_CELL_NS, RT_PERIOD_NS);
    self->state = state;
    bool warm = state->usable && state->wrapped == !isnan(self->late_echo_ns);
    if (!warm)
        *state = (rt_warm_start){.wrapped = !isnan(self->late_echo_ns)};
    correct_response(self);

    rt_allowance allowance = {0};
    if (!warm || self->levels.others.count)
        expect_likeliest_room(self);
    if (!warm)
        find_dc_blocker(self);
    if (self->levels.others.count)
        consider_others(self, &allowance, room);
    double drift_ns = 0;
    if (warm)
        drift_ns = fit_warm(self);
    else
        fit_afresh(self);
    doubt_wrapping(self);

    rt_fitted fitted = {&self->levels, &self->search,      &state->candidates, &state->response,
                        &self->harm,   self->late_echo_ns, level_count};
    rt_summarise(&fitted, allowance, room);
    rt_measure_fading(&self->levels.leading, &self->correction, &room->fading);
    keep_for_next(self, warm, drift_ns);
}

/* Steering lengthens a response, and preambles that collide or wrap show no one tail. */
void rt_fitter_find_curve(const rt_fitter *self, rt_decay_curve *curve)
{
    double noise[RT_BINS];
    curve->looks = 0;
    if (!self->state || self->levels.rank == RT_RANK_SUSPECT || self->levels.collided)
        return;
    find_extra_noise(self, noise);
    rt_find_decay_curve(&self->search, best_model(self), noise, curve);
}
