#include "verdict/advice.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <roomtail/text.h>

#include "fit/measured_room.h"
#include "verdict/rates.h"

/* Doubling the power gains over 1.25 dB while the loss is under 3 dB, and under 0.6 dB from 6. */
static const double POWER_HELPS_BELOW_DB = 3, POWER_FAILS_ABOVE_DB = 6;

/* Adds to the detail, unless it would be cut short. */
__attribute__((format(printf, 2, 3))) static void add(roomtail_verdict *verdict, const char *format,
                                                      ...)
{
    size_t used = strlen(verdict->text), left = sizeof verdict->text - used;
    va_list arguments;
    va_start(arguments, format);
    if ((size_t)vsnprintf(verdict->text + used, left, format, arguments) >= left)
        verdict->text[used] = '\0';
    va_end(arguments);
}

__attribute__((format(printf, 2, 3))) static void head(roomtail_verdict *verdict,
                                                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->headline, sizeof verdict->headline, format, arguments);
    va_end(arguments);
}

static roomtail_answer answer(bool yes, bool no)
{
    return yes ? ROOMTAIL_ANSWER_YES : no ? ROOMTAIL_ANSWER_NO : ROOMTAIL_ANSWER_UNSURE;
}

static bool has_doubt(const roomtail_estimate *estimate, roomtail_doubt_kind kind)
{
    return rt_has_doubt(estimate->doubts, estimate->doubt_count, kind);
}

static bool is_beyond_reach(const roomtail_estimate *estimate)
{
    return has_doubt(estimate, ROOMTAIL_DOUBT_LATE_ECHO) ||
           has_doubt(estimate, ROOMTAIL_DOUBT_LONG_TAIL);
}

/* The one place that decides whether anyone is told to move the antenna: every output goes by the
 * estimate's `keep_moving`. */
static bool should_keep_moving(const roomtail_estimate *estimate,
                               const roomtail_tracker_settings *settings)
{
    return !settings->fixed && estimate->state == ROOMTAIL_STATE_FEW_LOOKS && estimate->looks > 0 &&
           !is_beyond_reach(estimate) && !has_doubt(estimate, ROOMTAIL_DOUBT_COLLIDED);
}

static bool lose_a_step(const roomtail_estimate *estimate, int guard, rt_what_if link)
{
    rt_what_if clear = {.signal_db = link.signal_db, .echoes_db = -INFINITY};
    return rt_rate_at(estimate, guard, link).mcs < rt_rate_at(estimate, guard, clear).mcs;
}

roomtail_answer rt_echoes_cap_rate(const roomtail_estimate *estimate, int guard)
{
    roomtail_interval loss = estimate->guards[guard].l_delay_ci_db;
    roomtail_interval error_db = rt_level_error_db(estimate);
    const double levels_db[] = {error_db.low, 0, error_db.high};
    bool always = loss.low >= RT_MATTERS_DB, never = always || isfinite(loss.high);
    for (int n = 0; n < 3; n++) {
        always &= lose_a_step(estimate, guard,
                              (rt_what_if){.signal_db = levels_db[n], .kind_room = true});
        never &= !lose_a_step(estimate, guard, (rt_what_if){.signal_db = levels_db[n]});
    }
    return answer(always, never || loss.high < RT_MATTERS_DB);
}

/* Of the guards in use, the one at which the most frames lose the most. One at which the rate is
 * capped comes first, since its frames are those that fail to decode, and so are counted short.
 * Before any frame is heard, the newest clients' comes first. */
static int guard_to_judge(const roomtail_estimate *estimate)
{
    static const double OVER_ANY_WEIGHT = 1e3;
    int worst = RT_USUAL_GUARD;
    double highest = -1;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_guard *guard = &estimate->guards[g];
        double cost_db = guard->l_delay_ci_db.low >= RT_MATTERS_DB ? guard->l_delay_ci_db.low : 0;
        double weight = guard->traffic.share * (RT_MATTERS_DB + cost_db);
        if (weight > 0 && rt_echoes_cap_rate(estimate, g) == ROOMTAIL_ANSWER_YES)
            weight += OVER_ANY_WEIGHT;
        if (rt_uses_guard(estimate, g) && weight >= highest) {
            highest = weight;
            worst = g;
        }
    }
    return worst;
}

static rt_words name_guard(const roomtail_estimate *estimate)
{
    const roomtail_guard *guard = &estimate->guards[estimate->judged_guard];
    double percent = round(100.0 * guard->traffic.share);
    rt_words name;
    if (!rt_knows_guards(estimate))
        snprintf(name.text, sizeof name.text, "the usual %d ns guard", guard->guard_ns);
    else if (percent == 0)
        snprintf(name.text, sizeof name.text, "its %d ns guard", guard->guard_ns);
    else if (percent == 100)
        snprintf(name.text, sizeof name.text, "the %d ns guard that its frames use",
                 guard->guard_ns);
    else
        snprintf(name.text, sizeof name.text, "the %d ns guard that %.0f%% of its frames use",
                 guard->guard_ns, percent);
    return name;
}

