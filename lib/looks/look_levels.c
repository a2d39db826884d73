#include "looks/look_levels.h"

#include <string.h>

#include "base/statistics.h"
#include "looks/chip_shape.h"

enum {
    NEIGHBOURS = 3,        /* on each side, in the running median of the noise */
    LEAST_LEADING = 3,     /* fewer give no level worth having */
    ENOUGH_DSSS = 60,      /* looks, for a measurement without the others */
    ENOUGH_FOR_LEVEL = 16, /* OFDM looks: it is then known to a decibel */
};

/* A collision is an accident. What befalls three preambles in four is the room, or the site. */
static const double LASTING_SHARE = 0.75;

/* The two symbols' disagreement scatters by 18%, and more where echoes cause it. */
static const double JAMMED = 3.5;

/* A floor is steady within this: three times what a fresh measurement of it scatters. */
static const double STEADY_DB = 1.5;

/* The floor's range leaves out this share of the looks at each end, as bursts. Under interference,
 * the quietest tenth shows the thermal noise. A narrow signal is named from a tenth of the looks
 * on. */
static const double BURSTS = 0.03, FAIR_SHARE = 0.1;

/* No frame is detected at a lower share of signal. */
static const double LEAST_SIGNAL = 0.05;

/* The signal's slope on the noise, in dB per dB, is 1 for a change of gain and 0 for interference.
 * A body in the path can move it by a third. */
static const double SURELY_GAIN = 0.7, RATHER_GAIN = 0.3;

/* Late echoes may cancel early ones on the L-STF's twelve subcarriers, which lowers its level too.
 * This was the most of 3000 looks in rooms of up to 450 ns, where over half show no fall. */
static const double FALL_BY_FADING_DB = 1.5;

/* The profile ends at 2700 ns, and later paths wrap round to before the first. */
static const double REACH_NS = 2600;

/* The chains' copies of one echo lie within this of their middle. */
static const double SAME_ECHO_NS = 175;

static double quantile(const double *values, int count, double share)
{
    double copy[RT_MOST_LOOKS];
    memcpy(copy, values, count * sizeof *copy);
    return rt_select(copy, count, (int)(share * count));
}

/* A median keeps a step sharp, and passes over a burst just before one frame. */
static void smooth_noise(const rt_picks *all, double noise[RT_MOST_LOOKS])
{
    for (int n = 0; n < all->count; n++) {
        double near[2 * NEIGHBOURS + 1];
        int count = 0;
        for (int k = n - NEIGHBOURS; k <= n + NEIGHBOURS; k++)
            if (k >= 0 && k < all->count)
                near[count++] = all->at[k].look->noise;
        noise[n] = rt_median(near, count);
    }
}

static double slope_on_noise(const rt_picks *all, const double *noise)
{
    double mean = 0, moment = 0, inertia = 0;
    for (int n = 0; n < all->count; n++)
        mean += log(noise[n]) / all->count;
    for (int n = 0; n < all->count; n++) {
        double off = log(noise[n]) - mean;
        moment += off * log(all->at[n].look->power);
        inertia += off * off;
    }
    return moment / inertia;
}

/* Sets each pick's power to the look's own at the usual gain. */
static void refer_to_noise(rt_picks *all, rt_look_levels *levels)
{
    double noise[RT_MOST_LOOKS];
    for (int n = 0; n < all->count; n++)
        noise[n] = all->at[n].look->noise;
    if (!(slope_on_noise(all, noise) >= SURELY_GAIN)) /* which may change from look to look */
        smooth_noise(all, noise);
    double low = quantile(noise, all->count, BURSTS),
           high = quantile(noise, all->count, 1 - BURSTS);
    bool moved = rt_db(high / low) > STEADY_DB;
    double slope = moved ? slope_on_noise(all, noise) : 1, as_gain = 0, as_interference = 0;
    double quiet = quantile(noise, all->count, FAIR_SHARE);
    levels->interference = slope < RATHER_GAIN;
    levels->noise = levels->interference ? quiet : quantile(noise, all->count, 0.5);
    for (int n = 0; n < all->count; n++) {
        double power = all->at[n].look->power;
        as_gain += power / noise[n];
        as_interference += power / quiet;
        noise[n] = levels->interference ? power : power * levels->noise / noise[n];
    }
    /* In units of the noise, which keeps any frame's power within a float's range. */
    for (int n = 0; n < all->count; n++)
        all->at[n].power = (float)rt_clamp(noise[n] / levels->noise, 1e-15, 1e15);
    levels->noise_db = (roomtail_interval){moved ? rt_db(low / levels->noise) : 0,
                                           moved ? rt_db(high / levels->noise) : 0};
    levels->other_snr_db = slope >= SURELY_GAIN   ? 0
                           : levels->interference ? rt_db(as_gain / as_interference)
                                                  : rt_db(as_interference / as_gain);
}

