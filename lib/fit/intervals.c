/* An interval has the fit's own uncertainty, which grows with its misfit; every pattern of chains
 * that the looks leave open; what may lie under the floor; and what the cross-checks allow. */
#include "fit/intervals.h"

#include <gsl/gsl_cdf.h>

#include <roomtail/theory.h>

/* The figures that get an interval. Each is a natural logarithm. */
enum {
    DECAY,
    BEND, /* the visible tail's second half's decay time over its first's */
    HARM, /* per guard */
    FIGURES = HARM + ROOMTAIL_GUARDS,
};

static const double DB = 10 / M_LN10; /* per natural logarithm */

/* The radios' filters move the apparent first arrival by a few ns. Alignment sharpens an onset that
 * builds up, by a share of its rise. */
static const double ONSET_ERROR_NS = 4, RISE_ERROR = 0.3;

/* A tail is followed this far below what is clear, and no further. */
static const double FURTHEST_EXTRAPOLATION_DB = 50;

/* What lies just under the floor may be this much more or less than the model has it, as a
 * logarithm, and from there on its slope may be off by this share. */
static const double UNSEEN_ERROR = 0.5, UNSEEN_SLOPE_ERROR = 0.5;

/* Or the tail may soon end, which leaves this much less. */
static const double ENDING = 3;

/* A bound allows for one echo that just fails to be seen, this far past the guard, and for a tail
 * as slow as one that is taken for the radios' own. */
static const double HIDDEN_ECHO_OVER_CLEAR = 2.5, HIDDEN_ECHO_LATE_NS = 400, HIDDEN_DECAY_NS = 45;

/* The figures of a tail that is too long to measure may be off by this logarithm. */
static const double LONG_TAIL_ERROR = 0.5;

/* The 95% error, as a logarithm, of a tail's level in one look. */
static const double WIDEST_FADE = 1.2;

/* The window spreads a path this far to each side. */
static const double BLUR_NS = 150;

/* In fewer, the bumps of a real radio's distortion can pass for such a tail. */
static const double LEAST_LOOKS_FOR_REACH = 8;

/* An interval wider than this has no middle worth showing. */
static const double WIDEST_DECAY_RATIO = 4;

typedef struct {
    double value, less, more;
} span;

static void widen(span *figure, double less, double more)
{
    figure->less = hypot(figure->less, fmax(less, 0));
    figure->more = hypot(figure->more, fmax(more, 0));
}

static void read_figures(const rt_tail *tail, const rt_model *model, double figures[FIGURES])
{
    rt_modelled_noise(tail, model, 0, figures + HARM);
    for (int f = HARM; f < FIGURES; f++)
        figures[f] = log(figures[f]);
    figures[DECAY] = figures[BEND] = 0;
    if (!tail->has_tail)
        return;
    figures[DECAY] = log(rt_visible_decay_ns(tail, model, 0, 1));
    figures[BEND] =
        log(rt_visible_decay_ns(tail, model, 0.5, 1) / rt_visible_decay_ns(tail, model, 0, 0.5));
}

/* Carries the parameters' covariance through to the figures. An echo's harm rises in steps, so its
 * delay is left out, and the largest of their errors is returned. */
static double linearise(const rt_tail *tail, const double own[FIGURES], double errors[FIGURES])
{
    const double nudge = 1e-3;
    const double(*covariance)[RT_PARAMETERS] = tail->covariance;
    double slopes[RT_PARAMETERS][FIGURES] = {0};
    double echo_error_ns = 0;

    for (int a = RT_KNOT; a < RT_PARAMETERS; a++) {
        if (!rt_model_has(tail->model, a) || (a >= RT_SHARE && a < RT_ECHO))
            continue;
        if (a >= RT_ECHO && (a - RT_ECHO) % 2) {
            echo_error_ns = fmax(echo_error_ns, sqrt(covariance[a][a]));
            continue;
        }
        rt_model nudged = *tail->model;
        nudged.p[a] += nudge;
        read_figures(tail, &nudged, slopes[a]);
        for (int f = 0; f < FIGURES; f++)
            slopes[a][f] = (slopes[a][f] - own[f]) / nudge;
    }
    for (int f = 0; f < FIGURES; f++) {
        double variance = 0;
        for (int a = RT_KNOT; a < RT_PARAMETERS; a++)
            for (int b = RT_KNOT; b < RT_PARAMETERS; b++)
                variance += slopes[a][f] * covariance[a][b] * slopes[b][f];
        errors[f] = sqrt(fmax(variance, 0));
    }
    return echo_error_ns;
}

