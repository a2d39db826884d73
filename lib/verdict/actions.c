/* The remedies of the paper's section V, for one network and one client, each with its gain. The
 * settings are those of hostapd 2.10's hostapd.conf and of iw 5.19. */
#include <roomtail/action.h>

#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "verdict/rates.h"

/* Where a remedy's effect cannot be measured beforehand, its gain is given for this much: half the
 * distance, or an antenna with four times the directivity. */
static const double STEP_DB = 6;

/* An access point that reports this much is at, or near, what it may send indoors. */
static const int FULL_POWER_DBM = 20;

/* Retries have clearly ended where the loss falls from the first of these to the second. */
static const double MANY_LOST = 0.1, FEW_LOST = 0.02;

typedef struct {
    const roomtail_estimate *estimate;
    roomtail_action *actions;
    int count;
    bool guard_changed; /* further gains start from the rate that this leaves */
} list;

/* A link before and after, with the guard of each. */
typedef struct {
    int guards[2];
    rt_link_model links[2];
} change;

/* At one width, so that a change of the guard or the standard is not credited with another. */
static change between(const roomtail_estimate *estimate, int from, int to)
{
    roomtail_goodput before = estimate->guards[from].link, after = estimate->guards[to].link;
    after.width_mhz = before.width_mhz;
    return (change){{from, to},
                    {rt_link_at(estimate, from, &before), rt_link_at(estimate, to, &after)}};
}

/* After over before, with more signal on both sides, and both SIRs at one end of their intervals:
 * -1 for the poor one, or 1 for the good one. */
static double gain_if(const roomtail_estimate *estimate, change what, double signal_db, int end)
{
    double mbps[2];
    for (int side = 0; side < 2; side++) {
        const roomtail_guard *guard = &estimate->guards[what.guards[side]];
        rt_link_model *link = &what.links[side];
        double end_db = end < 0 ? rt_sir_ends_db(guard).low : rt_sir_ends_db(guard).high;
        link->sir_db = end_db + (isfinite(guard->sir_db) ? link->sir_db - guard->sir_db : 0);
        link->snr_db += signal_db;
        mbps[side] = rt_best_rate(link).goodput_mbps;
    }
    return mbps[1] / mbps[0];
}

static double sinr_db(const rt_link_model *link)
{
    return -rt_db(rt_from_db(-link->snr_db) + rt_from_db(-link->sir_db));
}

/* Adds the action if it gains a tenth or ends retries, and would do no harm in a room with more
 * echoes than were measured. The cause begins the sentence that gives the gain. */
static bool offer(list *to, const change *what, const char *code, const char *title, rt_words cause,
                  const char *how)
{
    const roomtail_estimate *estimate = to->estimate;
    rt_rate before = rt_best_rate(&what->links[0]), after = rt_best_rate(&what->links[1]);
    bool gains = after.goodput_mbps >= (1 + RT_NOTABLE_SHARE) * before.goodput_mbps;
    bool steadies = after.goodput_mbps >= before.goodput_mbps && after.mcs >= before.mcs &&
                    before.packet_loss >= MANY_LOST && after.packet_loss <= FEW_LOST;
    if (to->count == ROOMTAIL_MAX_ACTIONS || !(gains || steadies) ||
        after.goodput_mbps < RT_USEFUL_MBPS || gain_if(estimate, *what, 0, -1) < 1)
        return false;

    const rt_link_model *link = &what->links[1];
    roomtail_action *action = &to->actions[to->count++];
    *action = (roomtail_action){.guard_ns = link->guard_ns,
                                .fft_size = link->fft_size,
                                .gain_db = sinr_db(link) - sinr_db(&what->links[0]),
                                .mcs_before = before.mcs,
                                .mcs_after = after.mcs,
                                .rate_before_mbps = before.stream_mbps,
                                .rate_after_mbps = after.stream_mbps,
                                .goodput_before_mbps = before.goodput_mbps,
                                .goodput_after_mbps = after.goodput_mbps};
    roomtail_interval error_db = rt_snr_error_db(estimate, what->links[0].fading.width_mhz);
    double least =
        fmin(gain_if(estimate, *what, error_db.low, 1), gain_if(estimate, *what, error_db.high, 1));
    rt_words rate = rt_name_mbps(after.goodput_mbps);
    rt_words gain = gains ? rt_say("%sgives %s Mb/s in place of %s%s",
                                   least < 1 + RT_NOTABLE_SHARE / 2 ? "likely " : "", rate.text,
                                   to->guard_changed ? "the new guard's " : "",
                                   rt_name_mbps(before.goodput_mbps).text)
                          : rt_say("ends the retries of %.0f%% of the packets, at %s Mb/s",
                                   100 * before.packet_loss, rate.text);
    snprintf(action->code, sizeof action->code, "%s", code);
    snprintf(action->title, sizeof action->title, "%s", title);
    snprintf(action->text, sizeof action->text, "%.90s %.60s.%s%.85s", cause.text, gain.text,
             how[0] ? " " : "", how);
    return true;
}

