/* Aligning needs a covariance, and a covariance needs aligned looks. So a first one comes from a
 * prior that suits any room, and each pass aligns and corrects the looks by the model that was
 * fitted in the last. */
#include "fit/room_fit.h"

#include "base/fail.h"
#include "fit/prior_covariance.h"
#include "fit/room_summary.h"

enum {
    TRIAL_LOOKS = 24,  /* by which a start is judged */
    FIRST_LOOKS = 192, /* enough for a fit that only serves to align and correct */
    MOST_PASSES = 8,
    FREE_FORM_PASSES =
        3, /* at least: a weak first arrival comes out only as the alignment learns it */
};

/* What an unusual start must gain in the log-likelihood of each look. */
static const double UNUSUAL_ROOM = 2, UNUSUAL_RADIO = 1;

/* With fewer, a fixed response cannot be told from the room. */
static const double LOOKS_FOR_RESPONSE = 8;

/* What a step of the response gains in chi-square: by chance, from its 104 numbers; when little is
 * left; and when so much is left that it would pass for more chains. */
static const double RESPONSE_BY_CHANCE = 170, RESPONSE_SETTLED = 250, RESPONSE_LARGE = 1500;

/* With this dispersion among the early taps, the looks are likely aligned to the wrong path. */
static const double LOST = 4;

/* Of a first fit, whose looks are aligned by no model. A free form follows them all the same. */
static const double FIRST_DISPERSION = 2;

/* The schedule. A fresh fit goes from the start through refinements to the final pass, and a
 * running one makes only that. */
typedef enum {
    PASS_START,  /* aligned by a prior that suits any room, and weighed by the profile itself */
    PASS_REFINE, /* aligned and weighed by the last model */
    PASS_REFINE_RARE, /* the same, once the response is small enough to try five to eight chains */
    PASS_FINAL,       /* the same, of all the looks */
} pass;

struct rt_fitter {
    rt_evidence evidence;
    rt_isi_table isi;
    rt_response_prior response_prior;

    /* Of the transmitter in hand. */
    rt_warm_start *state;
    rt_response correction;
    rt_model_covariance expected;
    rt_aligner aligner;
    bool uneven; /* its tail has no one decay time */
};

rt_fitter *rt_fitter_create(roomtail_error *error)
{
    rt_fitter *self = rt_allocate_aligned(sizeof *self, error);
    if (!self || !rt_sample_init(&self->evidence.sample, error) ||
        !rt_likelihood_init(&self->evidence.likelihood, error)) {
        rt_fitter_destroy(self);
        return NULL;
    }
    rt_isi_init(&self->isi);
    rt_response_prior_init(&self->response_prior);
    return self;
}

void rt_fitter_destroy(rt_fitter *self)
{
    if (!self)
        return;
    rt_sample_free(&self->evidence.sample);
    rt_likelihood_free(&self->evidence.likelihood);
    rt_free_aligned(self);
}

static rt_model *best_model(const rt_fitter *self)
{
    return &self->state->candidates.at[self->state->candidates.best].model;
}

static void find_extra_noise(const rt_fitter *self, double noise[RT_BINS])
{
    for (int k = 0; k < RT_BINS; k++)
        noise[k] = self->evidence.noise.narrow_noise[k] + self->state->response.noise[k];
}

static void ready_aligner(rt_fitter *self)
{
    double noise[RT_BINS];
    find_extra_noise(self, noise);
    rt_aligner_init(&self->aligner, &self->expected, noise);
}

static void align_by(rt_fitter *self, rt_model_covariance covariance)
{
    self->expected = covariance;
    rt_prior_add_radio_flaws(&self->expected);
    ready_aligner(self);
}

static double trial_nll(rt_fitter *self, const rt_response *correction)
{
    return rt_sample_align(&self->evidence.sample, &self->evidence.levels.leading, correction,
                           &self->aligner, TRIAL_LOOKS);
}

static void align_by_likeliest_prior(rt_fitter *self)
{
    double least = INFINITY, noise = self->evidence.noise.channel_noise;
    int best = 0;
    for (int n = 0; n < RT_ANY_ROOMS - (self->evidence.levels.dsss ? RT_FAINT_COPIES : 0); n++) {
        align_by(self, rt_prior_of_any_room(n, noise));
        double nll = trial_nll(self, &self->correction) + (n >= RT_USUAL_ROOMS) * UNUSUAL_ROOM;
        best = nll < least ? n : best;
        least = fmin(least, nll);
    }
    align_by(self, rt_prior_of_any_room(best, noise));
}

static double response_nll(rt_fitter *self, const rt_fixed_response *response)
{
    double nll = rt_fixed_response_invert(response, &self->correction);
    return nll + trial_nll(self, &self->correction);
}

/* Steps towards a wide notch can end at a wider one, whose ringing hides in the tail. A filter's
 * droop rings before the direct path, and steps may take that for the first arrival. So the
 * response starts from the likeliest of a few of each. */
