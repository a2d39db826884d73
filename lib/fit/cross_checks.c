#include "fit/cross_checks.h"

#include "base/statistics.h"
#include "base/vectors.h"
#include "phy/late_paths.h"

static const int ENOUGH_WINDOWS = 32; /* quantiles that stand for all the frames' windows */

/* Standard errors. Chance passes this once in 2000, or a few times as often where the errors
 * themselves are estimated; and there are five checks. */
static const double SIGNIFICANT = 3.5;

/* A smaller disagreement changes no advice: a decibel. */
static const double MATTERS = 0.23;

/* The halves of fewer looks are too unsure to disagree. */
static const double LEAST_LOOKS = 16;

/* A half band's window is twice as wide, and keeps the direct paths out only from here on. */
static const double HALF_BAND_FROM_NS = 450;

/* Frames choose their own windows, and only the better ones decode. In simulated rooms the late
 * power is still within 1.5 dB of what is predicted. */
static const double DATA_LEEWAY = 1.4;

/* The error of a late echo's power, as a logarithm, besides its fading. */
static const double LATE_ECHO_ERROR = 0.15;

/* Under this share of the data's error, late power may come from an interferer instead. */
static const double SURELY_LATE = 0.025;

/* A transmitter's own filter and window leave this much late power. */
static const double RADIOS_LATE_POWER = 2e-5;

/* Power before the first of these delays is no radio's skirt. It weighs as much as that from the
 * second on, which is twice the short guard. */
static const double PRECURSOR_NS = -300, SURELY_LATE_NS = 1000;

/* A path beyond the profile's reach shows at least this share of its power as late power. */
static const double LEAST_LATE_SHARE = 0.25;

/* Chi-squares over what a right model leaves. The walls' first reflections are single paths that
 * the model takes for diffuse, so a residual among the early taps is ordinary. */
static const double POOR_FIT[RT_PARTS] = {[RT_EARLY] = 8, [RT_LATE] = 2.5};

/* Late power that is lost in its margin counts as this share of that, so that its ratio is finite.
 */
static const double LEAST_OF_MARGIN = 0.1;

void rt_add_systematic(rt_systematic_error *systematic, double less, double more)
{
    systematic->less = hypot(systematic->less, less);
    systematic->more = hypot(systematic->more, more);
}

/* Of the looks `from` up to `to`. */
static rt_late_level level_of(const rt_sample_covariance *sample, const double weights[RT_CELLS],
                              double floor, int from, int to)
{
    double sum = 0, squares = 0, under = 0, count = to - from;
    float narrow[RT_CELLS];
    for (int j = 0; j < RT_CELLS; j++) {
        narrow[j] = (float)weights[j];
        under += weights[j] * floor;
    }
    for (int n = from; n < to; n++) {
        float powers[RT_CELLS], weighed;
        volk_32fc_magnitude_squared_32f_u(powers, sample->taps[n], RT_CELLS);
        volk_32f_x2_dot_prod_32f_u(&weighed, powers, narrow, RT_CELLS);
        double level = weighed - under;
        sum += level;
        squares += level * level;
    }
    /* A look's level scatters by half or so, and that counts as two more looks. */
    double mean = sum / count, scatter = (squares - sum * mean + mean * mean / 2) / (count + 1);
    return (rt_late_level){mean, scatter / fmax(sample->looks * count / sample->count, 1) +
                                     under * under / 4};
}

/* The logarithm of their ratio, and whether it is beyond chance and matters. */
static bool differ(rt_late_level a, rt_late_level b, double *ratio)
{
    double error = sqrt(a.variance + b.variance);
    *ratio = log(fmax(a.mean, error / 2) / fmax(b.mean, error / 2));
    return fabs(a.mean - b.mean) > SIGNIFICANT * error && fabs(*ratio) > MATTERS;
}

/* Steering spreads a response both ways, so what comes before the first arrival counts as late. */
rt_late_level rt_measure_late_level(const rt_sample_covariance *sample, const rt_isi_table *isi)
{
    double weights[RT_CELLS];
    for (int j = 0; j < RT_CELLS; j++)
        weights[j] = rt_isi_at(isi, 0,
                               rt_cell_ns(j) < PRECURSOR_NS ? SURELY_LATE_NS
                                                            : fmin(rt_cell_ns(j), SURELY_LATE_NS));
    return level_of(sample, weights, sample->floor, 0, sample->count);
}