/* The standard error that the weighed echoes leave in a guard's modelled noise, as a share. */
static double echoes_error(const rt_tail *tail, int guard)
{
    const rt_model *model = tail->model;
    double error = 0;
    for (int e = model->first_echo_wrapped; e < model->echo_count; e++)
        error += tail->echoes[e].error * tail->echoes[e].gain * rt_model_echo_power(model, e) *
                 rt_harm_at(tail->harm, guard, model->p[RT_ECHO + 2 * e + 1]);
    return fmin(error / tail->modelled[guard], 1);
}

/* A tail that flattens may go on doing so under the floor, where the fit takes it for noise. Adds
 * what a power law would then put past the model: a decay time that keeps growing with the delay.
 */
static void allow_for_flattening(const rt_tail *tail, double bend, span harms[ROOMTAIL_GUARDS])
{
    double from_ns = rt_visible_delay_ns(tail, 0.75), extra[ROOMTAIL_GUARDS] = {0};
    double decay_ns = rt_visible_decay_ns(tail, tail->model, 0.5, 1);
    double growth = decay_ns * -expm1(-bend) / (from_ns - rt_visible_delay_ns(tail, 0.25));
    double level = RT_CELL_NS * exp(rt_model_log_density(tail->model, from_ns));
    double cells[RT_HARM_CELLS];
    rt_spread_out(tail, tail->model, 0, cells);
    for (int n = (int)ceil(from_ns / RT_CELL_NS); n < RT_HARM_CELLS; n++) {
        double decays = ((n + 0.5) * RT_CELL_NS - from_ns) / decay_ns;
        double more = fmax(level * exp(-log1p(growth * decays) / growth) - cells[n], 0);
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            extra[g] += more * tail->harm->of[g][n];
    }
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        widen(&harms[g], 0, log1p(extra[g] / exp(harms[g].value)));
}

static void find_own_spans(const rt_tail *tail, double student, span spans[FIGURES])
{
    const rt_model *model = tail->model;
    double own[FIGURES], errors[FIGURES], earlier[ROOMTAIL_GUARDS], later[ROOMTAIL_GUARDS];
    read_figures(tail, model, own);
    double echo_ns = student * hypot(linearise(tail, own, errors), 2 * ONSET_ERROR_NS);
    rt_modelled_noise(tail, model, -echo_ns, earlier);
    rt_modelled_noise(tail, model, echo_ns, later);
    for (int f = 0; f < FIGURES; f++)
        spans[f] = (span){own[f], student * errors[f], student * errors[f]};

    /* A tail that bends has no one decay time. */
    double bend = sqrt(fmax(own[BEND] * own[BEND] - errors[BEND] * errors[BEND], 0));
    widen(&spans[DECAY], own[BEND] < 0 ? bend / 2 : bend / 4, own[BEND] < 0 ? bend / 2 : bend);

    double onset_ns = hypot(ONSET_ERROR_NS, RISE_ERROR * exp(fmin(model->p[RT_RISE], 5)));
    double onset = tail->has_tail ? student * onset_ns / exp(own[DECAY]) : 0;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        span *harm = &spans[HARM + g];
        harm->value = log(rt_tail_noise(tail, g));
        /* A power of few fading paths is more often far under its mean than far over it: this is
         * the next term of the gamma law's quantile. A wider interval is not the fading's. */
        harm->more += pow(fmin(harm->more, WIDEST_FADE), 2) / 3;
        double added = hypot(harm->value - own[HARM + g], student * echoes_error(tail, g));
        widen(harm, hypot(onset, added), hypot(onset, added));
        harm->less += fmin(own[HARM + g] - log(earlier[g]), 20);
        harm->more += log(later[g]) - own[HARM + g];
    }
    if (own[BEND] > 0 && bend > 0)
        allow_for_flattening(tail, bend, spans + HARM);
}