/* Echoes that surely cost nothing are no reason for a remedy: a bound's poor end is no evidence. */
static bool has_echoes(const roomtail_estimate *estimate, int guard)
{
    return estimate->guards[guard].l_delay_ci_db.low >= RT_MATTERS_DB;
}

/* hostapd has no setting for 802.11ax's guard. It stops a client's short guard with its own. */
static bool offer_guard(list *to, int from, int best)
{
    const roomtail_estimate *estimate = to->estimate;
    int guard_ns = estimate->guards[best].guard_ns;
    const char *code = best > from ? "longer_guard" : "shorter_guard";
    bool older = best < RT_FIRST_HE_GUARD && rt_offers_guard(estimate, RT_FIRST_HE_GUARD);
    rt_words cause = rt_say("%soing from %d to %d ns", older ? "For 802.11n/ac clients, g" : "G",
                            estimate->guards[from].guard_ns, guard_ns);
    change what = between(estimate, from, best);
    if (best < RT_FIRST_HE_GUARD)
        return offer(to, &what, code, "Turn off the short guard interval", cause,
                     "In hostapd.conf, take every [SHORT-GI-...] out of ht_capab and vht_capab.");
    rt_words title =
        rt_say("Set the 802.11%s guard interval to %d ns",
               estimate->network.standard == ROOMTAIL_STANDARD_BE ? "ax/be" : "ax", guard_ns);
    rt_words how = rt_say("On a Linux access point: iw dev DEVICE set bitrates he-gi-%s %.1f",
                          rt_band_of(estimate), guard_ns / 1e3);
    return offer(to, &what, code, title.text, cause, how.text);
}

/* Returns the guard that is then in use, or -1 if none changes. The short guard is never pressed on
 * a network: one that has it tries it by itself. */
static int change_guard(list *to, rt_family family)
{
    const roomtail_estimate *estimate = to->estimate;
    int best = rt_fastest_guard(estimate, family, false), from = -1;
    for (int g = family.from; g < family.to && rt_knows_guards(estimate); g++)
        if (g != best && rt_uses_guard(estimate, g) && (g > best || has_echoes(estimate, g)) &&
            (from < 0 || g == estimate->judged_guard))
            from = g;
    return from >= 0 && best > RT_SHORT_GUARD && offer_guard(to, from, best) ? best : -1;
}

static void narrow_channel(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    change what = between(estimate, guard, guard);
    roomtail_goodput narrow = estimate->guards[guard].link;
    narrow.width_mhz = 20;
    what.links[1] = rt_link_at(estimate, guard, &narrow);
    if (rt_shares_power(estimate))
        offer(to, &what, "narrower_channel", "Set the channel's width to 20 MHz",
              rt_say("The same power in less spectrum"),
              strcmp(rt_band_of(estimate), "6") == 0
                  ? "In hostapd.conf, set op_class=131."
                  : "In hostapd.conf, take [HT40+] or [HT40-] out, and set each *_oper_chwidth=0.");
}

static void raise_signal(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    change what = between(estimate, guard, guard);
    if (!(what.links[0].snr_db < what.links[0].sir_db)) /* the echoes take the larger part */
        return;
    what.links[1].snr_db += STEP_DB;
    int power_dbm = (int)estimate->network.tx_power_dbm, raised_dbm = power_dbm + (int)STEP_DB;
    if (estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN &&
        power_dbm != ROOMTAIL_NO_TX_POWER && raised_dbm <= FULL_POWER_DBM &&
        rt_shares_power(estimate)) {
        rt_words cause = rt_say("Going from %d to %d dBm", power_dbm, raised_dbm);
        rt_words how =
            rt_say("On a Linux access point: iw dev DEVICE set txpower fixed %d", 100 * raised_dbm);
        offer(to, &what, "more_power", "Raise the transmit power", cause, how.text);
    } else {
        rt_words cause = rt_say("%.0f dB more signal, as at half the distance,", STEP_DB);
        offer(to, &what, "move_closer", "Bring an access point closer", cause, "");
    }
}

