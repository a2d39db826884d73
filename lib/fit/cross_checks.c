#include "fit/cross_checks.h"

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

/* Chi-squares over what a right model leaves. The walls' first reflections are single paths that
 * the model takes for diffuse, so a misfit among the early taps is ordinary. */
static const double POOR_FIT[RT_PARTS] = {[RT_EARLY] = 8, [RT_LATE] = 2.5};

static double db_of(double logarithm)
{
    return 10 / M_LN10 * logarithm;
}

static void allow(rt_allowance *allowance, double less, double more)
{
    allowance->less = hypot(allowance->less, less);
    allowance->more = hypot(allowance->more, more);
}

/* Looks `from` up to `to`, of which all together are worth `looks`. */
static rt_late_level level_of(const rt_covariance *measured, const double weights[RT_CELLS],
                              double floor, int from, int to, double looks)
{
    double sum = 0, squares = 0, under = 0, count = to - from;
    for (int j = 0; j < RT_CELLS; j++)
        under += weights[j] * floor;
    for (int n = from; n < to; n++) {
        double level = -under;
        for (int j = 0; j < RT_CELLS; j++)
            level += weights[j] * rt_power(measured->taps[n][j]);
        sum += level;
        squares += level * level;
    }
    /* A look's level scatters by half or so, and that counts as two more looks. */
    double mean = sum / count, scatter = (squares - sum * mean + mean * mean / 2) / (count + 1);
    return (rt_late_level){mean,
                           scatter / fmax(looks * count / measured->count, 1) + under * under / 4};
}

/* The logarithm of their ratio, and whether it is beyond chance and matters. */
static bool differ(rt_late_level a, rt_late_level b, double *ratio)
{
    double error = sqrt(a.variance + b.variance);
    *ratio = log(fmax(a.mean, error / 2) / fmax(b.mean, error / 2));
    return fabs(a.mean - b.mean) > SIGNIFICANT * error && fabs(*ratio) > MATTERS;
}

/* Steering spreads a response both ways, so what comes before the first arrival counts as late. */
rt_late_level rt_measure_late_level(const rt_covariance *measured, const rt_clearance *clearance,
                                    const rt_harm *harm)
{
    double weights[RT_CELLS];
    for (int j = 0; j < RT_CELLS; j++)
        weights[j] = rt_harm_at(harm, 0, rt_cell_ns(j) < -300 ? 1000 : fmin(rt_cell_ns(j), 1000));
    return level_of(measured, weights, clearance->floor, 0, measured->count, clearance->looks);
}

bool rt_others_agree(const rt_look_levels *levels, rt_late_level leading, rt_late_level others,
                     rt_allowance *allowance, rt_measured_room *room)
{
    double ratio,
        share = (double)levels->others.count / (levels->others.count + levels->leading.count);
    if (differ(others, leading, &ratio)) {
        rt_doubt(room, ROOMTAIL_DOUBT_OTHER_FRAMES, levels->others_db, -db_of(ratio));
        return false;
    }
    allow(allowance, fmax(ratio, 0) * share, fmax(-ratio, 0) * share);
    return true;
}

static void weigh_harm(const rt_tail *tail, double from_ns, double weights[RT_CELLS])
{
    for (int j = 0; j < RT_CELLS; j++)
        weights[j] =
            rt_cell_ns(j) - tail->model->p[RT_ONSET] < from_ns
                ? 0
                : tail->trust[j] * rt_harm_at(tail->harm, 0, rt_cell_ns(j) - tail->origin_ns);
}

static void check_walk(const rt_search *search, const rt_tail *tail, rt_allowance *allowance,
                       rt_measured_room *room)
{
    const rt_covariance *measured = search->measured;
    double weights[RT_CELLS], ratio, looks = search->clearance->looks;
    int middle = measured->count / 2;
    weigh_harm(tail, 0, weights);
    if (differ(level_of(measured, weights, tail->floor, 0, middle, looks),
               level_of(measured, weights, tail->floor, middle, measured->count, looks), &ratio)) {
        rt_doubt(room, ROOMTAIL_DOUBT_WALK_HALVES, db_of(ratio), 0);
        double mean = log((1 + exp(fabs(ratio))) / 2);
        allow(allowance, mean, fabs(ratio) - mean);
    }
}

