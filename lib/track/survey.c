/* Aligning needs a profile, and a profile needs aligned looks. So a first profile comes from an
 * expectation that suits any room, and the model fitted to it aligns the looks for the next. */
#include "track/survey.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "track/findings.h"

enum {
    LOOKS_TO_FILL_BY = 8, /* a profile of fewer has nulls of its own, which mislead the filler */
    TRIAL_LOOKS = 32,
    FIRST_LOOKS = 256, /* enough for a profile that only serves to align */
};

/* No radio is cleaner than this on a subcarrier. Expecting more would let its flaws steer. */
static const double LEAST_NOISE = 3e-4;

/* Timing rests on the silence before the first arrival, where a second chain may leak a copy too
 * faint for the fit. Met unexpected, it would drag the timing 30 ns early. */
static const double UNSEEN_LEAK_DB = -38;

/* The radios' filters smear every path by about this. */
static const double SMEAR_NS = 4;

struct rt_surveyor {
    rt_profiler profiler;
    rt_renderer renderer;
    rt_harm harm;
    rt_aligner aligner;
    rt_fitted fitted;
};

rt_surveyor *rt_surveyor_create(roomtail_error *error)
{
    rt_surveyor *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    rt_harm_init(&self->harm);
    if (rt_profiler_init(&self->profiler, error) && rt_renderer_init(&self->renderer, error))
        return self;
    rt_surveyor_destroy(self);
    return NULL;
}

void rt_surveyor_destroy(rt_surveyor *self)
{
    if (!self)
        return;
    rt_profiler_free(&self->profiler);
    rt_renderer_free(&self->renderer);
    free(self);
}

static void expect(rt_surveyor *self, rt_model model, double noise)
{
    double complex lags[RT_BINS];
    if (model.pattern->count == 1) {
        model.pattern = &rt_patterns[RT_FAINT_FIRST_COPY];
        model.p[RT_CHAIN_DB] = UNSEEN_LEAK_DB;
    }
    rt_model_correlation(&model, lags);
    for (int m = 0; m < RT_BINS; m++) {
        double x = RT_TWO_PI * m * SMEAR_NS / RT_PERIOD_NS;
        lags[m] /= 1 + x * x; /* a two-sided exponential in delay */
    }
    rt_aligner_init(&self->aligner, lags, noise + LEAST_NOISE);
}

/* A sharp onset, and then anything from a cable to a hangar. */
static rt_model any_room(double direct)
{
    rt_model model = {.pattern = &rt_patterns[0], .has_early = true};
    model.p[RT_DIRECT] = direct;
    model.p[RT_EARLY] = 0.8 * (1 - direct);
    model.p[RT_EARLY_DECAY] = log(120);
    model.p[RT_TAIL] = 0.2 * (1 - direct);
    model.p[RT_TAIL_DECAY] = log(350);
    return model;
}

/* With or without a line of sight, whichever makes the looks likelier. A strong path that is not
 * expected is put anywhere in the first 200 ns, and then passes for an echo. */
static rt_model likeliest_room(rt_surveyor *self, const rt_looks *looks,
                               const rt_levels_seen *levels)
{
    const rt_model rooms[] = {any_room(0.2), any_room(0.8)};
    double surprise[2];
    for (int n = 0; n < 2; n++) {
        expect(self, rooms[n], levels->channel_noise);
        rt_measure_profile(&self->profiler, looks, levels, &self->aligner, TRIAL_LOOKS,
                           &self->fitted.profile);
        surprise[n] = self->fitted.profile.surprise;
    }
    return rooms[surprise[1] < surprise[0]];
}

static void measure_and_fit(rt_surveyor *self, const rt_looks *looks, const rt_levels_seen *levels,
                            int most, int chains)
{
    rt_fitted *fitted = &self->fitted;
    rt_measure_profile(&self->profiler, looks, levels, &self->aligner, most, &fitted->profile);
    rt_weigh_evidence(&fitted->profile, levels, &fitted->evidence);
    fitted->best = rt_search(&fitted->evidence, &self->renderer, chains, fitted->candidates);
}

static void know_nothing(rt_survey *survey)
{
    const rt_figure unknown = {NAN, {NAN, NAN}};
    *survey = (rt_survey){.signal = NAN, .noise = NAN, .tau_r_ns = unknown, .tail_per_ns = NAN};
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        survey->guards[g] = (rt_guard_survey){ROOMTAIL_BASIS_BOUND, NAN, unknown, unknown};
    survey->apdp = (roomtail_apdp){RT_FIRST_CELL_NS, RT_CELL_NS, NAN, NAN, {0}, {0}};
    for (int j = 0; j < RT_CELLS; j++)
        survey->apdp.power_db[j] = survey->apdp.fit_db[j] = NAN;
}

void rt_surveyor_execute(rt_surveyor *self, const rt_looks *looks, int chains, rt_survey *survey)
{
    know_nothing(survey);
    if (looks->count == 0)
        return;
    rt_levels_seen levels;
    rt_measure_levels(looks, &levels);
    memcpy(self->renderer.kept, levels.kept, sizeof levels.kept);

    rt_model room = likeliest_room(self, looks, &levels);
    expect(self, room, levels.channel_noise);
    measure_and_fit(self, looks, &levels, FIRST_LOOKS, chains);

    /* An unexpected early copy has dragged the timing, and the fitted onset would keep that. So
     * start over, expecting it. */
    const rt_model *found = &self->fitted.best->model;
    if (found->pattern == &rt_patterns[RT_FAINT_FIRST_COPY]) {
        room.pattern = found->pattern;
        room.p[RT_CHAIN_DB] = found->p[RT_CHAIN_DB];
        expect(self, room, levels.channel_noise);
        measure_and_fit(self, looks, &levels, FIRST_LOOKS, chains);
    }

    expect(self, self->fitted.best->model,
           self->fitted.evidence.floor * RT_PERIOD_NS / RT_PATH_WIDTH_NS);
    if (self->fitted.evidence.looks >= LOOKS_TO_FILL_BY)
        rt_aligner_fill_by(&self->aligner, self->fitted.evidence.power);
    measure_and_fit(self, looks, &levels, RT_MOST_LOOKS, chains);

    rt_draw_findings(&self->fitted, &self->harm, &self->renderer, survey);
    survey->signal = levels.signal;
    survey->noise = levels.noise;
    rt_measure_fading(looks, &levels, &survey->fading);
}