bool rt_others_agree(const rt_look_levels *levels, rt_late_level leading, rt_late_level others,
                     rt_measured_room *room)
{
    double ratio;
    bool disagree = differ(others, leading, &ratio);
    if (disagree)
        rt_doubt(room, ROOMTAIL_DOUBT_OTHER_FRAMES, levels->others_db, -RT_DB_PER_LN * ratio);
    return !disagree;
}

static void weigh_by_isi(const rt_delay_profile *pdp, double from_ns, double weights[RT_CELLS])
{
    for (int j = 0; j < RT_CELLS; j++)
        weights[j] = rt_cell_ns(j) - pdp->model->p[RT_ONSET] < from_ns
                         ? 0
                         : pdp->trust[j] * rt_isi_at(pdp->isi, 0, rt_cell_ns(j) - pdp->origin_ns);
}

static void check_walk(const rt_delay_profile *pdp, rt_systematic_error *systematic,
                       rt_measured_room *room)
{
    const rt_sample_covariance *sample = &pdp->evidence->sample;
    double weights[RT_CELLS], ratio;
    int middle = sample->count / 2;
    weigh_by_isi(pdp, 0, weights);
    rt_late_level first = level_of(sample, weights, pdp->floor, 0, middle);
    rt_late_level second = level_of(sample, weights, pdp->floor, middle, sample->count);
    if (!differ(first, second, &ratio))
        return;
    rt_doubt(room, ROOMTAIL_DOUBT_WALK_HALVES, RT_DB_PER_LN * ratio, 0);
    /* The fit is of their mean. Either half may be the room, and each has an error of its own. */
    double mean = log((1 + exp(fabs(ratio))) / 2),
           error = 2 * sqrt(first.variance + second.variance) / fmax(first.mean, second.mean);
    rt_add_systematic(systematic, mean + error, fabs(ratio) - mean + error);
}

/* Of the half of the band from this bin on. It is referred to that half's power over the model's,
 * since a fitted response may have levelled the tails at the cost of the early paths. */
static double half_band_level(const rt_delay_profile *pdp, int from, const double weights[RT_CELLS],
                              double under)
{
    const rt_sample_covariance *sample = &pdp->evidence->sample;
    rt_model_covariance expected;
    double power = 0, expected_power = 0;
    rt_model_evaluate(pdp->model, &expected, NULL);
    for (int k = from; k < from + RT_EDGE; k++) {
        power += crealf(sample->rows[k].at[k]);
        expected_power += creal(rt_covariance_at(&expected, k, k));
    }
    return (rt_sample_band_sum(sample, from, from + RT_EDGE - 1, weights) - under) *
           expected_power / power;
}

/* Each half has about twice the variance of the whole. A single echo's copies add as fields, and
 * so differ between the halves: they are left out. */
static void check_band(const rt_delay_profile *pdp, rt_systematic_error *systematic,
                       rt_measured_room *room)
{
    const rt_sample_covariance *sample = &pdp->evidence->sample;
    double weights[RT_CELLS], ratio, under = 0;
    weigh_by_isi(pdp, HALF_BAND_FROM_NS, weights);
    for (int j = 0; j < RT_CELLS; j++) {
        for (int e = 0; e < pdp->model->echo_count; e++)
            if (fabs(rt_cell_ns(j) - pdp->origin_ns - pdp->model->p[RT_ECHO + 2 * e + 1]) <
                HALF_BAND_FROM_NS)
                weights[j] = 0;
        under += weights[j] * pdp->floor;
    }
    rt_late_level whole = level_of(sample, weights, pdp->floor, 0, sample->count);
    rt_late_level low = {half_band_level(pdp, 0, weights, under), 2 * whole.variance};
    rt_late_level high = {half_band_level(pdp, RT_EDGE + 1, weights, under), 2 * whole.variance};
    if (differ(low, high, &ratio)) {
        rt_doubt(room, ROOMTAIL_DOUBT_BAND_HALVES, RT_DB_PER_LN * ratio, 0);
        rt_add_systematic(systematic, fabs(ratio),
                          fabs(ratio)); /* the fit may have followed either half */
    }
}

/* The intervals grow with the reduced chi-square by themselves. But early taps that fit no table of
 * cyclic shifts leave the first arrival as unsure as a cyclic shift is long, unless they only fall
 * between a free form's rays. */
