#include <roomtail/comparison.h>

#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "verdict/advice.h"
#include "verdict/rates.h"

/* Smaller changes are not called one, however many looks show them. */
static const double LEAST_RATIO = 1.05, LEAST_SIR_DB = 1;

/* Stands in for no link, so that a ratio has a value. */
static const double LEAST_MBPS = 0.1;

typedef struct {
    roomtail_estimate estimate;
    int guard;
    rt_link_model link;
    roomtail_interval level_db; /* what may have to be added to its SNR alone */
} side;

static bool offer_the_same(const roomtail_network *a, const roomtail_network *b)
{
    return a->standard == b->standard && a->width_mhz == b->width_mhz && a->streams == b->streams &&
           a->top_mcs == b->top_mcs && a->short_guard == b->short_guard;
}

/* A side that heard no beacon, or no data, has only assumed what it judged. Unless the air shows
 * that the network has changed, it takes what the other side heard. */
static void fill_in(roomtail_estimate *to, const roomtail_estimate *from)
{
    if (to->network.standard == ROOMTAIL_STANDARD_UNKNOWN) {
        to->network = from->network;
        to->features = from->features;
    }
    if (!offer_the_same(&to->network, &from->network) || rt_sends_past_legacy(to))
        return;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        to->guards[g].traffic = from->guards[g].traffic;
        to->guards[g].link.width_mhz = from->guards[g].link.width_mhz;
    }
}

static void choose_links(side *before, side *after)
{
    fill_in(&before->estimate, &after->estimate);
    fill_in(&after->estimate, &before->estimate);
    before->guard = rt_guard_to_judge(&before->estimate);
    after->guard = rt_guard_to_judge(&after->estimate);
    if (rt_uses_guard(&after->estimate, before->guard) &&
        rt_uses_guard(&before->estimate, after->guard))
        after->guard = before->guard; /* both use both, and chance chose between them */
    const roomtail_goodput *first = &before->estimate.guards[before->guard].link;
    roomtail_goodput second = after->estimate.guards[after->guard].link;
    if (before->estimate.network.standard == after->estimate.network.standard) {
        second.antennas = first->antennas;
        second.ldpc = first->ldpc;
    }
    before->link = rt_link_at(&before->estimate, before->guard, first);
    after->link = rt_link_at(&after->estimate, after->guard, &second);
}

/* One radio at one gain measures the change of level itself. Where the two sides' calibrations
 * differ, or their gains, the second's level may be off by that much, up to all of their errors. */
static void share_calibration(side *before, side *after)
{
    double offsets_db[2], most_db = 0;
    for (int n = 0; n < 2; n++) {
        side *each = n ? after : before;
        const roomtail_estimate *estimate = &each->estimate;
        each->level_db = rt_snr_error_db(estimate, 20);
        each->level_db.low -= estimate->calibration_ci_db[0];
        each->level_db.high -= estimate->calibration_ci_db[1];
        offsets_db[n] = estimate->device_snr_db - estimate->snr_db;
        most_db += (estimate->calibration_ci_db[1] - estimate->calibration_ci_db[0]) / 2;
    }
    double apart_db = offsets_db[0] - offsets_db[1];
    double gains_db = fmax(fabsf(before->estimate.gain_db - after->estimate.gain_db), 0);
    after->level_db.low += fmax(fmin(apart_db, 0) - gains_db, -most_db);
    after->level_db.high += fmin(fmax(apart_db, 0) + gains_db, most_db);
}

/* With its own errors all at the poor end (-1), the good one (1), or as measured. */
static double goodput_mbps(const side *of, double shared_db, int end)
{
    rt_link_model link = of->link;
    roomtail_interval sir_db = rt_sir_ends_db(&of->estimate.guards[of->guard]);
    link.snr_db += shared_db + (end < 0 ? of->level_db.low : end > 0 ? of->level_db.high : 0);
    link.sir_db = end < 0 ? sir_db.low : end > 0 ? sir_db.high : link.sir_db;
    double mbps = rt_best_rate(&link).goodput_mbps;
    return mbps < LEAST_MBPS ? LEAST_MBPS : mbps;
}