/* Its symbols are four times as long, so that an echo spoils a quarter as much of each. */
static void change_standard(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    int best = rt_fastest_guard(estimate, rt_family_of(RT_FIRST_HE_GUARD), true);
    if (best < 0 || guard >= RT_FIRST_HE_GUARD)
        return;
    change what = between(estimate, guard, best);
    int guard_ns = estimate->guards[best].guard_ns;
    rt_words how = rt_say("Set ieee80211ax=1 in hostapd.conf, then: iw dev DEVICE set bitrates "
                          "he-gi-%s %.1f",
                          rt_band_of(estimate), guard_ns / 1e3);
    offer(to, &what, "newer_standard", "Move to 802.11ax, which copes with longer echoes",
          rt_say("With 802.11ax clients and a guard of %d ns, the change", guard_ns),
          !rt_knows_guards(estimate)        ? "No beacon shows whether this link has it already."
          : rt_offers_guard(estimate, best) ? "The access point has it, so the clients need it."
                                            : how.text);
}

/* One large reflector: its echo alone gets weaker. */
static bool avoid_reflector(list *to, int guard, const roomtail_echo *echo)
{
    change what = between(to->estimate, guard, guard);
    double all = rt_from_db(-what.links[0].sir_db);
    double own = rt_from_db(echo->power_db) *
                 roomtail_path_noise(roomtail_ofdm_preset(guard), echo->delay_ns);
    what.links[1].sir_db = -rt_db(all - fmin(own, all) * (1 - rt_from_db(-STEP_DB)));
    rt_words cause = rt_say("Its path is %.0f m longer. At %d ns, an echo %.0f dB weaker",
                            echo->extra_path_m, what.links[0].guard_ns, STEP_DB);
    return offer(to, &what, "avoid_reflector",
                 "Aim the access point's antennas away from a large reflector", cause, "");
}

/* The direct path gains on all the echoes. That needs a direct path, and a second stream, which
 * rides on the echoes, gains nothing. */
static void cut_echoes(list *to, int guard)
{
    const roomtail_estimate *estimate = to->estimate;
    for (int n = 0; n < estimate->echo_count && n < ROOMTAIL_MAX_ECHOES; n++)
        if (avoid_reflector(to, guard, &estimate->echoes[n]))
            return;
    change what = between(estimate, guard, guard);
    rt_link_model *after = &what.links[1];
    double k_factor = rt_from_db(after->fading.k_factor_db),
           raised = k_factor * rt_from_db(STEP_DB);
    after->fading.k_factor_db += STEP_DB;
    after->fading.rms_delay_spread_ns *=
        sqrt((2 * raised + 1) / (2 * k_factor + 1)) * (k_factor + 1) / (raised + 1);
    after->sir_db += rt_db((raised + 1) / (k_factor + 1));
    after->penalties = rt_fading_penalties(&after->fading);
    rt_words cause = rt_say("At %d ns, a direct path %.0f dB stronger over the echoes",
                            after->guard_ns, STEP_DB);
    offer(to, &what, "directive_antenna",
          "Give the access point a directive antenna, aimed at this spot", cause, "");
}

int roomtail_estimate_actions(const roomtail_estimate *estimate,
                              roomtail_action actions[ROOMTAIL_MAX_ACTIONS])
{
    list found = {estimate, actions, 0, false};
    int judged = estimate->judged_guard;
    if (!estimate->judged || judged >= ROOMTAIL_GUARDS || !estimate->has_transmitter)
        return 0;

    /* Settings come before hardware, and the rest is for the guard that they leave. */
    int changed = change_guard(&found, rt_family_of(judged));
    int guard = changed < 0 ? judged : changed;
    change_guard(&found, rt_family_of(judged < RT_FIRST_HE_GUARD ? RT_FIRST_HE_GUARD : 0));
    found.guard_changed = changed >= 0;
    if (!isnan(estimate->device_snr_ci_db[1])) { /* or the signal may be ample */
        narrow_channel(&found, guard);
        raise_signal(&found, guard);
    }
    if (has_echoes(estimate, guard) && estimate->guards[guard].link.rate_lost >= RT_NOTABLE_SHARE) {
        change_standard(&found, guard);
        cut_echoes(&found, guard);
    }
    return found.count;
}
