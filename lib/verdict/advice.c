#include "verdict/advice.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <roomtail/theory.h>

#include "base/units.h"

enum {
    USUAL_GUARD = 1, /* 800 ns at FFT size 64 */
    FIRST_HE_GUARD = 2,
};

static const double MATTERS_DB = 1;

/* Doubling the power gains over 1.25 dB while the loss is under 3 dB, and under 0.6 dB from 6. */
static const double POWER_HELPS_BELOW_DB = 3, POWER_FAILS_ABOVE_DB = 6;

__attribute__((format(printf, 2, 3))) static void add(roomtail_verdict *verdict, const char *format,
                                                      ...)
{
    size_t used = strlen(verdict->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->text + used, sizeof verdict->text - used, format, arguments);
    va_end(arguments);
}

typedef struct {
    char text[40];
} phrase;

/* The ends are rounded outwards. */
static phrase cost_of(const roomtail_guard *guard)
{
    phrase cost = {"an unknown amount"};
    double low = guard->l_delay_ci_db.low, high = guard->l_delay_ci_db.high;
    if (high < MATTERS_DB)
        snprintf(cost.text, sizeof cost.text, "under %.0f dB", MATTERS_DB);
    else if (low >= MATTERS_DB && high > 0)
        snprintf(cost.text, sizeof cost.text, "%.0f to %.0f dB", floor(low), ceil(high));
    else if (high > 0)
        snprintf(cost.text, sizeof cost.text, "up to %.0f dB", ceil(high));
    return cost;
}

static roomtail_answer answer(bool yes, bool no)
{
    return yes ? ROOMTAIL_ANSWER_YES : no ? ROOMTAIL_ANSWER_NO : ROOMTAIL_ANSWER_UNSURE;
}

/* The rate that holds for 19 packets in 20. Their multipath noise follows an exponential law (the
 * paper's Figure 5), so it stays under three times its mean. */
static double steady_rate_mbps(const roomtail_guard *guards, int g)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    double loss = rt_from_db(guards[g].l_delay_ci_db.high);
    double sinr_db = guards[g].sinr_db - rt_db((1 + 3 * (loss - 1)) / loss);
    return roomtail_mcs_rate_mbps(ofdm, roomtail_mcs_highest(ofdm, sinr_db));
}

/* NULL if none leaves a link. */
static const roomtail_guard *fastest(const roomtail_guard *guards, int from, int to)
{
    const roomtail_guard *best = NULL;
    double best_mbps = 0;
    for (int g = from; g < to; g++) {
        double rate_mbps = steady_rate_mbps(guards, g);
        if (rate_mbps > best_mbps) {
            best_mbps = rate_mbps;
            best = &guards[g];
        }
    }
    return best;
}

static void describe_family(roomtail_estimate *estimate, const char *name, int from, int to)
{
    roomtail_verdict *verdict = &estimate->verdict;
    add(verdict, "%s loses ", name);
    for (int g = from; g < to; g++)
        add(verdict, "%s%s at %d ns",
            g == from     ? ""
            : g + 1 == to ? " and "
                          : ", ",
            cost_of(&estimate->guards[g]).text, estimate->guards[g].guard_ns);
    const roomtail_guard *best = fastest(estimate->guards, from, to);
    if (best)
        add(verdict, "; set %d ns, for MCS %d (%.0f Mb/s a stream). ", best->guard_ns, best->mcs,
            best->rate_mbps);
    else
        add(verdict, "; no guard is sure to carry MCS 0. ");
    for (const roomtail_guard *guard = &estimate->guards[from]; best && guard < best; guard++) {
        if (guard->rate_mbps > best->rate_mbps) {
            add(verdict, "%d ns is faster only for the luckier packets. ", guard->guard_ns);
            return;
        }
    }
}

static void advise(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    const roomtail_guard *usual = &estimate->guards[USUAL_GUARD];
    if (verdict->echoes_matter == ROOMTAIL_ANSWER_YES && usual->mcs == usual->mcs_without_echoes)
        add(verdict, "At 800 ns that is lost fade margin, and not yet lost rate. ");
    if (verdict->more_power_helps == ROOMTAIL_ANSWER_YES)
        add(verdict, "Noise sets the limit at 800 ns, so more power would help. ");
    else if (verdict->more_power_helps == ROOMTAIL_ANSWER_NO)
        add(verdict, "More power would not help at 800 ns: the echoes grow with it. ");
    else
        add(verdict, "More power may help only in part. ");
    if (verdict->echoes_matter == ROOMTAIL_ANSWER_YES)
        add(verdict, "A longer guard, a directive antenna or antenna selection cuts the loss. ");
    if (estimate->echo_count)
        add(verdict, "A strong echo travels %.0f m further than the direct path. ",
            estimate->echoes[0].extra_path_m);
}

static void give_headline(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    phrase cost = cost_of(&estimate->guards[USUAL_GUARD]);
    if (estimate->state == ROOMTAIL_STATE_BELOW_FLOOR)
        snprintf(verdict->headline, sizeof verdict->headline,
                 "No echo tail shows above the radios' floor; at the usual 800 ns guard one would "
                 "cost %s.",
                 cost.text);
    else
        snprintf(verdict->headline, sizeof verdict->headline,
                 "Echoes cost %s at the usual 800 ns guard.", cost.text);
}

static void ask_for_looks(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    if (estimate->looks == 0) {
        snprintf(verdict->headline, sizeof verdict->headline, "No clean preamble yet.");
        add(verdict,
            "Every frame so far was clipped, collided or cut. Lower the gain if the status "
            "warns of clipping. ");
        return;
    }
    snprintf(verdict->headline, sizeof verdict->headline, "Move the antenna: %.0f of %.0f looks.",
             floor(estimate->looks), estimate->looks_needed);
    add(verdict, "Frames from one spot are one look at the room, however many they are. Sweep the "
                 "antenna slowly through an arm's reach until there are enough. ");
}

void rt_give_verdict(roomtail_estimate *estimate)
{
    roomtail_verdict *verdict = &estimate->verdict;
    *verdict = (roomtail_verdict){0};
    if (!estimate->has_transmitter)
        add(verdict, "These frames name no sender, and may mix several links. ");
    if (estimate->state == ROOMTAIL_STATE_FEW_LOOKS) {
        ask_for_looks(estimate);
    } else {
        roomtail_interval loss = estimate->guards[USUAL_GUARD].l_delay_ci_db;
        const roomtail_guard *best = fastest(estimate->guards, 0, ROOMTAIL_GUARDS);
        verdict->echoes_matter = answer(loss.low >= MATTERS_DB, loss.high < MATTERS_DB);
        verdict->more_power_helps =
            answer(loss.high <= POWER_HELPS_BELOW_DB, loss.low >= POWER_FAILS_ABOVE_DB);
        verdict->best_guard_ns = best ? best->guard_ns : 0;
        verdict->best_fft_size = best ? best->fft_size : 0;
        give_headline(estimate);
        describe_family(estimate, "802.11n/ac", 0, FIRST_HE_GUARD);
        describe_family(estimate, "802.11ax", FIRST_HE_GUARD, ROOMTAIL_GUARDS);
        advise(estimate);
        if (strcmp(estimate->calibration, "assumed") == 0)
            add(verdict, "The radio's noise figure is assumed: losses are as far off as it is. ");
    }
    verdict->text[strlen(verdict->text) - 1] = '\0';
}