/* Independent errors add as squares. Without both values, only the ends tell. */
static roomtail_difference subtract(double before, roomtail_interval before_ci, double after,
                                    roomtail_interval after_ci, double least)
{
    double value = after - before;
    roomtail_interval ends = {after_ci.low - before_ci.high, after_ci.high - before_ci.low};
    if (isfinite(value))
        ends = (roomtail_interval){value - hypot(after - after_ci.low, before_ci.high - before),
                                   value + hypot(after_ci.high - after, before - before_ci.low)};
    int sign = fabs(value) < least ? 0 : (ends.low > 0) - (ends.high < 0);
    return (roomtail_difference){value, ends, sign, 0};
}

/* The shared calibration does not quite cancel, since it decides how much the noise matters. So a
 * change counts only if no level within its error reverses it. */
static roomtail_difference goodput_ratio(const side *before, const side *after)
{
    double logs[2][3];
    for (int n = 0; n < 6; n++)
        logs[n / 3][n % 3] = log(goodput_mbps(n / 3 ? after : before, 0, n % 3 - 1));
    roomtail_difference ratio =
        subtract(logs[0][1], (roomtail_interval){logs[0][0], logs[0][2]}, logs[1][1],
                 (roomtail_interval){logs[1][0], logs[1][2]}, log(LEAST_RATIO));
    for (int end = 0; end < 2; end++) {
        double shared_db = before->estimate.calibration_ci_db[end];
        double other = log(goodput_mbps(after, shared_db, 0) / goodput_mbps(before, shared_db, 0));
        ratio.interval.low = fmin(ratio.interval.low, other);
        ratio.interval.high = fmax(ratio.interval.high, other);
        ratio.sign *= !(ratio.sign * other < -log(LEAST_RATIO) / 5);
    }
    return (roomtail_difference){
        exp(ratio.value), {exp(ratio.interval.low), exp(ratio.interval.high)}, ratio.sign, 0};
}

/* The goodput decides. Where it shows no change, weaker echoes that mattered are still a gain of
 * margin, unless the goodput leans the other way. */
static roomtail_change decide(const roomtail_comparison *found, const side *before,
                              const side *after)
{
    const roomtail_difference *ratio = &found->goodput_ratio;
    int echoes = found->sir_db.sign ? found->sir_db.sign : found->by_rooms * -found->tau_r_ns.sign;
    const side *worse = echoes > 0 ? before : after;
    bool mattered = !(worse->estimate.guards[worse->guard].l_delay_ci_db.high < RT_MATTERS_DB);
    bool leans_away = found->sir_db.sign && echoes * log(ratio->value) < -log(LEAST_RATIO) / 5;
    int sign = ratio->sign ? ratio->sign : mattered && !leans_away ? echoes : 0;
    if (sign)
        return sign > 0 ? ROOMTAIL_CHANGE_BETTER : ROOMTAIL_CHANGE_WORSE;
    return ratio->interval.low > 1 - RT_BAD_SHARE && ratio->interval.high < 1 / (1 - RT_BAD_SHARE)
               ? ROOMTAIL_CHANGE_SAME
               : ROOMTAIL_CHANGE_UNSURE;
}

static rt_words name_difference(roomtail_difference of, int decimals, const char *unit,
                                const char *more, const char *less)
{
    double least = of.sign > 0 ? of.interval.low : -of.interval.high;
    if (!of.sign)
        return rt_say(isnan(of.value) ? "cannot be compared" : "shows no change");
    return rt_say("is %s%.*f %s %s", isnan(of.value) ? "at least " : "", decimals,
                  isnan(of.value) ? floor(least) : fabs(of.value), unit, of.sign > 0 ? more : less);
}