/* Of the half of the band from this bin on. It is referred to that half's power over the model's,
 * since a fitted response may have levelled the tails at the cost of the early paths. */
static double late_share(const rt_covariance *measured, const rt_tail *tail, int from,
                         const double weights[RT_CELLS], double under)
{
    rt_expectation expected;
    double power = 0, expected_power = 0;
    rt_model_expect(tail->model, &expected, NULL);
    for (int k = from; k < from + RT_EDGE; k++) {
        power += crealf(measured->rows[k].at[k]);
        expected_power += creal(rt_expected(&expected, k, k));
    }
    return (rt_covariance_band_sum(measured, from, from + RT_EDGE - 1, weights) - under) *
           expected_power / power;
}

/* Each half has about twice the variance of the whole. A single echo's copies add as fields, and
 * so differ between the halves: they are left out. */
static void check_band(const rt_search *search, const rt_tail *tail, rt_allowance *allowance,
                       rt_measured_room *room)
{
    const rt_covariance *measured = search->measured;
    double weights[RT_CELLS], ratio, under = 0;
    weigh_harm(tail, HALF_BAND_FROM_NS, weights);
    for (int j = 0; j < RT_CELLS; j++) {
        for (int e = 0; e < tail->model->echo_count; e++)
            if (fabs(rt_cell_ns(j) - tail->origin_ns - tail->model->p[RT_ECHO + 2 * e + 1]) <
                HALF_BAND_FROM_NS)
                weights[j] = 0;
        under += weights[j] * tail->floor;
    }
    rt_late_level whole =
        level_of(measured, weights, tail->floor, 0, measured->count, search->clearance->looks);
    rt_late_level low = {late_share(measured, tail, 0, weights, under), 2 * whole.variance};
    rt_late_level high = {late_share(measured, tail, RT_EDGE + 1, weights, under),
                          2 * whole.variance};
    if (differ(low, high, &ratio)) {
        rt_doubt(room, ROOMTAIL_DOUBT_BAND_HALVES, db_of(ratio), 0);
        allow(allowance, fabs(ratio), fabs(ratio)); /* the fit may have followed either half */
    }
}

/* The intervals grow with the misfit by themselves. But early taps that fit no pattern leave the
 * first arrival as unsure as a cyclic shift is long. */
static void check_residual(const rt_search *search, const rt_candidate *best,
                           rt_allowance *allowance, rt_measured_room *room)
{
    double worst = 0, early = rt_misfit_of(search->likelihood, best, RT_EARLY) / POOR_FIT[RT_EARLY];
    double onset = 200 * rt_clamp(early - 0.5, 0, 1) / search->problem.decay_ns;
    allow(allowance, onset, onset);
    for (int part = 0; part < RT_PARTS; part++) {
        double misfit = rt_misfit_of(search->likelihood, best, part);
        worst = misfit > POOR_FIT[part] ? fmax(worst, misfit) : worst;
    }
    if (worst > 0)
        rt_doubt(room, ROOMTAIL_DOUBT_POOR_FIT, worst, 0);
}

static void add_late_echo(const rt_tail *tail, const rt_data_errors *data, double delay_ns,
                          double looks, rt_allowance *allowance)
{
    double excess = data->late_power - data->expected_late_power;
    double power = excess / fmax(rt_late_share(delay_ns - data->window_ns), 0.25);
    double spread =
        exp(2 * hypot(hypot(LATE_ECHO_ERROR, rt_copies_error(tail->model)), 1 / sqrt(looks)));
    allowance->late_echo_ns = delay_ns;
    allowance->late_echo_power = power;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        double noise = power * rt_harm_at(tail->harm, g, delay_ns);
        allowance->stray[g] = (rt_figure){noise, {noise / spread, noise * spread}};
    }
}

/* The paths that the model lacks may lie anywhere past the window, but cause no more than all the
 * error. They are likeliest under the floor, where a tail that flattens is lost. */