/* A distant sender that does not defer adds its own noise to some looks. */
static void drop_jammed(rt_picks *all)
{
    double disagreement[RT_MOST_LOOKS];
    for (int n = 0; n < all->count; n++)
        disagreement[n] = all->at[n].look->disagreement / all->at[n].look->power * all->at[n].power;
    double limit = JAMMED * quantile(disagreement, all->count, 0.5);
    int kept = 0;
    for (int n = 0; n < all->count; n++)
        if (limit == 0 || disagreement[n] <= limit)
            all->at[kept++] = all->at[n];
    all->count = kept;
}

static rt_rank leading_rank(const rt_picks *all)
{
    int counts[RT_RANKS] = {0}, sum = 0;
    for (int n = 0; n < all->count; n++)
        counts[all->at[n].look->rank]++;
    rt_rank rank = RT_RANK_GROUP;
    while ((sum += counts[rank]) < LEAST_LEADING && sum < all->count)
        rank++;
    return rank;
}

/* The two kinds of frame leave by other filters, and often by other antennas, so their looks never
 * mix. 802.11b leads where it carries the beacons, and is dropped elsewhere. */
static bool choose_dsss(rt_look_levels *levels)
{
    const double fair_share = 0.3;
    rt_picks *all = &levels->leading;
    int dsss = 0, ofdm = 0, group_lead = 0;
    for (const rt_pick *pick = all->at; pick < all->at + all->count; pick++) {
        dsss += pick->look->dsss;
        group_lead += pick->look->rank != RT_RANK_GROUP ? 0 : pick->look->dsss ? 1 : -1;
    }
    levels->dsss_beacons = group_lead > 0;
    if (2 * dsss > all->count ||
        (levels->dsss_beacons && dsss >= fmin(ENOUGH_DSSS, fair_share * all->count)))
        return true;
    for (int n = 0; n < all->count; n++)
        if (!all->at[n].look->dsss)
            all->at[ofdm++] = all->at[n];
    all->count = ofdm;
    return false;
}

static void flatten_chips(rt_look_levels *levels)
{
    rt_picks *picks = &levels->leading;
    for (int n = 0; n < picks->count; n++) {
        levels->flattened[n] = *picks->at[n].look;
        picks->at[n].look = &levels->flattened[n];
    }
    levels->predicted_edges = rt_flatten_chips(levels->flattened, picks->count);
}

/* The link that is judged is OFDM, which may be sent weaker. But on a wide network its frames may
 * be duplicates that do not say so, and put only half of their power here. Frames that are weaker
 * than any maker sends them are taken for such, too. */
static void take_level_from_ofdm(rt_look_levels *levels)
{
    const double scatter_db = 1.5;
    const rt_picks *others = &levels->others;
    levels->dsss_level =
        others->count < ENOUGH_FOR_LEVEL || levels->others_db < -RT_DSSS_STRONGER_DB - scatter_db;
    for (int n = 0; n < levels->leading.count; n++)
        levels->dsss_level |= levels->leading.at[n].look->wide_network;
    for (int n = 0; n < others->count; n++)
        levels->dsss_level |= others->at[n].look->rank == RT_RANK_SUSPECT;
    if (levels->dsss_level)
        return;
    levels->signal *= rt_from_db(levels->others_db);
    levels->level_count = others->count;
}

/* Brings the mean signal to 1, and returns what it was. */
static double normalise(rt_picks *picks)
{
    double power = 0, noise = 0;
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++) {
        power += pick->power / (double)picks->count;
        noise += pick->power * pick->look->channel_noise / pick->look->power / picks->count;
    }
    double signal = fmax(power - noise, LEAST_SIGNAL * power);
    for (int n = 0; n < picks->count; n++)
        picks->at[n].power /= (float)signal;
    return signal;
}

static void find_hidden_noise(const rt_picks *picks, rt_look_levels *levels)
{
    double falls_db[RT_MOST_LOOKS], shares[RT_MOST_LOOKS];
    int without_idle_air = 0;
    for (int n = 0; n < picks->count; n++) {
        falls_db[n] = picks->at[n].look->level_fall_tenths_db / 10.0;
        shares[n] = picks->at[n].look->rounding_percent / 100.0;
        without_idle_air += picks->at[n].look->no_idle_air;
    }
    levels->level_fall_db =
        fmax(rt_median(falls_db, picks->count) - FALL_BY_FADING_DB / picks->count, 0);
    levels->rounding_share = rt_median(shares, picks->count);
    levels->no_idle_air = 2 * without_idle_air > picks->count;
}

