/* Each figure has an error budget, with a term for each cause. The causes are independent, so the
 * interval's ends are the roots of the sums of their squares. */
#include "fit/error_budget.h"

#include <roomtail/theory.h>

/* The figures that get an interval. Each is a natural logarithm. */
enum {
    DECAY,
    BEND, /* the visible tail's second half's decay time over its first's */
    K_FACTOR,
    DELAY_SPREAD,
    NOISE, /* per guard */
    FIGURES = NOISE + ROOMTAIL_GUARDS,
};

typedef enum {
    FIT,          /* the parameters' covariance, which grows with the reduced chi-square */
    ONSET,        /* where the first arrival is */
    ECHO_DELAYS,  /* a single echo's multipath noise rises in steps with its delay */
    ECHO_COPIES,  /* the unknown phases of its chains' copies */
    CURVATURE,    /* a tail that bends has no one decay time */
    ROUGHNESS,    /* nor has a rough one */
    RIVALS,       /* other tables of cyclic shifts that the looks leave open */
    UNDER_FLOOR,  /* the part that is extrapolated */
    CROSS_CHECKS, /* the systematic error that they and the named troubles imply */
    LONG_TAIL,    /* one that wraps round the profile */
    LEVEL,        /* the signal's mean power */
    RESOLUTION,   /* paths too near the first for the band to tell them apart */
    CAUSES,
} cause;

/* How far the truth may be under and over a figure, at 95%. */
typedef struct {
    double less, more;
} errors;

typedef struct {
    double value;
    errors terms[CAUSES];
} budget;

/* The radios' filters move the apparent first arrival by a few ns. */
static const double ONSET_ERROR_NS = 4;

/* A path's ISI rises in steps of a sample, and a free form's rays do not show which step it is on.
 * If its first path fades, a weak arrival may also have been missed just before it, as in 3GPP's
 * TDL-A. They then all come later.
 */
static const double HALF_SAMPLE_NS = 25, MISSED_ARRIVAL_NS = 20;

/* Reflections within half the resolution pass for part of the direct path: a floor's or a wall's at
 * -6 dB adds up to this logarithm to the K factor. They move the delay spread by about this. */
static const double UNRESOLVED_REFLECTIONS = 0.7, UNRESOLVED_NS = 7;

/* The chance phases of a few hundred looks give a K factor of up to the first. Under the second, a
 * channel fades as Rayleigh's law says. */
static const double LEAST_SURE_K_DB = -12, LEAST_K_DB = -20;

/* A tail is followed this far below the floor's margin, and no further. */
static const double FURTHEST_EXTRAPOLATION_DB = 50;

/* What lies just under the floor may be this much more or less than the model has it, as a
 * logarithm, and from there on its slope may be off by this share. */
static const double UNSEEN_ERROR = 0.5, UNSEEN_SLOPE_ERROR = 0.5;

/* Or the tail may soon end, which leaves this much less. */
static const double ENDING = 3;

/* A bound allows for one echo that just fails to be seen, this far past the guard, and for a tail
 * as slow as one that is taken for the radios' own. */
static const double HIDDEN_ECHO_OVER_MARGIN = 2.5, HIDDEN_ECHO_LATE_NS = 400, HIDDEN_DECAY_NS = 45;

/* The figures of a tail that is too long to measure may be off by this logarithm. */
static const double LONG_TAIL_ERROR = 0.5;

/* The 95% error, as a logarithm, of a tail's level in one look. */
static const double WIDEST_FADE = 1.2;

/* A systematic error of the noise past the guard tilts the slope that leads there, over about this.
 */
static const double LEVER_NS = 1000;

/* A look's scatter is known from its law, which counts as this many more looks. */
static const double PRIOR_LOOKS = 10;

/* The window spreads a path this far to each side. */
static const double BLUR_NS = 150;

/* In fewer, the bumps of a real radio's distortion can pass for such a tail. */
static const double LEAST_LOOKS_FOR_REACH = 8;

/* An interval wider than this has no middle worth showing. */
static const double WIDEST_DECAY_RATIO = 4;

/* Of the power that close chains are expected to cancel, as a standard error. */
static const double UNSEEN_POWER_ERROR = 0.7;

/* A free form spreads each cluster over its neighbours, so its delay spread reads this much high on
 * the standards' sparse models. */
static const double SMEARED_SPREAD = 0.07;

static errors either_way(double error)
{
    return (errors){error, error};
}

static errors total(const budget *figure)
{
    errors sum = {0};
    for (const errors *term = figure->terms; term < figure->terms + CAUSES; term++)
        sum = (errors){hypot(sum.less, term->less), hypot(sum.more, term->more)};
    return sum;
}

