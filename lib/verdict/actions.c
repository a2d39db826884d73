/* The remedies of the paper's section V, for one network, each with its gain. */
#include <roomtail/action.h>

#include <stdio.h>

#include "base/units.h"
#include "verdict/advice.h"
#include "verdict/rates.h"

/* Where a remedy's effect cannot be measured beforehand, its gain is given for this much: half the
 * distance, or an antenna with four times the directivity. */
static const double STEP_DB = 6;

/* An access point that reports this much is at, or near, what it may send indoors. */
static const int FULL_POWER_DBM = 20;

/* Less is not worth a change of settings. */
static const double WORTHWHILE = 1.05, WORTHWHILE_DB = 3;

typedef struct {
    const roomtail_estimate *estimate;
    roomtail_action *actions;
    int count;
} list;

/* "MCS 7 in place of MCS 4: 65 Mb/s a stream, from 43." */
static void word_gain(char *text, size_t size, rt_rate before, rt_rate after)
{
    char width[32] = "";
    if (after.width_mhz > 20)
        snprintf(width, sizeof width, " at %d MHz", after.width_mhz);
    double gain_db = after.sinr_db - before.sinr_db;
    if (isnan(gain_db))
        snprintf(text, size, "helps by an amount that cannot be measured here.");
    else if (after.rate_mbps < before.rate_mbps)
        snprintf(text, size,
                 "gains %.0f dB of fade margin, and so fewer retries, for %.0f%% of the peak rate.",
                 gain_db, 100 * (1 - after.rate_mbps / before.rate_mbps));
    else if (after.rate_mbps == before.rate_mbps)
        snprintf(text, size, "gains %.0f dB of fade margin%s", gain_db,
                 after.mcs < 0 ? ", which may still leave no link." : ", and so fewer retries.");
    else if (after.legacy)
        snprintf(text, size, "allows %.8s in place of %.8s.", rt_name_rate(after).text,
                 rt_name_rate(before).text);
    else if (after.mcs == before.mcs)
        snprintf(text, size, "keeps MCS %d: %.0f Mb/s a stream%s, from %.0f.", after.mcs,
                 after.rate_mbps, width, before.rate_mbps);
    else
        snprintf(text, size, "allows MCS %d in place of %.8s: %.0f Mb/s a stream%s, from %.0f.",
                 after.mcs, rt_name_rate(before).text, after.rate_mbps, width, before.rate_mbps);
}

/* Whether the calibration's error leaves the MCS open. */
static bool hangs_on_level(const roomtail_estimate *estimate, int guard)
{
    roomtail_interval error_db = rt_level_error_db(estimate);
    return rt_rate_at(estimate, guard, (rt_what_if){.signal_db = error_db.low}).mcs !=
           rt_rate_at(estimate, guard, (rt_what_if){.signal_db = error_db.high}).mcs;
}

/* The cause begins the sentence that gives the gain. */
static void add(list *to, const char *code, const char *title, const char *cause, int guard,
                rt_rate before, rt_rate after)
{
    if (to->count == ROOMTAIL_MAX_ACTIONS)
        return;
    roomtail_action *action = &to->actions[to->count++];
    *action = (roomtail_action){.guard_ns = to->estimate->guards[guard].guard_ns,
                                .fft_size = to->estimate->guards[guard].fft_size,
                                .gain_db = after.sinr_db - before.sinr_db,
                                .mcs_before = before.mcs,
                                .mcs_after = after.mcs,
                                .rate_before_mbps = before.rate_mbps,
                                .rate_after_mbps = after.rate_mbps};
    char gain[128];
    word_gain(gain, sizeof gain, before, after);
    snprintf(action->code, sizeof action->code, "%s", code);
    snprintf(action->title, sizeof action->title, "%s", title);
    snprintf(action->text, sizeof action->text, "%.100s %s%s", cause,
             hangs_on_level(to->estimate, guard) ? "likely " : "", gain);
}

static rt_rate as_measured(const roomtail_estimate *estimate, int guard)
{
    return rt_rate_at(estimate, guard, (rt_what_if){0});
}

/* Where no guard is sure to leave a link, the longest is the best hope. */
static int best_guard(const roomtail_estimate *estimate, rt_family family)
{
    int best = rt_fastest_guard(estimate, family);
    return best < 0 ? family.to - 1 : best;
}

/* A longer guard needs echoes that surely cost something, since a bound's poor end is no evidence
 * of them. The short guard is never pressed on a network: one that has it tries it by itself. */
static bool is_worth_changing(const roomtail_estimate *estimate, int from, int to)
{
    double before_mbps = rt_steady_mbps(estimate, from), after_mbps = rt_steady_mbps(estimate, to);
    if (to <= from)
        return to != RT_SHORT_GUARD && after_mbps > WORTHWHILE * before_mbps;
    double gain_db = as_measured(estimate, to).sinr_db - as_measured(estimate, from).sinr_db;
    return estimate->guards[from].l_delay_ci_db.low >= RT_MATTERS_DB &&
           (after_mbps > WORTHWHILE * before_mbps ||
            (after_mbps == 0 && !(gain_db < WORTHWHILE_DB)));
}