void rt_pick_looks(const rt_looks *looks, rt_look_levels *levels)
{
    rt_picks *all = &levels->leading;
    int collided = 0;
    for (int n = 0; n < looks->count; n++)
        collided += rt_looks_at(looks, n)->collided;
    levels->collided = collided >= LASTING_SHARE * looks->count;
    all->count = 0;
    for (int n = 0; n < looks->count; n++)
        if (levels->collided || !rt_looks_at(looks, n)->collided)
            all->at[all->count++].look = rt_looks_at(looks, n);
    refer_to_noise(all, levels);
    levels->dsss = levels->dsss_level = choose_dsss(levels);
    levels->predicted_edges = false;
    if (!levels->dsss)
        drop_jammed(all);

    levels->rank = levels->dsss ? RT_RANK_GROUP : leading_rank(all);
    int count = all->count;
    all->count = levels->others.count = 0;
    for (int n = 0; n < count; n++) {
        const rt_look *look = all->at[n].look;
        rt_picks *to =
            (levels->dsss ? look->dsss : look->rank <= levels->rank) ? all : &levels->others;
        to->at[to->count++] = all->at[n];
    }
    if (levels->dsss) /* whose residual is not that of the OFDM frames */
        drop_jammed(all);
    find_hidden_noise(all, levels);
    double snr = normalise(all);
    levels->signal = snr * levels->noise;
    levels->others_db = levels->others.count ? rt_db(normalise(&levels->others) / snr) : NAN;
    levels->level_count = all->count;
    double sum = 0, squares = 0;
    for (int n = 0; n < all->count; n++) {
        sum += all->at[n].power;
        squares += all->at[n].power * all->at[n].power;
    }
    const double usual_scatter = 0.2; /* counts as one more look */
    levels->scatter = (squares - sum * sum / all->count + usual_scatter) / all->count;
    if (levels->dsss) {
        flatten_chips(levels);
        take_level_from_ofdm(levels);
    }
}

void rt_admit_others(rt_look_levels *levels)
{
    rt_picks *to = &levels->leading, *from = &levels->others;
    int own = to->count;
    to->count += from->count;
    for (int n = to->count - 1; from->count; n--) {
        bool later = own && (int32_t)(to->at[own - 1].look->serial -
                                      from->at[from->count - 1].look->serial) > 0;
        to->at[n] = later ? to->at[--own] : from->at[--from->count];
    }
}

/* The median of the looks that have one, if they are a fair share. */
static roomtail_narrow_signal usual_strongest(const rt_picks *picks)
{
    double offsets[RT_MOST_LOOKS], levels[RT_MOST_LOOKS];
    int count = 0;
    for (int n = 0; n < picks->count; n++) {
        offsets[count] = picks->at[n].look->narrow[0].offset_khz;
        levels[count] = picks->at[n].look->narrow[0].level_db;
        count += levels[count] > 0;
    }
    if (count <= FAIR_SHARE * picks->count)
        return (roomtail_narrow_signal){0};
    return (roomtail_narrow_signal){.offset_khz = (int16_t)rt_median(offsets, count),
                                    .level_db = (int16_t)rt_median(levels, count)};
}

static void find_shift(const rt_picks *picks, rt_look_noise *noise)
{
    const double widest_ns = 300, longest_usual_ns = 170;
    const double usual_ns = 40; /* the scatter of equal chains counts as one look */
    double sum = 0, squares = 0, count = 0, longer = 0;
    for (int n = 0; n < picks->count; n++) {
        double shift_ns = picks->at[n].look->shift_ns;
        longer += shift_ns > longest_usual_ns;
        if (fabs(shift_ns) <= widest_ns) {
            sum += shift_ns;
            squares += shift_ns * shift_ns;
            count++;
        }
    }
    noise->shift_is_long = 2 * longer > picks->count;
    noise->shift_ns = 2 * count > picks->count ? sum / count : NAN;
    noise->shift_scatter_ns = sqrt((squares - sum * noise->shift_ns + usual_ns * usual_ns) / count);
}

static void find_late_echo(const rt_picks *picks, rt_look_noise *noise)
{
    double delays_ns[RT_MOST_LOOKS], late = 0, error = 0;
    int count = 0, agreeing = 0;
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++) {
        if (pick->look->data_error > 0) {
            delays_ns[count++] = pick->look->late_delay_ns - pick->look->first_path_ns;
            late += pick->look->late_power;
            error += pick->look->data_error;
        }
    }
    if (count < RT_LEAST_DECODED || !(late > RT_REPEATED_SHARE * error))
        return;
    double median_ns = rt_median(delays_ns, count), sum_ns = 0;
    for (int n = 0; n < count; n++) {
        bool agrees = fabs(delays_ns[n] - median_ns) <= SAME_ECHO_NS;
        agreeing += agrees;
        sum_ns += agrees ? delays_ns[n] : 0;
    }
    noise->late_echo_ns = 2 * agreeing > count && median_ns > REACH_NS ? sum_ns / agreeing : NAN;
    noise->late_power = late / count;
}

void rt_measure_look_noise(const rt_picks *picks, rt_look_noise *noise)
{
    *noise = (rt_look_noise){.strongest = usual_strongest(picks), .late_echo_ns = NAN};
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++) {
        double weight = pick->power / pick->look->power / picks->count;
        noise->channel_noise += weight * pick->look->channel_noise;
        rt_look_add_narrow(pick->look, weight, noise->narrow_noise);
        noise->cfo_hz += pick->look->cfo_hz / (double)picks->count;
    }
    find_shift(picks, noise);
    find_late_echo(picks, noise);
}