/* Student's 97.5% quantile, to 0.002, by Fisher's expansion. */
static double standard_errors(const rt_delay_profile *pdp)
{
    double degrees = pdp->evidence->sample.looks + PRIOR_LOOKS;
    return 1.96 + 2.372 / degrees + 2.823 / (degrees * degrees);
}

static void read_figures(const rt_delay_profile *pdp, const rt_model *model,
                         double figures[FIGURES])
{
    rt_profile_sums sums = rt_sum_profile(pdp, model, 0);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        figures[NOISE + g] = log(sums.noise[g]);
    figures[K_FACTOR] = log(sums.direct / sums.echoes);
    figures[DELAY_SPREAD] = log(sums.rms_delay_spread_ns);
    figures[DECAY] = figures[BEND] = 0;
    if (!pdp->has_tail)
        return;
    figures[DECAY] = log(rt_visible_decay_ns(pdp, model, 0, 1));
    figures[BEND] =
        log(rt_visible_decay_ns(pdp, model, 0.5, 1) / rt_visible_decay_ns(pdp, model, 0, 0.5));
}

/* Carries the parameters' covariance through to the figures. An echo's noise rises in steps, so its
 * delay is left out, and the largest of their errors is returned. */
static double linearise(const rt_delay_profile *pdp, const double own[FIGURES],
                        double deviations[FIGURES])
{
    const double nudge = 1e-3;
    const double(*covariance)[RT_PARAMETERS] = pdp->covariance;
    double slopes[RT_PARAMETERS][FIGURES] = {0};
    double echo_error_ns = 0;

    for (int a = RT_DIRECT; a < RT_PARAMETERS; a++) {
        if (!rt_model_has(pdp->model, a) || (a >= RT_SHARE && a < RT_ECHO))
            continue;
        if (a >= RT_ECHO && a < RT_RAY && (a - RT_ECHO) % 2) {
            echo_error_ns = fmax(echo_error_ns, sqrt(covariance[a][a]));
            continue;
        }
        rt_model nudged = *pdp->model;
        nudged.p[a] += nudge;
        read_figures(pdp, &nudged, slopes[a]);
        for (int f = 0; f < FIGURES; f++)
            slopes[a][f] = (slopes[a][f] - own[f]) / nudge;
    }
    for (int f = 0; f < FIGURES; f++) {
        double variance = 0;
        for (int a = RT_DIRECT, end = RT_RAY + pdp->model->ray_count; a < end; a++)
            for (int b = RT_DIRECT; b < end; b++)
                variance += slopes[a][f] * covariance[a][b] * slopes[b][f];
        deviations[f] = sqrt(fmax(variance, 0));
    }
    return echo_error_ns;
}

/* The standard error that the weighed echoes leave in a guard's modelled noise, as a share. */
static double echoes_error(const rt_delay_profile *pdp, int guard)
{
    const rt_model *model = pdp->model;
    double error = 0;
    for (int e = 0; e < model->echo_count; e++)
        error += pdp->echoes[e].error * pdp->echoes[e].gain * rt_model_echo_power(model, e) *
                 rt_isi_at(pdp->isi, guard, pdp->echoes[e].delay_ns);
    return fmin(error / pdp->modelled[guard], 1);
}

/* How little each cell fades, from 0 to 1. The mean square of a fading power is twice the square of
 * its mean, to 2 over the root of the looks. */
static void find_steadiness(const rt_sample_covariance *sample, double steadiness[RT_CELLS])
{
    for (int j = 0; j < RT_CELLS; j++) {
        double fourth = 0;
        for (int n = 0; n < sample->count; n++)
            fourth += pow(rt_power(sample->taps[n][j]) / sample->profile[j], 2) / sample->count;
        steadiness[j] = rt_clamp(2 - fourth - 2 / sqrt(sample->looks), 0, 1);
    }
}

/* As echoes_error, for a free form, which has no single echoes to weigh. A cell that hardly fades
 * holds one, or its copies, and their phases do not average out. */
static double steady_rays_error(const rt_delay_profile *pdp, const double steadiness[RT_CELLS],
                                int guard)
{
    double sum = 0, variance = 0;
    for (int j = 0; j < RT_CELLS; j++) {
        double noise = pdp->trust[j] * fmax(pdp->evidence->sample.profile[j] - pdp->floor, 0) *
                       rt_isi_at(pdp->isi, guard, rt_cell_ns(j) - pdp->origin_ns);
        sum += noise;
        variance += noise * noise * steadiness[j];
    }
    return rt_speckle_of_copies(pdp->model) * sqrt(variance * RT_SPECKLE_NS / RT_CELL_NS) /
           (sum + 1e-30);
}

