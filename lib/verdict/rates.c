#include "verdict/rates.h"

#include <stdio.h>

#include "base/units.h"
#include "fit/measured_room.h"
#include "theory/mcs.h"

/* Fewer frames than this share are a rate control's probes. */
static const float USED_SHARE = 0.1F;

/* 802.11a's fastest rate has MCS 6's modulation and coding, on 48 subcarriers for 52. */
static const int LEGACY_TOP_MCS = 6;
static const double LEGACY_RATE_SHARE = 48.0 / 52;

static const double FIVE_GHZ_FROM_HZ = 3e9, SIX_GHZ_FROM_HZ = 5.925e9;

rt_family rt_family_of(int guard)
{
    return guard < RT_FIRST_HE_GUARD ? (rt_family){0, RT_FIRST_HE_GUARD}
                                     : (rt_family){RT_FIRST_HE_GUARD, ROOMTAIL_GUARDS};
}

/* NULL if no frame was heard there. */
static const roomtail_traffic *busiest(const roomtail_estimate *estimate, rt_family among)
{
    const roomtail_traffic *most = NULL;
    for (int g = among.from; g < among.to; g++)
        if (estimate->guards[g].traffic.share > (most ? most->share : 0))
            most = &estimate->guards[g].traffic;
    return most;
}

static bool sends_past_legacy(const roomtail_estimate *estimate)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_traffic *traffic = &estimate->guards[g].traffic;
        if (traffic->share > 0 && (g != RT_USUAL_GUARD || traffic->mcs >= 0))
            return true;
    }
    return false;
}

static bool is_legacy(const roomtail_estimate *estimate, int guard)
{
    return guard == RT_USUAL_GUARD && estimate->network.standard == ROOMTAIL_STANDARD_A &&
           !sends_past_legacy(estimate);
}

bool rt_knows_guards(const roomtail_estimate *estimate)
{
    return estimate->has_transmitter &&
           (estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN || sends_past_legacy(estimate));
}

bool rt_offers_guard(const roomtail_estimate *estimate, int guard)
{
    const roomtail_network *network = &estimate->network;
    if (!rt_knows_guards(estimate) || estimate->guards[guard].traffic.share > 0)
        return true;
    if (guard >= RT_FIRST_HE_GUARD) /* 802.11ax must have all three */
        return network->standard >= ROOMTAIL_STANDARD_AX || busiest(estimate, rt_family_of(guard));
    if (guard == RT_SHORT_GUARD)
        return network->short_guard;
    return !(network->standard >= ROOMTAIL_STANDARD_AX && estimate->frequency_hz > SIX_GHZ_FROM_HZ);
}

bool rt_uses_guard(const roomtail_estimate *estimate, int guard)
{
    if (!rt_knows_guards(estimate))
        return guard == RT_USUAL_GUARD;
    if (sends_past_legacy(estimate))
        return estimate->guards[guard].traffic.share >= USED_SHARE;
    /* Left to itself, a transmitter starts with the shortest that it has. */
    return rt_offers_guard(estimate, guard) &&
           (guard == rt_family_of(guard).from || !rt_offers_guard(estimate, guard - 1));
}

static int offered_top_mcs(const roomtail_estimate *estimate, int guard)
{
    const roomtail_network *network = &estimate->network;
    if (guard >= RT_FIRST_HE_GUARD)
        return network->standard >= ROOMTAIL_STANDARD_AX && network->top_mcs ? network->top_mcs
                                                                             : RT_HE_TOP_MCS;
    if (network->standard == ROOMTAIL_STANDARD_AC && network->top_mcs)
        return network->top_mcs;
    if (network->standard == ROOMTAIL_STANDARD_N ||
        (network->standard >= ROOMTAIL_STANDARD_AX && estimate->frequency_hz < FIVE_GHZ_FROM_HZ))
        return RT_HT_TOP_MCS;
    return RT_VHT_TOP_MCS;
}

int rt_top_mcs(const roomtail_estimate *estimate, int guard, int width_mhz)
{
    const roomtail_traffic *sent = busiest(estimate, rt_family_of(guard));
    int top = offered_top_mcs(estimate, guard);
    int most = guard >= RT_FIRST_HE_GUARD ? RT_EHT_TOP_MCS
               : width_mhz > 20           ? RT_VHT_TOP_MCS
                                          : RT_NARROW_VHT_TOP_MCS;
    top = sent && sent->mcs > top ? sent->mcs : top;
    return top < most ? top : most;
}