static void start_response(rt_fitter *self)
{
    static const double corners_hz[] = {20e3, 45e3, 100e3, 200e3}, droops_db[] = {2, 4, 7, 10};
    const double clearly =
        UNUSUAL_RADIO * fmax(LOOKS_FOR_RESPONSE / self->evidence.levels.leading.count, 1);
    rt_fixed_response *response = &self->state->response;
    const double flat = response_nll(self, response);
    double least = flat;
    for (int n = 0; n < RT_COUNT(corners_hz); n++) {
        rt_fixed_response trial = rt_dc_blocker(corners_hz[n], self->evidence.noise.cfo_hz);
        double nll = response_nll(self, &trial);
        if (nll < fmin(least, flat - clearly)) {
            *response = trial;
            least = nll;
        }
    }
    const rt_fixed_response level = *response;
    const double to_beat = least - clearly;
    for (int n = 0; n < RT_COUNT(droops_db); n++) { /* as long as more of it is likelier */
        rt_fixed_response trial = level;
        rt_add_droop(&trial, droops_db[n]);
        double nll = response_nll(self, &trial);
        if (!(nll < least))
            break;
        least = nll;
        *response = nll < to_beat ? trial : level;
    }
    rt_fixed_response_invert(response, &self->correction);
    (least < to_beat ? align_by_likeliest_prior : ready_aligner)(self);
}

static const rt_sample_covariance *measure(rt_fitter *self, const rt_picks *picks, int most)
{
    rt_sample_covariance *sample = &self->evidence.sample;
    rt_sample_align(sample, picks, &self->correction, &self->aligner, most);
    rt_sample_average(sample, self->evidence.noise.channel_noise,
                      self->state->candidates.free_form);
    return sample;
}

/* Once there are plenty of leading looks, others from the same walk have little to add. */
static void consider_others(rt_fitter *self, rt_measured_room *room)
{
    rt_look_levels *levels = &self->evidence.levels;
    rt_late_level leading =
        rt_measure_late_level(measure(self, &levels->leading, FIRST_LOOKS), &self->isi);
    bool plenty = 2 * self->evidence.sample.looks > FIRST_LOOKS;
    rt_late_level others =
        rt_measure_late_level(measure(self, &levels->others, FIRST_LOOKS), &self->isi);
    if (rt_others_agree(levels, leading, others, room) && !plenty && !levels->dsss) {
        rt_admit_others(levels);
        rt_measure_look_noise(&levels->leading, &self->evidence.noise);
    }
}

/* Returns the chi-square that it gains, as if all looks were independent. */
static double improve_response(rt_fitter *self, pass last)
{
    const rt_sample_covariance *sample = &self->evidence.sample;
    rt_fixed_response *response = &self->state->response;
    double gain = 0;
    bool can = sample->looks >= LOOKS_FOR_RESPONSE;
    if (can) {
        const rt_fixed_response before = *response;
        gain = rt_fixed_response_improve(response, &self->response_prior, sample, &self->expected,
                                         &self->aligner);
        /* What a flat one gains by chance, it takes from the room. */
        if (gain < RESPONSE_BY_CHANCE && before.log[0] == 0) {
            *response = before;
            gain = 0;
        }
        rt_fixed_response_invert(response, &self->correction);
    }
    if (sample->count >= LOOKS_FOR_RESPONSE && !(last == PASS_START && can) &&
        rt_fixed_response_find_noise(response, sample, &self->aligner)) {
        ready_aligner(self);
        return INFINITY;
    }
    return gain * sample->count / sample->looks;
}

/* Aligns the looks, and fits the models to them. */
static void run_pass(rt_fitter *self, pass which)
{
    rt_evidence *evidence = &self->evidence;
    rt_candidates *candidates = &self->state->candidates;
    const rt_sample_covariance *sample =
        measure(self, &evidence->levels.leading, which == PASS_FINAL ? RT_MOST_LOOKS : FIRST_LOOKS);
    if (which == PASS_START) {
        double dispersion = candidates->free_form ? 1 : FIRST_DISPERSION;
        *candidates = (rt_candidates){.free_form = candidates->free_form,
                                      .hyper.dispersion = {dispersion, dispersion}};
        rt_model_covariance weights = rt_prior_of_profile(sample->profile);
        rt_likelihood_set(&evidence->likelihood, sample, &weights, NULL);
    } else {
        rt_model_covariance weights = self->expected;
        rt_prior_add_reflections(&weights, best_model(self), sample->looks);
        rt_likelihood_set(&evidence->likelihood, sample, &weights, best_model(self));
    }
    rt_search_models(evidence, which >= PASS_REFINE_RARE && sample->count >= LOOKS_FOR_RESPONSE,
                     candidates);
}