/* The terms that follow from the best model alone. */
static void budget_model(const rt_delay_profile *pdp, budget all[FIGURES])
{
    const rt_model *model = pdp->model;
    const double z = standard_errors(pdp);
    double own[FIGURES], deviations[FIGURES];
    read_figures(pdp, model, own);
    double echo_ns = z * hypot(linearise(pdp, own, deviations), 2 * ONSET_ERROR_NS);
    double missed_ns = 0, steadiness[RT_CELLS] = {0};
    if (model->ray_count) {
        find_steadiness(&pdp->evidence->sample, steadiness);
        echo_ns = HALF_SAMPLE_NS;
        missed_ns = MISSED_ARRIVAL_NS * (1 - rt_steady_share(pdp).value);
    }
    rt_profile_sums earlier = rt_sum_profile(pdp, model, -echo_ns);
    rt_profile_sums later = rt_sum_profile(pdp, model, echo_ns + missed_ns);
    for (int f = 0; f < FIGURES; f++)
        all[f] = (budget){own[f], {[FIT] = either_way(z * deviations[f])}};

    double onset_ns = hypot(ONSET_ERROR_NS, RT_SHARPENED * rt_model_rise_ns(model));
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        errors *terms = all[NOISE + g].terms;
        all[NOISE + g].value = log(rt_multipath_noise(pdp, g));
        /* A power of few fading paths is more often far under its mean than far over it: this is
         * the next term of the gamma law's quantile. A wider interval is not the fading's. */
        if (model->ray_count) /* the looks bound the rays under the floor, and not their logarithms
                               */
            terms[FIT].more = log1p(terms[FIT].more);
        terms[FIT].more += pow(fmin(terms[FIT].more, WIDEST_FADE), 2) / 3;
        terms[ONSET] =
            either_way(pdp->has_tail && !model->ray_count ? z * onset_ns / exp(own[DECAY]) : 0);
        terms[ECHO_DELAYS] =
            (errors){own[NOISE + g] - log(earlier.noise[g]), log(later.noise[g]) - own[NOISE + g]};
        terms[ECHO_COPIES] = either_way(
            z * (model->ray_count ? steady_rays_error(pdp, steadiness, g) : echoes_error(pdp, g)));
    }

    /* What stands out of the bend. A tail that flattens is read mostly from its steep start. */
    double bend = sqrt(fmax(own[BEND] * own[BEND] - deviations[BEND] * deviations[BEND], 0));
    all[DECAY].terms[CURVATURE] = own[BEND] < 0 ? either_way(bend / 2) : (errors){bend / 4, bend};
    if (model->ray_count && pdp->has_tail) { /* the error of a slope through that many lumps */
        double span_ns = rt_visible_delay_ns(pdp, 1) - rt_visible_delay_ns(pdp, 0);
        all[DECAY].terms[ROUGHNESS] = either_way(z * pdp->roughness * pdp->decay_ns / span_ns *
                                                 sqrt(12 * RT_SPECKLE_NS / span_ns));
    }
}

/* The term that takes an error of `own` to `wanted`. */
static double shortfall(double own, double wanted)
{
    return wanted > own ? sqrt(wanted * wanted - own * own) : 0;
}

/* The interval reaches each rival's figure, and beyond it by what the rival's deviance leaves of
 * the width. Multipath noise is over all the power here. */
static void budget_rivals(const rt_candidates *candidates, const rt_delay_profile *pdp,
                          budget all[FIGURES])
{
    errors own[FIGURES];
    for (int f = 0; f < FIGURES; f++)
        own[f] = total(&all[f]);
    for (const rt_candidate *rival = candidates->at; rival < candidates->at + RT_CSD_TABLES;
         rival++) {
        if (&rival->model == pdp->model || !rival->model.csd ||
            !(rival->deviance < RT_MOST_DEVIANCE))
            continue;
        rt_delay_profile other;
        double figures[FIGURES], left = sqrt(1 - rival->deviance / RT_MOST_DEVIANCE);
        rt_read_profile(pdp->evidence, &candidates->hyper, &rival->model, pdp->isi, false, &other);
        read_figures(&other, &rival->model, figures);
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            figures[NOISE + g] = log(rt_multipath_noise(&other, g) * pdp->power / other.power);
        for (int f = 0; f < FIGURES && other.has_tail == pdp->has_tail; f++) {
            errors *term = &all[f].terms[RIVALS];
            double over = figures[f] - all[f].value;
            term->less = fmax(term->less, shortfall(own[f].less, left * own[f].less - over));
            term->more = fmax(term->more, shortfall(own[f].more, left * own[f].more + over));
        }
    }
}