static int width_used_mhz(const roomtail_estimate *estimate, int guard)
{
    const int widest_vht_mhz = 160;
    const roomtail_traffic *sent = busiest(estimate, rt_family_of(guard));
    int width_mhz =
        sent && sends_past_legacy(estimate) ? sent->width_mhz : estimate->network.width_mhz;
    if (guard < RT_FIRST_HE_GUARD && width_mhz > widest_vht_mhz)
        return widest_vht_mhz;
    return width_mhz > 20 ? width_mhz : 20;
}

/* Without beacons, the level is already that of the wide frames. */
static bool level_is_narrow(const roomtail_estimate *estimate)
{
    return !rt_has_doubt(estimate->doubts, estimate->doubt_count, ROOMTAIL_DOUBT_NO_BEACONS);
}

roomtail_interval rt_level_error_db(const roomtail_estimate *estimate)
{
    bool open = isnan(estimate->guards[RT_USUAL_GUARD].f_delay_ci_db.high);
    return (roomtail_interval){estimate->calibration_ci_db[0],
                               open ? INFINITY : estimate->calibration_ci_db[1]};
}

/* The share of the signal that lies this far below it. It is rounded as messages are, so that an
 * estimate gives the same actions when it is read back from one. */
static double share_below(double db)
{
    return rt_from_db(-round(100 * db) / 100);
}

rt_rate rt_rate_at(const roomtail_estimate *estimate, int guard, rt_what_if change)
{
    const roomtail_guard *judged = &estimate->guards[guard];
    rt_rate rate = {.legacy = is_legacy(estimate, guard),
                    .width_mhz = change.narrow ? 20 : width_used_mhz(estimate, guard)};

    /* As shares of the signal. A wider frame spreads the same power over more noise, and its
     * echoes with it. */
    double noise = share_below(estimate->device_snr_db);
    double echoes = isnan(judged->sinr_db) ? NAN : fmax(share_below(judged->sinr_db) - noise, 0);
    if (change.kind_room)
        echoes = isnan(judged->sir_ci_db.high) ? 0 : share_below(judged->sir_ci_db.high);
    echoes = isinf(change.echoes_db) ? 0 : echoes * rt_from_db(change.echoes_db);
    noise *=
        rt_from_db(-change.signal_db) * (level_is_narrow(estimate) ? rate.width_mhz / 20.0 : 1);

    rate.sinr_db = -rt_db(noise + echoes);
    int top = rate.legacy ? LEGACY_TOP_MCS : rt_top_mcs(estimate, guard, rate.width_mhz);
    rate.mcs = rt_mcs_allowed(top, rate.sinr_db);
    rate.rate_mbps =
        (rate.legacy ? LEGACY_RATE_SHARE : 1) *
        rt_stream_rate_mbps(judged->fft_size, judged->guard_ns, rate.width_mhz, rate.mcs);
    return rate;
}

/* A packet's multipath noise follows an exponential law (the paper's Figure 5), so in 19 of 20 it
 * stays under three times its mean. */
double rt_steady_mbps(const roomtail_estimate *estimate, int guard)
{
    return rt_rate_at(estimate, guard, (rt_what_if){.echoes_db = rt_db(3)}).rate_mbps;
}

int rt_fastest_guard(const roomtail_estimate *estimate, rt_family among)
{
    int best = -1;
    double best_mbps = 0;
    for (int g = among.from; g < among.to; g++) {
        double rate_mbps = rt_offers_guard(estimate, g) ? rt_steady_mbps(estimate, g) : 0;
        if (rate_mbps > best_mbps) {
            best_mbps = rate_mbps;
            best = g;
        }
    }
    return best;
}

rt_words rt_name_rate(rt_rate rate)
{
    rt_words name = {"no link"};
    if (rate.mcs >= 0 && rate.legacy)
        snprintf(name.text, sizeof name.text, "%.0f Mb/s", rate.rate_mbps);
    else if (rate.mcs >= 0)
        snprintf(name.text, sizeof name.text, "MCS %d", rate.mcs);
    return name;
}

rt_words rt_name_loss(const roomtail_guard *guard)
{
    rt_words loss = {"an unknown amount"};
    double low = guard->l_delay_ci_db.low, high = guard->l_delay_ci_db.high;
    if (high < RT_MATTERS_DB)
        snprintf(loss.text, sizeof loss.text, "under %.0f dB", RT_MATTERS_DB);
    else if (low >= RT_MATTERS_DB && isfinite(high))
        snprintf(loss.text, sizeof loss.text, "%.0f to %.0f dB", floor(low), ceil(high));
    else if (low >= RT_MATTERS_DB)
        snprintf(loss.text, sizeof loss.text, "%.0f dB or more", floor(low));
    else if (isfinite(high))
        snprintf(loss.text, sizeof loss.text, "up to %.0f dB", ceil(high));
    return loss;
}
