#include "verdict/advice.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <roomtail/action.h>
#include <roomtail/text.h>

#include "base/units.h"
#include "fit/measured_room.h"
#include "verdict/rates.h"

/* Doubling the power gains over 1.25 dB while the loss is under 3 dB, and under 0.6 dB from 6. */
static const double POWER_HELPS_BELOW_DB = 3, POWER_FAILS_ABOVE_DB = 6;

/* A narrow signal with this much of the frames' power hides about half of them. */
static const double DROWNS_DB = -5;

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

/* Whether the verdict must wait for more looks. A still sensor gets none, and some doubts outlast
 * any number. */
static bool lacks_looks(const roomtail_estimate *estimate,
                        const roomtail_tracker_settings *settings)
{
    return !settings->fixed && estimate->state == ROOMTAIL_STATE_FEW_LOOKS &&
           !is_beyond_reach(estimate) && !has_doubt(estimate, ROOMTAIL_DOUBT_COLLIDED);
}

/* The offset of a narrow signal that keeps the looks few, or NaN. Where many frames are heard for
 * each look, it is the antenna that stands still. */
static double drowned_at_hz(const roomtail_estimate *estimate)
{
    const roomtail_doubt *each = estimate->doubts, *end = each + estimate->doubt_count;
    for (; each < end && (double)estimate->frames <= 2 * estimate->looks; each++)
        if (each->kind == ROOMTAIL_DOUBT_NARROW_INTERFERER &&
            each->values[1] - estimate->snr_db - rt_db(ROOMTAIL_SUBCARRIERS) > DROWNS_DB)
            return each->values[0];
    return NAN;
}

/* Frames at a guard that loses much fail to decode, and so are counted short. So the share of the
 * rate that is lost comes first, and the share of the frames only among equals. Before any frame is
 * heard, the guard of the newest clients comes first. */
int rt_guard_to_judge(const roomtail_estimate *estimate)
{
    int worst = RT_USUAL_GUARD;
    double highest = -1;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_guard *guard = &estimate->guards[g];
        double lost =
            guard->link.rate_lost_ci[0] >= RT_NOTABLE_SHARE ? guard->link.rate_lost_ci[0] : 0;
        double weight =
            rt_sends_past_legacy(estimate) ? lost + RT_NOTABLE_SHARE * guard->traffic.share : 0;
        if (rt_uses_guard(estimate, g) && weight >= highest) {
            highest = weight;
            worst = g;
        }
    }
    return worst;
}

/* By the interval, and not its middle. */
void rt_grade(roomtail_estimate *estimate)
{
    const roomtail_goodput *link = &estimate->guards[estimate->judged_guard].link;
    bool little = link->rate_lost_ci[1] < RT_NOTABLE_SHARE,
         some = link->rate_lost_ci[0] >= RT_NOTABLE_SHARE;
    estimate->grade = !estimate->judged || !(link->goodput_without_echoes_mbps > 0)
                          ? ROOMTAIL_GRADE_UNSURE
                      : link->rate_lost_ci[0] >= RT_BAD_SHARE        ? ROOMTAIL_GRADE_BAD
                      : little                                       ? ROOMTAIL_GRADE_FINE
                      : some || link->rate_lost_ci[1] < RT_BAD_SHARE ? ROOMTAIL_GRADE_MARGINAL
                                                                     : ROOMTAIL_GRADE_UNSURE;
}

/* "14 to 16 dB", with the ends rounded outwards. */
static rt_words name_loss(const roomtail_guard *guard)
{
    double low = guard->l_delay_ci_db.low, high = guard->l_delay_ci_db.high;
    if (high < RT_MATTERS_DB)
        return rt_say("under %.0f dB", RT_MATTERS_DB);
    if (low >= RT_MATTERS_DB && isfinite(high))
        return rt_say("%.0f to %.0f dB", floor(low), ceil(high));
    if (low >= RT_MATTERS_DB)
        return rt_say("%.0f dB or more", floor(low));
    return isfinite(high) ? rt_say("up to %.0f dB", ceil(high)) : rt_say("unknown");
}