/* The most multipath noise that a path could cause unseen. */
static double hidden_echo(const rt_delay_profile *pdp, int guard)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(guard);
    return HIDDEN_ECHO_OVER_MARGIN * pdp->evidence->sample.least_margin *
           roomtail_path_noise(ofdm, roomtail_ofdm_reach_ns(ofdm) + HIDDEN_ECHO_LATE_NS);
}

/* The natural logarithm of how far under the floor's margin the tail is at a guard's reach. */
static double depth_at_reach(const rt_delay_profile *pdp, int guard)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    return log(pdp->evidence->sample.least_margin / RT_PATH_WIDTH_NS) -
           rt_model_log_density(pdp->model, reach_ns);
}

static errors under_floor(const rt_delay_profile *pdp, int guard)
{
    double seen = pdp->measured[guard] / pdp->modelled[guard];
    double factor =
        exp(UNSEEN_ERROR + UNSEEN_SLOPE_ERROR * rt_clamp(depth_at_reach(pdp, guard), 0, 30));
    double hidden = hidden_echo(pdp, guard) / rt_multipath_noise(pdp, guard);
    return (errors){-log(seen + (1 - seen) / factor / ENDING),
                    log(seen + (1 - seen) * (factor + hidden))};
}

/* The looks' fading, and what the fit leaves open of close chains' direct paths. */
static double level_error(const rt_delay_profile *pdp)
{
    const rt_evidence *evidence = pdp->evidence;
    double error =
        sqrt(evidence->levels.scatter / fmin(evidence->sample.looks, evidence->levels.level_count));
    if (pdp->unseen_power > 0)
        error = hypot(
            error, hypot(UNSEEN_POWER_ERROR * pdp->unseen_power / pdp->power, log(pdp->power) / 2));
    return standard_errors(pdp) * error;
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
static bool may_end_within_reach(const rt_delay_profile *pdp, int guard, roomtail_basis basis)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    bool falls = pdp->has_tail && !pdp->model->ray_count && falls_away_at(pdp->model, reach_ns);
    for (int e = 0; e < pdp->model->echo_count; e++)
        if (pdp->echoes[e].gain > 0 && pdp->echoes[e].delay_ns > reach_ns + falls * BLUR_NS)
            return false;
    return falls ||
           (basis == ROOMTAIL_BASIS_EXTRAPOLATED &&
            fmin(pdp->clear_until_ns - RT_SPECKLE_NS / 2, pdp->steady_until_ns) < reach_ns);
}

static rt_figure figure_of(const budget *figure)
{
    errors sum = total(figure);
    return (rt_figure){exp(figure->value),
                       {exp(figure->value - sum.less), exp(figure->value + sum.more)}};
}

static void set_decay(budget *decay, const rt_systematic_error *systematic, rt_measured_room *room)
{
    double lever = fmin(exp(decay->value) / LEVER_NS, 0.5);
    decay->terms[CROSS_CHECKS] = (errors){lever * systematic->less, lever * systematic->more};
    rt_figure tau_r_ns = figure_of(decay);
    if (tau_r_ns.value <= RT_LONGEST_MEASURED_NS) {
        if (tau_r_ns.interval.high < WIDEST_DECAY_RATIO * tau_r_ns.interval.low)
            room->tau_r_ns = tau_r_ns;
    } else if (room->looks >= LEAST_LOOKS_FOR_REACH || total(decay).less <= LONG_TAIL_ERROR) {
        decay->terms[LONG_TAIL] = either_way(LONG_TAIL_ERROR);
        double least_ns = fmax(figure_of(decay).interval.low, tau_r_ns.value / M_E);
        room->tau_r_ns.interval.low = fmin(least_ns, 2 * RT_LONGEST_MEASURED_NS);
        if (!(systematic->late_echo_power > 0))
            rt_doubt(room, ROOMTAIL_DOUBT_LONG_TAIL, room->tau_r_ns.interval.low, 0);
    }
}