static void describe(roomtail_comparison *found, const side *before, const side *after, bool judged)
{
    static const char *const openings[] = {"No change can be told.", "It is the same.",
                                           "It is better.", "It is worse."};
    const roomtail_difference *ratio = &found->goodput_ratio;
    char guards[64], times[64] = "", rates[192] = "";
    if (before->guard == after->guard)
        snprintf(guards, sizeof guards, "At the %d ns guard", after->link.guard_ns);
    else
        snprintf(guards, sizeof guards, "From the %d ns guard to %s%d ns", before->link.guard_ns,
                 before->link.fft_size < after->link.fft_size ? "802.11ax's " : "",
                 after->link.guard_ns);
    if (fmin(found->goodput_mbps[0], found->goodput_mbps[1]) >= RT_USEFUL_MBPS)
        snprintf(times, sizeof times, ", or %.2f times as much (%.2f to %.2f)", ratio->value,
                 ratio->interval.low, ratio->interval.high);
    if (isfinite(ratio->value))
        snprintf(rates, sizeof rates, "a %dx%d client gets %.8s Mb/s in place of %.8s%s, and ",
                 after->link.fading.antennas, after->link.fading.antennas,
                 rt_name_mbps(found->goodput_mbps[1]).text,
                 rt_name_mbps(found->goodput_mbps[0]).text, times);
    if (!judged)
        snprintf(found->text, sizeof found->text, "%s One walk has too few looks. %s", openings[0],
                 (before->estimate.judged ? after : before)->estimate.verdict.headline);
    else
        snprintf(found->text, sizeof found->text, "%s %s, %sthe SIR %.32s. The %s %.32s.",
                 openings[found->change], guards, rates,
                 name_difference(found->sir_db, 1, "dB", "higher", "lower").text,
                 found->by_rooms ? "room's reverberation time" : "reverberation time",
                 name_difference(found->tau_r_ns, 0, "ns", "longer", "shorter").text);
}

/* Of its interval. A walked link tells its decay better than a room of few links does. */
static double width(roomtail_difference of)
{
    return of.interval.high - of.interval.low;
}

roomtail_comparison roomtail_compare(const roomtail_estimate *before,
                                     const roomtail_estimate *after,
                                     const roomtail_room_estimate *room_before,
                                     const roomtail_room_estimate *room_after)
{
    side first = {0}, second = {0};
    memcpy(&first.estimate, before,
           offsetof(roomtail_estimate, hosted)); /* which any release has */
    memcpy(&second.estimate, after, offsetof(roomtail_estimate, hosted));
    choose_links(&first, &second);
    share_calibration(&first, &second);

    const roomtail_guard *a = &before->guards[first.guard], *b = &after->guards[second.guard];
    roomtail_comparison found = {
        .guards = {first.guard, second.guard},
        .goodput_mbps = {rt_best_rate(&first.link).goodput_mbps,
                         rt_best_rate(&second.link).goodput_mbps},
        .goodput_ratio = goodput_ratio(&first, &second),
        .sir_db = subtract(a->sir_db, a->sir_ci_db, b->sir_db, b->sir_ci_db, LEAST_SIR_DB),
        .tau_r_ns = subtract(before->tau_r_ns, before->tau_r_ci_ns, after->tau_r_ns,
                             after->tau_r_ci_ns, (LEAST_RATIO - 1) * before->tau_r_ns),
    };
    if (room_before && room_after) {
        roomtail_difference rooms =
            subtract(room_before->tau_r_ns, room_before->tau_r_ci_ns, room_after->tau_r_ns,
                     room_after->tau_r_ci_ns, (LEAST_RATIO - 1) * room_before->tau_r_ns);
        found.by_rooms = isfinite(rooms.value) && (before->pooled || after->pooled ||
                                                   !(width(found.tau_r_ns) <= width(rooms)));
        found.tau_r_ns = found.by_rooms ? rooms : found.tau_r_ns;
    }
    bool walked = before->judged && after->judged;
    if (!walked) {
        found.goodput_ratio.sign = found.sir_db.sign = 0;
        found.tau_r_ns.sign *= found.by_rooms;
    }
    found.change =
        walked || found.tau_r_ns.sign ? decide(&found, &first, &second) : ROOMTAIL_CHANGE_UNSURE;
    describe(&found, &first, &second, walked || found.by_rooms);
    return found;
}