static void give_headline(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    const roomtail_guard *guard = &estimate->guards[estimate->judged_guard];
    rt_words where = name_guard(estimate), cost = rt_name_loss(guard);
    rt_rate rate = rt_rate_at(estimate, estimate->judged_guard, (rt_what_if){0});
    bool costly = guard->l_delay_ci_db.low >= RT_MATTERS_DB;
    bool capped = estimate->echoes_cap_rate == ROOMTAIL_ANSWER_YES;
    bool uncapped = estimate->echoes_cap_rate == ROOMTAIL_ANSWER_NO;

    if (is_beyond_reach(estimate))
        head(verdict, "Echoes arrive later than Wi-Fi frames can measure, and cost %s at %s.",
             cost.text, where.text);
    else if (!costly && uncapped)
        head(verdict, "Echoes are not the problem: they cost %s%s at %s.", cost.text,
             guard->l_delay_ci_db.high < RT_MATTERS_DB ? "" : ", and no rate,", where.text);
    else if (!costly && estimate->state == ROOMTAIL_STATE_BELOW_FLOOR)
        head(verdict, "No echo tail shows above the radios' floor; one would cost %s at %s.",
             cost.text, where.text);
    else if (!costly)
        head(verdict, "Echoes may or may not matter: they cost %s at %s.", cost.text, where.text);
    else if (rate.mcs < 0)
        head(verdict, "Echoes cost %s at %s, and may leave no link.", cost.text, where.text);
    else if (uncapped && rt_steady_mbps(estimate, estimate->judged_guard) < rate.rate_mbps)
        head(verdict, "Echoes cost %s at %s: %s holds only for the luckier packets.", cost.text,
             where.text, rt_name_rate(rate).text);
    else if (uncapped)
        head(verdict, "Echoes cost %s at %s: fade margin, and not yet rate.", cost.text,
             where.text);
    else
        head(verdict, "Echoes cost %s at %s, and %s the rate at %s.", cost.text, where.text,
             capped ? "cap" : "may cap", rt_name_rate(rate).text);
}

static const char *name_family(const roomtail_estimate *estimate, rt_family family)
{
    roomtail_standard standard = estimate->network.standard;
    if (family.from == RT_FIRST_HE_GUARD)
        return standard == ROOMTAIL_STANDARD_BE ? "802.11be" : "802.11ax";
    bool own = standard == ROOMTAIL_STANDARD_N || standard == ROOMTAIL_STANDARD_AC ||
               rt_rate_at(estimate, RT_USUAL_GUARD, (rt_what_if){0}).legacy;
    return own ? roomtail_standard_name(standard, estimate->frequency_hz) : "802.11n/ac";
}

static void describe_family(roomtail_estimate *estimate, rt_family family)
{
    roomtail_verdict *verdict = &estimate->verdict;
    int first = family.from + !rt_offers_guard(estimate, family.from);
    if (!rt_offers_guard(estimate, family.to - 1))
        return;
    add(verdict, "%s loses ", name_family(estimate, family));
    for (int g = first; g < family.to; g++)
        add(verdict, "%s%s at %d ns",
            g == first           ? ""
            : g + 1 == family.to ? " and "
                                 : ", ",
            rt_name_loss(&estimate->guards[g]).text, estimate->guards[g].guard_ns);
    int best = rt_fastest_guard(estimate, family);
    if (best < 0) {
        add(verdict, "; no guard is sure to carry a link. ");
        return;
    }
    rt_rate rate = rt_rate_at(estimate, best, (rt_what_if){0});
    if (first + 1 == family.to)
        add(verdict, ", which leaves %s. ", rt_name_rate(rate).text);
    else
        add(verdict, "; %d ns is best, for MCS %d (%.0f Mb/s a stream in %d MHz). ",
            estimate->guards[best].guard_ns, rate.mcs, rate.rate_mbps, rate.width_mhz);
    for (int g = first; g < best; g++) {
        if (rt_rate_at(estimate, g, (rt_what_if){0}).rate_mbps > rate.rate_mbps) {
            add(verdict, "%d ns is faster only for the luckier packets. ",
                estimate->guards[g].guard_ns);
            return;
        }
    }
}

static void describe_limit(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    if (verdict->more_power_helps == ROOMTAIL_ANSWER_YES)
        add(verdict, "Noise sets the limit at 800 ns, so more power adds margin. ");
    else if (verdict->more_power_helps == ROOMTAIL_ANSWER_NO)
        add(verdict, "More power would not help at 800 ns: the echoes grow with it. ");
    else
        add(verdict, "More power may help only in part. ");
    if (estimate->echo_count)
        add(verdict, "A strong echo travels %.0f m further than the direct path. ",
            estimate->echoes[0].extra_path_m);
}