static void check_residual(const rt_candidates *all, const rt_delay_profile *pdp,
                           rt_systematic_error *systematic, rt_measured_room *room)
{
    const rt_candidate *best = &all->at[all->best];
    double worst = 0,
           early = rt_reduced_chi_square(pdp->evidence, best, RT_EARLY) / POOR_FIT[RT_EARLY];
    double onset = RT_LONGEST_SHIFT_NS * rt_clamp(early - 0.5, 0, 1) / all->hyper.decay_ns;
    if (!all->free_form)
        rt_add_systematic(systematic, onset, onset);
    for (int part = all->free_form ? RT_LATE : RT_EARLY; part < RT_PARTS; part++) {
        double reduced = rt_reduced_chi_square(pdp->evidence, best, part);
        worst = reduced > POOR_FIT[part] ? fmax(worst, reduced) : worst;
    }
    if (worst > 0)
        rt_doubt(room, ROOMTAIL_DOUBT_POOR_FIT, worst, 0);
}

/* Means over the looks whose data symbols were compared with what was sent, over the signal. */
typedef struct {
    int count;
    double error, late_power;                   /* as in roomtail_frame */
    double late_spread;                         /* the standard error of the latter */
    double expected_error, expected_late_power; /* from the model's echoes alone */
    double window_ns, first_path_ns;            /* after the onset */
} data_errors;

static void add_expected(const double cells[RT_ISI_CELLS], double window_ns, data_errors *sums)
{
    for (int n = (int)fmax(window_ns / RT_CELL_NS, 0); n < RT_ISI_CELLS; n++) {
        double late_ns = (n + 0.5) * RT_CELL_NS - window_ns;
        if (cells[n] < 1e-12)
            continue;
        sums->expected_error += cells[n] * rt_error_share(late_ns);
        sums->expected_late_power += cells[n] * rt_late_share(late_ns);
    }
}

static data_errors measure_data_errors(const rt_delay_profile *pdp)
{
    const rt_sample_covariance *sample = &pdp->evidence->sample;
    data_errors sums = {0};
    double cells[RT_ISI_CELLS], windows_ns[RT_MOST_LOOKS], squares = 0;
    for (int n = 0; n < sample->count; n++) {
        const rt_pick *pick = &sample->picks[n];
        if (!(pick->look->data_error > 0))
            continue;
        double zero_ns = sample->alignments[n].timing_ns + pdp->model->p[RT_ONSET];
        double late = pick->power * pick->look->late_power;
        sums.window_ns += windows_ns[sums.count++] = pick->look->data_window_ns - zero_ns;
        sums.first_path_ns += pick->look->first_path_ns - zero_ns;
        sums.error += pick->power * pick->look->data_error;
        sums.late_power += late;
        squares += late * late;
    }
    if (sums.count < RT_LEAST_DECODED)
        return (data_errors){0};
    int used = sums.count < ENOUGH_WINDOWS ? sums.count : ENOUGH_WINDOWS;
    rt_profile_cells(pdp, pdp->model, 0, cells);
    for (int n = 0; n < used; n++)
        add_expected(
            cells, rt_select(windows_ns, sums.count, (2 * n + 1) * sums.count / (2 * used)), &sums);
    sums.expected_error /= used;
    sums.expected_late_power /= used;
    sums.window_ns /= sums.count;
    sums.first_path_ns /= sums.count;
    sums.error /= sums.count;
    sums.late_power /= sums.count;
    double variance = fmax(squares / sums.count - sums.late_power * sums.late_power, 0);
    sums.late_spread = hypot(sqrt(variance / fmin(sample->looks, sums.count - 1)),
                             RT_REPEATED_SHARE * sums.error / 2);
    return sums;
}

static void add_late_echo(const rt_delay_profile *pdp, const data_errors *data, double delay_ns,
                          double looks, rt_systematic_error *systematic)
{
    double excess = data->late_power - data->expected_late_power;
    double power = excess / fmax(rt_late_share(delay_ns - data->window_ns), LEAST_LATE_SHARE);
    double spread =
        exp(2 * hypot(hypot(LATE_ECHO_ERROR, rt_copies_error(pdp->model)), 1 / sqrt(looks)));
    systematic->late_echo_ns = delay_ns;
    systematic->late_echo_power = power;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        double noise = power * rt_isi_at(pdp->isi, g, delay_ns);
        systematic->stray[g] = (rt_figure){noise, {noise / spread, noise * spread}};
    }
}

/* The paths that the model lacks may lie anywhere past the window, but cause no more than all the
 * error. They are likeliest under the floor, where a tail that flattens is lost. */