static void add_stray_paths(const rt_tail *tail, const rt_data_errors *data,
                            rt_allowance *allowance)
{
    static const double late_ns[] = {1300, 600, 2200, 3600};
    double excess = data->late_power - data->expected_late_power;
    bool sure = excess > SURELY_LATE * data->error && !allowance->radio_echoes;
    for (int n = 0; n < RT_COUNT(late_ns); n++) {
        double power =
            fmin(excess / rt_late_share(late_ns[n]), data->error / rt_error_share(late_ns[n]));
        for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
            rt_figure *stray = &allowance->stray[g];
            double noise = power * rt_harm_at(tail->harm, g, data->window_ns + late_ns[n]);
            stray->value = n == 0 && sure ? noise : stray->value;
            stray->interval.high = fmax(stray->interval.high, DATA_LEEWAY * noise);
        }
    }
}

static void check_data(const rt_search *search, const rt_tail *tail, double late_echo_ns,
                       rt_allowance *allowance, rt_measured_room *room)
{
    double looks = search->clearance->looks;
    rt_data_errors data = rt_measure_data_errors(search->measured, tail, looks);
    double margin = SIGNIFICANT * data.late_spread + RADIOS_LATE_POWER;
    if (!isnan(late_echo_ns) && data.late_power > data.expected_late_power + margin) {
        late_echo_ns += data.first_path_ns - rt_model_mean_shift_ns(tail->model, INFINITY);
        add_late_echo(tail, &data, late_echo_ns, looks, allowance);
        rt_doubt(room, ROOMTAIL_DOUBT_LATE_ECHO, late_echo_ns,
                 rt_db(allowance->late_echo_power / tail->power));
        return;
    }
    if (!data.count || looks < LEAST_LOOKS)
        return;
    double least = fmin((fmax(data.late_power, 0) + margin) / data.expected_late_power,
                        data.error / data.expected_error);
    if (data.late_power > DATA_LEEWAY * data.expected_late_power + margin) {
        add_stray_paths(tail, &data, allowance);
        rt_doubt(room, ROOMTAIL_DOUBT_DATA_ERROR,
                 rt_db(data.late_power / fmax(data.expected_late_power, RADIOS_LATE_POWER)), 0);
    } else if (DATA_LEEWAY * least < 1) {
        double seen = fmin(least, fmax(data.late_power, margin / 10) / data.expected_late_power);
        allow(allowance, log(DATA_LEEWAY / seen), 0);
        rt_doubt(room, ROOMTAIL_DOUBT_DATA_ERROR, rt_db(least), 0);
    }
}

/* The standard's shifts are this long on average only where a single antenna of several is heard,
 * and then the room is as any other. If it is not, the transmitter may give its legacy preamble the
 * longer shifts of its HT fields, whose copies pass for late clusters. */
static void check_shift(const rt_search *search, const rt_tail *tail, rt_allowance *allowance,
                        rt_measured_room *room)
{
    const double longest_ns = 600;
    const rt_model *model = tail->model;
    bool odd = tail->steady_from_ns > 0;
    for (int e = model->first_echo_wrapped; e < model->echo_count; e++)
        odd |= model->p[RT_ECHO + 2 * e + 1] < longest_ns;
    odd |= rt_has_doubt(room->doubts, room->doubt_count, ROOMTAIL_DOUBT_POOR_FIT) ||
           rt_has_doubt(room->doubts, room->doubt_count, ROOMTAIL_DOUBT_DATA_ERROR);
    if (odd && search->noise->shift_is_long) {
        allow(allowance, longest_ns / rt_visible_decay_ns(tail, model, 0, 1), 0);
        rt_doubt(room, ROOMTAIL_DOUBT_LONG_SHIFT, 0, 0);
    }
}

void rt_cross_check(const rt_search *search, const rt_candidate *best, const rt_tail *tail,
                    double late_echo_ns, rt_allowance *allowance, rt_measured_room *room)
{
    check_data(search, tail, late_echo_ns, allowance, room);
    if (search->clearance->looks < LEAST_LOOKS || !tail->has_tail)
        return;
    check_walk(search, tail, allowance, room);
    check_band(search, tail, allowance, room);
    check_residual(search, best, allowance, room);
    check_shift(search, tail, allowance, room);
}