/* Each rival counts with what is left of the interval's width. Harm is over all the power here. */
static void take_in_rivals(const rt_search *search, const rt_candidates *all, const rt_tail *tail,
                           span spans[FIGURES])
{
    span own[FIGURES];
    for (int f = 0; f < FIGURES; f++)
        own[f] = spans[f];
    for (const rt_candidate *rival = all->at; rival < all->at + RT_PATTERNS; rival++) {
        if (&rival->model == tail->model || !rival->model.pattern ||
            !(rival->doubt < RT_MOST_DOUBT))
            continue;
        rt_tail other;
        double figures[FIGURES], left = sqrt(1 - rival->doubt / RT_MOST_DOUBT);
        rt_read_tail(&rival->model, tail->harm, search, &other);
        read_figures(&other, &rival->model, figures);
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            figures[HARM + g] = log(rt_tail_noise(&other, g) * tail->power / other.power);
        for (int f = 0; f < FIGURES && other.has_tail == tail->has_tail; f++) {
            spans[f].less = fmax(spans[f].less, own[f].value - figures[f] + left * own[f].less);
            spans[f].more = fmax(spans[f].more, figures[f] - own[f].value + left * own[f].more);
        }
    }
}

/* The most multipath noise that a path could cause unseen. */
static double hidden_echo(const rt_search *search, int guard)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(guard);
    return HIDDEN_ECHO_OVER_CLEAR * search->clearance->least_clear *
           roomtail_path_noise(ofdm, roomtail_ofdm_reach_ns(ofdm) + HIDDEN_ECHO_LATE_NS);
}

/* The natural logarithm of how far under what is clear the tail is at a guard's reach. */
static double depth_at_reach(const rt_search *search, const rt_tail *tail, int guard)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    return log(search->clearance->least_clear / RT_PATH_WIDTH_NS) -
           rt_model_log_density(tail->model, reach_ns);
}

static void allow_for_unseen(const rt_search *search, const rt_tail *tail, int guard, span *harm)
{
    double seen = tail->measured[guard] / tail->modelled[guard];
    double factor = exp(UNSEEN_ERROR +
                        UNSEEN_SLOPE_ERROR * rt_clamp(depth_at_reach(search, tail, guard), 0, 30));
    widen(harm, -log(seen + (1 - seen) / factor / ENDING),
          log(seen + (1 - seen) * (factor + hidden_echo(search, guard) / exp(harm->value))));
}

/* The window blurs an end that is just within reach into a fall that goes on past it. That leaves
 * the tail a tenth or less of what its earlier slope would. A tail that was steep already can only
 * steepen a little, towards the fastest fall that the radios let through. */
static bool falls_away_at(const rt_model *model, double reach_ns)
{
    const double from_ns = 100, steepened = 1.2, near_fastest_ns = 1.5 * RT_LEAST_DECAY_NS;
    double last = rt_model_log_density(model, reach_ns - BLUR_NS);
    double slope = (rt_model_log_density(model, from_ns) - last) / (reach_ns - BLUR_NS - from_ns);
    double fall = last - rt_model_log_density(model, reach_ns + BLUR_NS), due = 2 * BLUR_NS * slope;
    return fall > due + M_LN10 || fall > fmax(steepened * due, 2 * BLUR_NS / near_fastest_ns);
}

/* Then nothing limits the SIR. */
static bool may_end_within_reach(const rt_tail *tail, int guard, roomtail_basis basis)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    bool falls = tail->has_tail && falls_away_at(tail->model, reach_ns);
    for (int e = tail->model->first_echo_wrapped; e < tail->model->echo_count; e++)
        if (tail->model->p[RT_ECHO + 2 * e + 1] > reach_ns + falls * BLUR_NS)
            return false;
    return falls ||
           (basis == ROOMTAIL_BASIS_EXTRAPOLATED &&
            fmin(tail->clear_until_ns - RT_SPECKLE_NS / 2, tail->steady_until_ns) < reach_ns);
}

static void add_noise(span *harm, const rt_figure *noise)
{
    double low = exp(harm->value - harm->less) + noise->interval.low;
    double high = exp(harm->value + harm->more) + noise->interval.high;
    harm->value = log(exp(harm->value) + noise->value);
    harm->less = harm->value - log(low);
    harm->more = log(high) - harm->value;
}

static rt_figure in_db(double value, double less, double more)
{
    return (rt_figure){DB * value, {DB * (value - less), DB * (value + more)}};
}

/* False if there is only a bound. */
static bool find_basis(const rt_search *search, const rt_tail *tail, int g, double late_noise,
                       rt_measured_room *room)
{
    double hidden =
        hidden_echo(search, g) + roomtail_tail_noise(roomtail_ofdm_preset(g), HIDDEN_DECAY_NS);
    bool measured = tail->measured[g] + late_noise >= 0.5 * (tail->modelled[g] + late_noise) &&
                    (tail->has_tail || rt_tail_noise(tail, g) + late_noise > hidden);
    bool within_reach =
        tail->has_tail && DB * depth_at_reach(search, tail, g) < FURTHEST_EXTRAPOLATION_DB;
    rt_measured_guard *guard = &room->guards[g];
    guard->tau_r_ns = within_reach ? rt_guard_decay_ns(tail, g, room->tau_r_ns.value) : NAN;
    guard->basis = measured       ? ROOMTAIL_BASIS_MEASURED
                   : within_reach ? ROOMTAIL_BASIS_EXTRAPOLATED
                                  : ROOMTAIL_BASIS_BOUND;
    return measured || within_reach;
}