static rt_words name_guard(const roomtail_estimate *estimate)
{
    const roomtail_guard *guard = &estimate->guards[estimate->judged_guard];
    double percent = round(100.0 * guard->traffic.share);
    if (!rt_knows_guards(estimate))
        return rt_say("the usual %d ns guard", guard->guard_ns);
    if (percent == 0)
        return rt_say("its %d ns guard", guard->guard_ns);
    if (percent == 100)
        return rt_say("the %d ns guard that its frames use", guard->guard_ns);
    return rt_say("the %d ns guard that %.0f%% of its frames use", guard->guard_ns, percent);
}

static void give_headline(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    const roomtail_goodput *link = &estimate->guards[estimate->judged_guard].link;
    rt_words where = name_guard(estimate), rate = rt_name_mbps(link->goodput_mbps);
    rt_words clear = rt_name_mbps(link->goodput_without_echoes_mbps);
    double low = 100.0 * link->rate_lost_ci[0], high = 100.0 * link->rate_lost_ci[1];
    int n = link->antennas;

    if (!(link->goodput_without_echoes_mbps > 0))
        head(verdict,
             "The signal is likely too weak for a %dx%d client in %d MHz, even without echoes.", n,
             n, link->width_mhz);
    else if (is_beyond_reach(estimate) || isnan(link->goodput_mbps))
        head(verdict, "Echoes %stake %.0f to %.0f%% of a %dx%d client's %s Mb/s at %s.",
             is_beyond_reach(estimate) ? "arrive later than Wi-Fi frames can measure, and " : "",
             low, high, n, n, clear.text, where.text);
    else if (high < 0.5)
        head(verdict, "Echoes take none of the rate: a %dx%d client gets %s Mb/s at %s.", n, n,
             rate.text, where.text);
    else if (estimate->state == ROOMTAIL_STATE_BELOW_FLOOR)
        head(verdict,
             "No echo tail shows above the radios' floor; one could take up to %.0f%% of a "
             "%dx%d client's %s Mb/s at %s.",
             high, n, n, clear.text, where.text);
    else if (estimate->grade == ROOMTAIL_GRADE_UNSURE)
        head(verdict,
             "Echoes may take anything from %.0f to %.0f%% of the rate: a %dx%d client gets "
             "about %s of %s Mb/s at %s.",
             low, high, n, n, rate.text, clear.text, where.text);
    else
        head(verdict,
             "Echoes take %.0f%% of the rate (%.0f to %.0f%%): a %dx%d client gets %s of %s Mb/s "
             "at %s.",
             100.0 * link->rate_lost, low, high, n, n, rate.text, clear.text, where.text);

    static const char helpless[] = " No setting helps.";
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    size_t used = strlen(verdict->headline);
    if (estimate->grade != ROOMTAIL_GRADE_BAD || !estimate->has_transmitter ||
        roomtail_estimate_actions(estimate, actions) > 0)
        return;
    if (used + sizeof helpless <= sizeof verdict->headline)
        memcpy(verdict->headline + used, helpless, sizeof helpless);
    add(verdict,
        "No setting is likely to gain a tenth: add RF absorber to the room, or use a cable. ");
}

/* Only the guards that one setting chooses among, so that all figures are of one link. */
static void describe_guards(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    const roomtail_goodput *judged = &estimate->guards[estimate->judged_guard].link;
    rt_family family = rt_family_of(estimate->judged_guard);
    add(verdict, "At best, with %s in %d MHz", judged->ldpc ? "LDPC" : "BCC", judged->width_mhz);
    for (int g = family.from, named = 0; g < family.to; g++) {
        const roomtail_guard *guard = &estimate->guards[g];
        if (guard->ruled_out)
            continue;
        add(verdict, "%s %d ns loses %s of fade margin", named++ ? ";" : ",", guard->guard_ns,
            name_loss(guard).text);
        if (isfinite(guard->link.goodput_mbps))
            add(verdict, " and leaves %s",
                rt_name_rate(estimate, g, guard->link.streams, guard->link.mcs).text);
    }
    add(verdict, ". ");
}