/* Learns the covariance and the response from the pass with this number, and chooses the next. */
static pass prepare_next(rt_fitter *self, pass last, int number)
{
    const rt_evidence *evidence = &self->evidence;
    align_by(self, rt_prior_of_model(best_model(self), evidence));
    double gain = improve_response(self, last);
    bool free_form = self->state->candidates.free_form;
    bool settled = gain < RESPONSE_SETTLED && last != PASS_START;
    if (evidence->levels.leading.count < LOOKS_FOR_RESPONSE || number == MOST_PASSES ||
        (settled && (!free_form || number >= FREE_FORM_PASSES)))
        return PASS_FINAL;
    if (!free_form && gain >= RESPONSE_SETTLED && number < MOST_PASSES - 2 &&
        self->state->candidates.hyper.dispersion[RT_EARLY] > LOST) {
        align_by_likeliest_prior(self);
        return PASS_START;
    }
    return gain < RESPONSE_LARGE ? PASS_REFINE_RARE : PASS_REFINE;
}

/* One look gives nothing to align it by. */
static void fit_afresh(rt_fitter *self)
{
    pass next = PASS_START;
    run_pass(self, next);
    for (int number = 1; next != PASS_FINAL && self->evidence.levels.leading.count > 1; number++)
        run_pass(self, next = prepare_next(self, next, number));
}

static void start(rt_fitter *self, bool free_form)
{
    *self->state = (rt_warm_start){.candidates.free_form = free_form};
    rt_fixed_response_invert(&self->state->response, &self->correction);
    align_by_likeliest_prior(self);
    start_response(self);
}

static void fit_from_last(rt_fitter *self)
{
    rt_fixed_response_invert(&self->state->response, &self->correction);
    align_by(self, rt_prior_of_model(best_model(self), NULL));
    run_pass(self, PASS_FINAL);
}

/* Where the smooth tail is strained, the profile is given any shape. The smooth one extrapolates
 * better, so it stays if that shows nothing new, or fits the early taps even worse. */
static void try_free_form(rt_fitter *self)
{
    rt_candidates *candidates = &self->state->candidates;
    if (!rt_tail_is_strained(&self->evidence, candidates))
        return;
    const rt_warm_start smooth = *self->state;
    rt_delay_profile before, after;
    rt_read_profile(&self->evidence, &candidates->hyper, best_model(self), &self->isi, false,
                    &before);
    start(self, true);
    fit_afresh(self);
    rt_read_profile(&self->evidence, &candidates->hyper, best_model(self), &self->isi, false,
                    &after);
    const double *dispersion = smooth.candidates.hyper.dispersion;
    bool fits_worse =
        candidates->hyper.dispersion[RT_EARLY] > fmax(dispersion[RT_EARLY], RT_STRAINED_EARLY);
    if (after.has_tail && (dispersion[RT_LATE] > RT_STRAINED_LATE ||
                           !(fits_worse || rt_profiles_agree(&before, &after))))
        return;
    *self->state = smooth;
    fit_from_last(self);
}

void rt_fitter_execute(rt_fitter *self, const rt_looks *looks, const rt_known *known,
                       rt_warm_start *state, rt_measured_room *room)
{
    rt_evidence *evidence = &self->evidence;
    rt_know_nothing(room);
    self->state = looks->count ? state : NULL;
    if (!self->state)
        return;
    evidence->known = *known;
    rt_pick_looks(looks, &evidence->levels);
    rt_measure_look_noise(&evidence->levels.leading, &evidence->noise);
    const bool warm = state->usable;
    if (!warm) {
        start(self, false);
    } else if (evidence->levels.others.count) {
        rt_fixed_response_invert(&state->response, &self->correction);
        align_by_likeliest_prior(self);
    }
    if (evidence->levels.others.count)
        consider_others(self, room);

    const rt_hyperparameters before = state->candidates.hyper;
    const double onset_ns = best_model(self)->p[RT_ONSET];
    if (warm) {
        fit_from_last(self);
    } else {
        fit_afresh(self);
        try_free_form(self);
    }
    rt_summarise(evidence, &state->candidates, &state->response, &self->isi, room);
    self->uneven = rt_has_doubt(room->doubts, room->doubt_count, ROOMTAIL_DOUBT_UNEVEN_TAIL);
    rt_measure_fading(&evidence->levels.leading, &self->correction, &room->fading);

    /* A fit that is twice as poor as the last has met another room, and the next starts afresh. The
     * timing of all the looks must not drift from fit to fit. */
    state->usable = evidence->sample.looks >= LOOKS_FOR_RESPONSE;
    for (int part = 0; part < RT_PARTS && warm; part++)
        state->usable &= state->candidates.hyper.dispersion[part] < 2 * before.dispersion[part];
    const double drift_ns = warm ? best_model(self)->p[RT_ONSET] - onset_ns : 0;
    for (int n = 0; n < RT_CSD_TABLES; n++)
        state->candidates.at[n].model.p[RT_ONSET] -= drift_ns;
}

/* Steering lengthens a response, and preambles that collide or wrap show no one tail. Nor do echoes
 * that come in clusters. */
void rt_fitter_find_curve(const rt_fitter *self, rt_decay_curve *curve)
{
    double noise[RT_BINS];
    curve->looks = 0;
    if (!self->state || self->evidence.levels.rank == RT_RANK_SUSPECT ||
        self->evidence.levels.collided || self->uneven)
        return;
    find_extra_noise(self, noise);
    rt_find_decay_curve(&self->evidence, &self->state->candidates, noise, curve);
}