static void describe_calibration(roomtail_estimate *estimate,
                                 const roomtail_tracker_settings *settings)
{
    roomtail_verdict *verdict = &estimate->verdict;
    const float *error_db = estimate->calibration_ci_db;
    if (strcmp(estimate->calibration, "assumed") == 0)
        add(verdict,
            "The radio's noise figure is assumed, which widens the losses by %.0f dB. To do "
            "better, give --rssi with the level that a laptop shows here, or run `roomtail "
            "calibrate`. ",
            error_db[1] - error_db[0]);
    else if (strcmp(estimate->calibration, "rssi") == 0)
        add(verdict,
            "The losses allow %.0f dB each way for the RSSI, which was taken as that of the "
            "strongest access point measured. ",
            error_db[1]);
    else if (fabs(settings->calibration_gain_db - estimate->gain_db) >= 1)
        add(verdict,
            "The radio was calibrated at a gain of %g dB, so at %g the losses allow %.0f dB each "
            "way. ",
            settings->calibration_gain_db, estimate->gain_db, error_db[1]);
}

static void list_hosted(roomtail_verdict *verdict, const roomtail_hosted *hosted)
{
    char names[200] = "";
    int named = 0;
    for (int n = 0; n < hosted->count; n++) {
        const roomtail_hosted_network *network = &hosted->networks[n];
        char name[4 * ROOMTAIL_SSID_MAX + 1];
        size_t used = strlen(names);
        if (network->ssid_length <= 0)
            continue;
        roomtail_text_printable(name, sizeof name, network->ssid, network->ssid_length);
        if (used + strlen(name) + sizeof ", \"\"" <= sizeof names)
            snprintf(names + used, sizeof names - used, "%s\"%s\"", named++ ? ", " : "", name);
    }
    if (named == hosted->count)
        add(verdict, "The same radio serves %s. ", names);
    else
        add(verdict, "The same radio serves %d more network%s%s%s. ", hosted->count,
            hosted->count > 1 ? "s" : "", named ? ", among them " : "", names);
}

static void judge(roomtail_estimate *estimate, const roomtail_tracker_settings *settings)
{
    roomtail_verdict *verdict = &estimate->verdict;
    roomtail_interval loss = estimate->guards[RT_USUAL_GUARD].l_delay_ci_db;
    verdict->echoes_matter = answer(loss.low >= RT_MATTERS_DB, loss.high < RT_MATTERS_DB);
    verdict->more_power_helps =
        answer(loss.high <= POWER_HELPS_BELOW_DB, loss.low >= POWER_FAILS_ABOVE_DB);
    int best = rt_fastest_guard(estimate, (rt_family){0, ROOMTAIL_GUARDS});
    verdict->best_guard_ns = best < 0 ? 0 : estimate->guards[best].guard_ns;
    verdict->best_fft_size = best < 0 ? 0 : estimate->guards[best].fft_size;
    estimate->echoes_cap_rate = rt_echoes_cap_rate(estimate, estimate->judged_guard);
    give_headline(estimate);
    if (estimate->pooled)
        add(verdict,
            "This still link takes its decay from the whole room, and its level from %.0f look%s. ",
            estimate->looks, round(estimate->looks) == 1 ? "" : "s");
    else if (settings->fixed && estimate->state == ROOMTAIL_STATE_FEW_LOOKS)
        add(verdict, "This still link rests on its own looks alone: the room is not known yet, or "
                     "the transmitter is in another. ");
    describe_family(estimate, rt_family_of(RT_USUAL_GUARD));
    describe_family(estimate, rt_family_of(RT_FIRST_HE_GUARD));
    describe_limit(estimate);
    describe_calibration(estimate, settings);
}

void rt_give_verdict(roomtail_estimate *estimate, const roomtail_tracker_settings *settings,
                     const roomtail_hosted *hosted)
{
    roomtail_verdict *verdict = &estimate->verdict;
    *verdict = (roomtail_verdict){0};
    estimate->keep_moving = should_keep_moving(estimate, settings);
    estimate->judged = estimate->looks > 0 && !estimate->keep_moving;
    estimate->judged_guard = (uint8_t)guard_to_judge(estimate);
    estimate->echoes_cap_rate = ROOMTAIL_ANSWER_UNSURE;
    if (!estimate->has_transmitter)
        add(verdict, "These frames name no sender, and may mix several links. ");
    if (estimate->judged && has_doubt(estimate, ROOMTAIL_DOUBT_NO_LEVEL)) {
        head(verdict, "What the echoes cost is unknown without the signal's level.");
        add(verdict, "The reverberation time and the SIR do not depend on it. ");
    } else if (estimate->judged) {
        judge(estimate, settings);
    } else if (estimate->keep_moving) {
        head(verdict, "Move the antenna: %.0f of %.0f looks.", floor(estimate->looks),
             estimate->looks_needed);
        add(verdict, "Frames from one spot are one look at the room, however many they are. Sweep "
                     "the antenna slowly through an arm's reach until there are enough. ");
    } else {
        head(verdict, "No clean preamble yet.");
        add(verdict, "Every frame so far was clipped, collided or cut. Lower the gain if the "
                     "status warns of clipping. ");
    }
    if (hosted && hosted->count > 0)
        list_hosted(verdict, hosted);
    verdict->text[strlen(verdict->text) - 1] = '\0';
}