static void add_stray_paths(const rt_delay_profile *pdp, const data_errors *data,
                            rt_systematic_error *systematic)
{
    static const double late_ns[] = {1300, 600, 2200, 3600};
    double excess = data->late_power - data->expected_late_power;
    bool sure = excess > SURELY_LATE * data->error && !systematic->radio_echoes;
    for (int n = 0; n < RT_COUNT(late_ns); n++) {
        double power =
            fmin(excess / rt_late_share(late_ns[n]), data->error / rt_error_share(late_ns[n]));
        for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
            rt_figure *stray = &systematic->stray[g];
            double noise = power * rt_isi_at(pdp->isi, g, data->window_ns + late_ns[n]);
            stray->value = n == 0 && sure ? noise : stray->value;
            stray->interval.high = fmax(stray->interval.high, DATA_LEEWAY * noise);
        }
    }
}

static void check_data(const rt_delay_profile *pdp, rt_systematic_error *systematic,
                       rt_measured_room *room)
{
    double looks = pdp->evidence->sample.looks, late_echo_ns = pdp->evidence->noise.late_echo_ns;
    data_errors data = measure_data_errors(pdp);
    double margin = SIGNIFICANT * data.late_spread + RADIOS_LATE_POWER;
    if (!isnan(late_echo_ns) && data.late_power > data.expected_late_power + margin) {
        late_echo_ns += data.first_path_ns - rt_model_mean_shift_ns(pdp->model, INFINITY);
        add_late_echo(pdp, &data, late_echo_ns, looks, systematic);
        rt_doubt(room, ROOMTAIL_DOUBT_LATE_ECHO, late_echo_ns,
                 rt_db(systematic->late_echo_power / pdp->power));
        return;
    }
    if (!data.count || looks < LEAST_LOOKS)
        return;
    double least = fmin((fmax(data.late_power, 0) + margin) / data.expected_late_power,
                        data.error / data.expected_error);
    if (data.late_power > DATA_LEEWAY * data.expected_late_power + margin) {
        add_stray_paths(pdp, &data, systematic);
        rt_doubt(room, ROOMTAIL_DOUBT_DATA_ERROR,
                 rt_db(data.late_power / fmax(data.expected_late_power, RADIOS_LATE_POWER)), 0);
    } else if (DATA_LEEWAY * least < 1) {
        double seen =
            fmin(least, fmax(data.late_power, LEAST_OF_MARGIN * margin) / data.expected_late_power);
        rt_add_systematic(systematic, log(DATA_LEEWAY / seen), 0);
        rt_doubt(room, ROOMTAIL_DOUBT_DATA_ERROR, rt_db(least), 0);
    }
}

/* The standard's shifts are this long on average only where a single antenna of several is heard,
 * and then the room is as any other. If it is not, the transmitter may give its legacy preamble the
 * longer shifts of its HT fields, whose copies pass for late clusters. */
static void check_shift(const rt_delay_profile *pdp, rt_systematic_error *systematic,
                        rt_measured_room *room)
{
    const double longest_ns = 600;
    const rt_model *model = pdp->model;
    bool odd = pdp->steady_from_ns > 0 || model->ray_count;
    for (int e = 0; e < model->echo_count; e++)
        odd |= pdp->echoes[e].gain > 0 && pdp->echoes[e].delay_ns < longest_ns;
    odd |= rt_has_doubt(room->doubts, room->doubt_count, ROOMTAIL_DOUBT_POOR_FIT) ||
           rt_has_doubt(room->doubts, room->doubt_count, ROOMTAIL_DOUBT_DATA_ERROR);
    if (odd && pdp->evidence->noise.shift_is_long) {
        rt_add_systematic(systematic, longest_ns / rt_visible_decay_ns(pdp, model, 0, 1), 0);
        rt_doubt(room, ROOMTAIL_DOUBT_LONG_SHIFT, 0, 0);
    }
}

void rt_cross_check(const rt_candidates *candidates, const rt_delay_profile *pdp,
                    rt_systematic_error *systematic, rt_measured_room *room)
{
    check_data(pdp, systematic, room);
    if (pdp->evidence->sample.looks < LEAST_LOOKS || !pdp->has_tail)
        return;
    check_walk(pdp, systematic, room);
    check_band(pdp, systematic, room);
    check_residual(candidates, pdp, systematic, room);
    check_shift(pdp, systematic, room);
}