static void set_bound(const rt_search *search, int g, double known, rt_measured_room *room)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    double most_db =
        rt_db(hidden_echo(search, g) + roomtail_tail_noise(ofdm, HIDDEN_DECAY_NS) + known);
    /* At one FFT size, a longer guard is never worse. */
    if (g > 0 && roomtail_ofdm_preset(g - 1)->fft_size == ofdm->fft_size)
        most_db = fmin(most_db, room->guards[g - 1].harm_db.interval.high);
    room->guards[g].sir_db = (rt_figure){NAN, {-most_db, NAN}};
    room->guards[g].harm_db = (rt_figure){NAN, {NAN, most_db}};
}

static void set_decay(const rt_tail *tail, span decay, const rt_allowance *allowance, bool too_long,
                      rt_measured_room *room)
{
    if (!tail->has_tail)
        return;
    /* What moves the noise past 450 ns moves the slope that leads there. */
    double lever = fmin(exp(decay.value) / 1000, 0.5);
    widen(&decay, lever * allowance->less, lever * allowance->more);
    if (too_long && room->looks < LEAST_LOOKS_FOR_REACH && decay.less > LONG_TAIL_ERROR)
        return;
    if (too_long) {
        double least_ns = exp(decay.value - fmin(hypot(decay.less, LONG_TAIL_ERROR), 1));
        room->tau_r_ns = (rt_figure){NAN, {fmin(least_ns, 2 * RT_LONGEST_MEASURED_NS), NAN}};
        if (!(allowance->late_echo_power > 0))
            rt_doubt(room, ROOMTAIL_DOUBT_LONG_TAIL, room->tau_r_ns.interval.low, 0);
    } else if (decay.less + decay.more < log(WIDEST_DECAY_RATIO)) {
        room->tau_r_ns = (rt_figure){
            exp(decay.value), {exp(decay.value - decay.less), exp(decay.value + decay.more)}};
    }
}

void rt_find_intervals(const rt_search *search, const rt_candidates *candidates,
                       const rt_tail *tail, const rt_allowance *allowance, double level_error,
                       rt_measured_room *room)
{
    /* A look's scatter is known from its law, which counts as ten more looks. */
    double student = gsl_cdf_tdist_Pinv(0.975, search->clearance->looks + 10);
    if (tail->unseen_power > 0)
        level_error =
            hypot(level_error, hypot(0.7 * tail->unseen_power / tail->power, log(tail->power) / 2));
    double power = log(tail->power + allowance->late_echo_power);
    span spans[FIGURES];
    find_own_spans(tail, student, spans);
    take_in_rivals(search, candidates, tail, spans);
    bool too_long = tail->has_tail && exp(spans[DECAY].value) > RT_LONGEST_MEASURED_NS;
    set_decay(tail, spans[DECAY], allowance, too_long, room);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        span harm = spans[HARM + g];
        const rt_figure *stray = &allowance->stray[g];
        if (!find_basis(search, tail, g, stray->value, room)) {
            set_bound(search, g, exp(harm.value) + stray->interval.high, room);
            continue;
        }
        if (tail->has_tail)
            allow_for_unseen(search, tail, g, &harm);
        widen(&harm, allowance->less, allowance->more);
        widen(&harm, too_long * LONG_TAIL_ERROR, too_long * LONG_TAIL_ERROR);
        add_noise(&harm, stray);
        widen(&harm, student * level_error, student * level_error);
        harm.value -= power;
        /* No path causes more than twice its power. */
        harm.more = fmin(harm.more, fmax(M_LN2 - harm.value, 0));
        if (!(stray->value > 0) && may_end_within_reach(tail, g, room->guards[g].basis))
            harm.less = INFINITY;
        room->guards[g].harm_db = in_db(harm.value, harm.less, harm.more);
        room->guards[g].sir_db = in_db(-harm.value, harm.more, isinf(harm.less) ? NAN : harm.less);
        room->sees_echoes = true;
    }
}