static void change_guard(list *to, rt_family family)
{
    const roomtail_estimate *estimate = to->estimate;
    int best = best_guard(estimate, family), from = -1;
    for (int g = family.from; g < family.to && rt_knows_guards(estimate); g++)
        if (rt_uses_guard(estimate, g) && is_worth_changing(estimate, g, best) &&
            (from < 0 || g == estimate->judged_guard))
            from = g;
    if (from < 0)
        return;
    char title[80] = "Turn off the short guard interval", cause[64];
    int guard_ns = estimate->guards[best].guard_ns;
    if (best >= RT_FIRST_HE_GUARD)
        snprintf(title, sizeof title, "Set the 802.11%s guard interval to %d ns",
                 estimate->network.standard == ROOMTAIL_STANDARD_BE ? "ax/be" : "ax", guard_ns);
    bool older = best < RT_FIRST_HE_GUARD && rt_offers_guard(estimate, RT_FIRST_HE_GUARD);
    snprintf(cause, sizeof cause, "%soing from %d to %d ns",
             older ? "For 802.11n/ac clients, g" : "G", estimate->guards[from].guard_ns, guard_ns);
    add(to, best > from ? "longer_guard" : "shorter_guard", title, cause, best,
        as_measured(estimate, from), as_measured(estimate, best));
}

static void cut_echoes(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    if (rt_echoes_cap_rate(estimate, guard) != ROOMTAIL_ANSWER_YES)
        return;
    rt_rate before = as_measured(estimate, guard);
    rt_rate after = rt_rate_at(estimate, guard, (rt_what_if){.echoes_db = -STEP_DB});
    const roomtail_echo *echo = NULL;
    for (int n = 0; n < estimate->echo_count && n < ROOMTAIL_MAX_ECHOES && !echo; n++)
        if (estimate->echoes[n].delay_ns > estimate->guards[guard].guard_ns)
            echo = &estimate->echoes[n];
    char reflector[64] = "", cause[128];
    if (echo)
        snprintf(reflector, sizeof reflector, "Its echo travels %.0f m further. ",
                 echo->extra_path_m);
    snprintf(cause, sizeof cause, "%sAt %d ns, taking %.0f dB off the echoes", reflector,
             estimate->guards[guard].guard_ns, STEP_DB);
    add(to, echo ? "avoid_reflector" : "directive_antenna",
        echo ? "Aim the access point's antennas away from a large reflector"
             : "Give the access point a directive antenna, aimed at this spot",
        cause, guard, before, after);
}

static void narrow_channel(list *to, int guard)
{
    rt_rate before = as_measured(to->estimate, guard);
    rt_rate after = rt_rate_at(to->estimate, guard, (rt_what_if){.narrow = true});
    if (before.mcs < 0 && after.mcs >= 0)
        add(to, "narrower_channel", "Set the channel's width to 20 MHz",
            "The same power in less spectrum", guard, before, after);
}

static void raise_signal(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    rt_rate before = as_measured(estimate, guard);
    rt_rate after = rt_rate_at(estimate, guard, (rt_what_if){.signal_db = STEP_DB});
    /* Only where noise, and not the echoes, takes the larger part. */
    if (!(after.sinr_db - before.sinr_db >= STEP_DB / 3) ||
        (after.mcs == before.mcs && before.mcs >= 0))
        return;
    int power_dbm = (int)estimate->network.tx_power_dbm;
    bool has_power_left = estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN &&
                          power_dbm != ROOMTAIL_NO_TX_POWER &&
                          power_dbm + STEP_DB <= FULL_POWER_DBM;
    char cause[96];
    if (has_power_left)
        snprintf(cause, sizeof cause, "Going from %d to %.0f dBm", power_dbm, power_dbm + STEP_DB);
    else
        snprintf(cause, sizeof cause, "%.0f dB more signal, as at half the distance,", STEP_DB);
    add(to, has_power_left ? "more_power" : "move_closer",
        has_power_left ? "Raise the transmit power" : "Bring an access point closer", cause, guard,
        before, after);
}

int roomtail_estimate_actions(const roomtail_estimate *estimate,
                              roomtail_action actions[ROOMTAIL_MAX_ACTIONS])
{
    list found = {estimate, actions, 0};
    int judged = estimate->judged_guard;
    if (!estimate->judged || judged >= ROOMTAIL_GUARDS || !estimate->has_transmitter)
        return 0;

    /* Settings come before hardware, and the rest is for the guard that they leave. */
    change_guard(&found, rt_family_of(judged));
    int guard = found.count ? best_guard(estimate, rt_family_of(judged)) : judged;
    change_guard(&found, rt_family_of(judged < RT_FIRST_HE_GUARD ? RT_FIRST_HE_GUARD : 0));
    if (isfinite(rt_level_error_db(estimate).high)) { /* or the signal may be ample */
        narrow_channel(&found, guard);
        raise_signal(&found, guard);
    }
    cut_echoes(&found, guard);
    return found.count;
}