/* The paths that only the data symbols show add their noise, with its own interval. */
static void set_guard(const rt_delay_profile *pdp, int g, const budget *modelled,
                      const rt_systematic_error *systematic, rt_measured_room *room)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    const rt_figure noise = figure_of(modelled), stray = systematic->stray[g];
    rt_measured_guard *guard = &room->guards[g];
    double hidden = hidden_echo(pdp, g) + roomtail_tail_noise(ofdm, HIDDEN_DECAY_NS);
    bool measured = 2 * (pdp->measured[g] + stray.value) >= pdp->modelled[g] + stray.value &&
                    (pdp->has_tail || noise.value + stray.value > hidden);
    bool within_reach =
        pdp->has_tail && RT_DB_PER_LN * depth_at_reach(pdp, g) < FURTHEST_EXTRAPOLATION_DB;
    guard->tau_r_ns = within_reach ? rt_guard_decay_ns(pdp, g, room->tau_r_ns.value) : NAN;
    guard->basis = measured       ? ROOMTAIL_BASIS_MEASURED
                   : within_reach ? ROOMTAIL_BASIS_EXTRAPOLATED
                                  : ROOMTAIL_BASIS_BOUND;
    rt_figure *db = &guard->multipath_noise_db;
    if (guard->basis == ROOMTAIL_BASIS_BOUND) {
        db->interval.high = rt_db(hidden + noise.value + stray.interval.high);
        /* At one FFT size, a longer guard is never worse. */
        if (g > 0 && roomtail_ofdm_preset(g - 1)->fft_size == ofdm->fft_size)
            db->interval.high = fmin(db->interval.high, guard[-1].multipath_noise_db.interval.high);
    } else {
        const double power = pdp->power + systematic->late_echo_power;
        const bool unlimited = !(stray.value > 0) && may_end_within_reach(pdp, g, guard->basis);
        db->value = rt_db((noise.value + stray.value) / power);
        db->interval.low =
            unlimited ? -INFINITY : rt_db((noise.interval.low + stray.interval.low) / power);
        /* No path causes more than twice its power. */
        db->interval.high =
            fmax(rt_db(fmin((noise.interval.high + stray.interval.high) / power, 2)), db->value);
        room->sees_echoes = true;
    }
    guard->sir_db = (rt_figure){
        -db->value, {-db->interval.high, isinf(db->interval.low) ? NAN : -db->interval.low}};
}

/* In dB, if this share of the direct path is steady and the rest fades. */
static double k_factor_db(double k, double steady)
{
    return rt_db(steady * k / (1 + (1 - steady) * k));
}

static void set_moments(const rt_delay_profile *pdp, budget all[FIGURES], rt_measured_room *room)
{
    double smeared = pdp->model->ray_count > 0 ? SMEARED_SPREAD : 0;
    all[DELAY_SPREAD].terms[RESOLUTION] =
        either_way(log1p(UNRESOLVED_NS / exp(all[DELAY_SPREAD].value) + smeared));
    all[K_FACTOR].terms[RESOLUTION] = (errors){UNRESOLVED_REFLECTIONS, UNRESOLVED_REFLECTIONS / 3};
    room->rms_delay_spread_ns = figure_of(&all[DELAY_SPREAD]);
    rt_figure k = figure_of(&all[K_FACTOR]), steady = rt_steady_share(pdp);
    double low_db = k_factor_db(k.interval.low, steady.interval.low);
    room->k_factor_db =
        (rt_figure){fmax(k_factor_db(k.value, steady.value), LEAST_K_DB),
                    {low_db > LEAST_SURE_K_DB ? low_db : NAN,
                     fmax(k_factor_db(k.interval.high, steady.interval.high), LEAST_SURE_K_DB)}};
}

void rt_find_intervals(const rt_candidates *candidates, const rt_delay_profile *pdp,
                       const rt_systematic_error *systematic, rt_measured_room *room)
{
    budget all[FIGURES];
    budget_model(pdp, all);
    budget_rivals(candidates, pdp, all);
    bool one_decay = pdp->has_tail && pdp->roughness <= RT_MOST_ROUGHNESS;
    bool too_long = one_decay && exp(all[DECAY].value) > RT_LONGEST_MEASURED_NS;
    if (one_decay)
        set_decay(&all[DECAY], systematic, room);
    else if (pdp->has_tail)
        rt_doubt(room, ROOMTAIL_DOUBT_UNEVEN_TAIL, RT_DB_PER_LN * pdp->roughness, 0);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        errors *terms = all[NOISE + g].terms;
        terms[UNDER_FLOOR] = pdp->has_tail ? under_floor(pdp, g) : either_way(0);
        terms[CROSS_CHECKS] = (errors){systematic->less, systematic->more};
        terms[LONG_TAIL] = either_way(too_long * LONG_TAIL_ERROR);
        terms[LEVEL] = either_way(level_error(pdp));
        set_guard(pdp, g, &all[NOISE + g], systematic, room);
    }
    if (pdp->has_tail || pdp->model->echo_count)
        set_moments(pdp, all, room);
}