static void describe_limit(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    if (verdict->more_power_helps == ROOMTAIL_ANSWER_YES)
        add(verdict, "Noise sets the limit, so more power adds margin. ");
    else if (verdict->more_power_helps == ROOMTAIL_ANSWER_NO)
        add(verdict, "At %d ns, more power would not help: the echoes grow with it. ",
            estimate->guards[estimate->judged_guard].guard_ns);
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
    const roomtail_guard *judged = &estimate->guards[estimate->judged_guard];
    roomtail_interval loss = judged->l_delay_ci_db;
    verdict->echoes_matter = answer(loss.low >= RT_MATTERS_DB, loss.high < RT_MATTERS_DB);
    verdict->more_power_helps =
        answer(loss.high <= POWER_HELPS_BELOW_DB, loss.low >= POWER_FAILS_ABOVE_DB);
    int best = rt_fastest_guard(estimate, (rt_family){0, ROOMTAIL_GUARDS}, false);
    verdict->best_guard_ns = best < 0 ? 0 : estimate->guards[best].guard_ns;
    verdict->best_fft_size = best < 0 ? 0 : estimate->guards[best].fft_size;
    estimate->echoes_cap_rate = answer(judged->link.rate_lost_ci[0] >= RT_NOTABLE_SHARE,
                                       estimate->grade == ROOMTAIL_GRADE_FINE);
    give_headline(estimate);
    if (estimate->pooled)
        add(verdict,
            "This fixed link uses the room's decay time, and a level from %.0f position%s. ",
            estimate->looks, round(estimate->looks) == 1 ? "" : "s");
    else if (settings->fixed && estimate->state == ROOMTAIL_STATE_FEW_LOOKS)
        add(verdict, "This still link rests on its own looks alone: the room is not known yet, or "
                     "the transmitter is in another. ");
    describe_guards(estimate);
    describe_limit(estimate);
    describe_calibration(estimate, settings);
}

void rt_give_verdict(roomtail_estimate *estimate, const roomtail_tracker_settings *settings,
                     const roomtail_hosted *hosted)
{
    roomtail_verdict *verdict = &estimate->verdict;
    *verdict = (roomtail_verdict){0};
    bool waits = estimate->looks > 0 && lacks_looks(estimate, settings);
    /* The one place that decides whether anyone is told to move the antenna. */
    estimate->keep_moving = waits && isnan(drowned_at_hz(estimate));
    estimate->judged = estimate->looks > 0 && !waits;
    estimate->judged_guard = (uint8_t)rt_guard_to_judge(estimate);
    rt_grade(estimate);
    estimate->echoes_cap_rate = ROOMTAIL_ANSWER_UNSURE;
    if (!estimate->has_transmitter)
        add(verdict, "These frames name no sender, and may mix several links. ");
    if (estimate->judged && has_doubt(estimate, ROOMTAIL_DOUBT_ALIASED)) {
        head(verdict, "This sender seems to be on the next channel.");
        add(verdict, "Only an alias of its signal is heard, so figures may be wrong. ");
    } else if (estimate->judged && has_doubt(estimate, ROOMTAIL_DOUBT_NO_LEVEL)) {
        head(verdict, "What the echoes cost is unknown without the signal's level.");
        add(verdict, "The reverberation time and the SIR do not depend on it. ");
    } else if (estimate->judged) {
        judge(estimate, settings);
    } else if (estimate->keep_moving) {
        head(verdict, "Move the antenna: %.0f of %.0f looks.", floor(estimate->looks),
             estimate->looks_needed);
        add(verdict, "Frames from one spot are one look at the room, however many they are. Sweep "
                     "the antenna slowly through an arm's reach until there are enough. ");
    } else if (waits) {
        head(verdict,
             "A narrow signal at %+.2f MHz drowns frames: switch it off, or change the channel.",
             drowned_at_hz(estimate) / 1e6);
        add(verdict, "Only the strongest frames are heard, and they are too few to judge by. ");
    } else {
        head(verdict, "No clean preamble yet.");
        add(verdict, "Every frame so far was clipped, collided or cut. Lower the gain if the "
                     "status warns of clipping. ");
    }
    if (hosted && hosted->count > 0)
        list_hosted(verdict, hosted);
    verdict->text[strlen(verdict->text) - 1] = '\0';
}
