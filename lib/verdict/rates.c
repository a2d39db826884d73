#include "verdict/rates.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/units.h"
#include "fit/measured_room.h"

/* Fewer frames than this share are a rate control's probes. */
static const float USED_SHARE = 0.1F;

static const int LEGACY_TOP_MCS = 6; /* 54 Mb/s */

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

bool rt_sends_past_legacy(const roomtail_estimate *estimate)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_traffic *traffic = &estimate->guards[g].traffic;
        if (traffic->share > 0 && (g != RT_USUAL_GUARD || traffic->mcs >= 0))
            return true;
    }
    return false;
}

static bool at_six_ghz(const roomtail_estimate *estimate)
{
    return estimate->frequency_hz > SIX_GHZ_FROM_HZ;
}

const char *rt_band_of(const roomtail_estimate *estimate)
{
    return at_six_ghz(estimate) ? "6" : estimate->frequency_hz < FIVE_GHZ_FROM_HZ ? "2.4" : "5";
}

static bool is_legacy(const roomtail_estimate *estimate, int guard)
{
    return guard == RT_USUAL_GUARD && estimate->network.standard == ROOMTAIL_STANDARD_A &&
           !rt_sends_past_legacy(estimate);
}

bool rt_knows_guards(const roomtail_estimate *estimate)
{
    return at_six_ghz(estimate) ||
           (estimate->has_transmitter && (estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN ||
                                          rt_sends_past_legacy(estimate)));
}

bool rt_offers_guard(const roomtail_estimate *estimate, int guard)
{
    const roomtail_network *network = &estimate->network;
    if (at_six_ghz(estimate)) /* where 802.11n and ac are not allowed */
        return guard >= RT_FIRST_HE_GUARD;
    if (!rt_knows_guards(estimate) || estimate->guards[guard].traffic.share > 0)
        return true;
    if (guard >= RT_FIRST_HE_GUARD) /* 802.11ax must have all three */
        return network->standard >= ROOMTAIL_STANDARD_AX || busiest(estimate, rt_family_of(guard));
    return guard == RT_USUAL_GUARD || network->short_guard;
}

bool rt_uses_guard(const roomtail_estimate *estimate, int guard)
{
    if (!rt_knows_guards(estimate))
        return guard == RT_USUAL_GUARD;
    if (rt_sends_past_legacy(estimate))
        return rt_offers_guard(estimate, guard) &&
               estimate->guards[guard].traffic.share >= USED_SHARE;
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

static int top_mcs(const roomtail_estimate *estimate, int guard, int width_mhz, bool ldpc)
{
    const roomtail_traffic *sent = busiest(estimate, rt_family_of(guard));
    int top = offered_top_mcs(estimate, guard);
    bool wide_fft = guard >= RT_FIRST_HE_GUARD;
    int most = wide_fft && ldpc             ? RT_EHT_TOP_MCS
               : wide_fft || width_mhz > 20 ? RT_VHT_TOP_MCS
                                            : RT_NARROW_VHT_TOP_MCS;
    top = sent && sent->mcs > top ? sent->mcs : top;
    return top < most ? top : most;
}

static int width_used_mhz(const roomtail_estimate *estimate, int guard)
{
    const int widest_vht_mhz = 160;
    const roomtail_traffic *sent = busiest(estimate, rt_family_of(guard));
    int width_mhz =
        sent && rt_sends_past_legacy(estimate) ? sent->width_mhz : estimate->network.width_mhz;
    if (guard < RT_FIRST_HE_GUARD && width_mhz > widest_vht_mhz)
        return widest_vht_mhz;
    return width_mhz > 20 ? width_mhz : 20;
}

/* A transmitter that sends no beacons shows its streams by its frames, or else by its chains. */
static int offered_streams(const roomtail_estimate *estimate, int guard)
{
    const roomtail_traffic *sent = busiest(estimate, rt_family_of(guard));
    int offered = estimate->network.streams ? estimate->network.streams : estimate->tx_chains;
    return (int)fmax(fmax(offered, 1), sent ? sent->streams : 0);
}

/* 802.11ax must have it for over 20 MHz or MCS 9, and so nearly always does. */
static bool offers_ldpc(const roomtail_estimate *estimate, int guard)
{
    const roomtail_network *network = &estimate->network;
    return estimate->features.ldpc ||
           (guard >= RT_FIRST_HE_GUARD &&
            (network->standard < ROOMTAIL_STANDARD_AX || network->width_mhz > 20 ||
             network->top_mcs > RT_VHT_TOP_MCS));
}

bool rt_shares_power(const roomtail_estimate *estimate)
{
    return !at_six_ghz(estimate) || estimate->features.power_limit == ROOMTAIL_POWER_LIMIT_TOTAL;
}

/* What a subcarrier of a frame this wide has over one of the frames that gave the level, if both
 * share the same power. Those are beacons in 20 MHz, unless they are duplicated or there are none.
 */
static double shared_power_db(const roomtail_estimate *estimate, int width_mhz)
{
    int level_mhz = estimate->features.duplicate_beacons ? estimate->network.width_mhz : 20;
    if (rt_has_doubt(estimate->doubts, estimate->doubt_count, ROOMTAIL_DOUBT_NO_BEACONS)) {
        const roomtail_traffic *sent = busiest(estimate, (rt_family){0, ROOMTAIL_GUARDS});
        level_mhz = sent ? sent->width_mhz : width_mhz;
    }
    return rt_db(fmax(level_mhz, 20) / width_mhz);
}

roomtail_interval rt_snr_error_db(const roomtail_estimate *estimate, int width_mhz)
{
    const float *ends_db = estimate->device_snr_ci_db;
    roomtail_interval error_db = {ends_db[0] - estimate->device_snr_db,
                                  isnan(ends_db[1]) ? INFINITY
                                                    : ends_db[1] - estimate->device_snr_db};
    if (at_six_ghz(estimate) && estimate->features.power_limit == ROOMTAIL_POWER_LIMIT_UNKNOWN) {
        error_db.low += fmin(shared_power_db(estimate, width_mhz), 0);
        error_db.high += fmax(shared_power_db(estimate, width_mhz), 0);
    }
    return error_db;
}

static double snr_db(const roomtail_estimate *estimate, int width_mhz)
{
    return estimate->device_snr_db +
           (rt_shares_power(estimate) ? shared_power_db(estimate, width_mhz) : 0);
}

rt_link_model rt_link_at(const roomtail_estimate *estimate, int guard,
                         const roomtail_goodput *judged)
{
    const roomtail_guard *at = &estimate->guards[guard];
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(guard);
    int width_mhz = judged->width_mhz > 20 ? judged->width_mhz : 20;
    int streams = offered_streams(estimate, guard), antennas = judged->antennas > 1 ? 2 : 1;
    bool legacy = is_legacy(estimate, guard), ldpc = judged->ldpc && !legacy;
    rt_link_model link = {
        .fading = {estimate->k_factor_db, estimate->rms_delay_spread_ns, width_mhz,
                   streams > 1 ? streams : estimate->tx_chains, antennas, ldpc},
        .fft_size = ofdm->fft_size,
        .guard_ns = (int)ofdm->guard_ns,
        .streams = streams < antennas ? streams : antennas,
        .top_mcs = legacy ? LEGACY_TOP_MCS : top_mcs(estimate, guard, width_mhz, ldpc),
        .legacy = legacy,
        .tail_ns = isnan(at->tau_r_ns) ? estimate->tau_r_ns : at->tau_r_ns,
        .snr_db = snr_db(estimate, width_mhz),
        .sir_db = rt_likely_sir_db(at),
    };
    if (!(isfinite(estimate->k_factor_db) && estimate->rms_delay_spread_ns > 0))
        rt_fading_from_tail(roomtail_ofdm_preset(RT_SHORT_GUARD), estimate->tau_r_ns,
                            estimate->guards[RT_SHORT_GUARD].sir_db, &link.fading);
    link.penalties = rt_fading_penalties(&link.fading);
    return link;
}

void rt_give_rates(roomtail_estimate *estimate, int antennas, roomtail_coding coding)
{
    int usual_antennas = is_legacy(estimate, RT_USUAL_GUARD) ? 1 : 2;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        roomtail_goodput judged = {
            .width_mhz = (int16_t)width_used_mhz(estimate, g),
            .antennas = (uint8_t)(antennas ? antennas : usual_antennas),
            .ldpc = coding == ROOMTAIL_CODING_LDPC ||
                    (coding == ROOMTAIL_CODING_OFFERED && offers_ldpc(estimate, g))};
        rt_link_model link = rt_link_at(estimate, g, &judged);
        rt_rate_guard(&estimate->guards[g], link, rt_snr_error_db(estimate, judged.width_mhz),
                      estimate->device_snr_db, top_mcs(estimate, g, 20, link.fading.ldpc));
        estimate->guards[g].ruled_out = !rt_offers_guard(estimate, g);
    }
}

int rt_fastest_guard(const roomtail_estimate *estimate, rt_family among, bool any)
{
    int best = -1;
    float best_mbps = 0;
    for (int g = among.from; g < among.to; g++) {
        /* Where a guard's own tail cannot be seen, only what it surely delivers counts. */
        const roomtail_guard *guard = &estimate->guards[g];
        float mbps =
            isnan(guard->sir_db) ? guard->link.goodput_ci_mbps[0] : guard->link.goodput_mbps;
        if ((any || rt_offers_guard(estimate, g)) && mbps > best_mbps) {
            best_mbps = mbps;
            best = g;
        }
    }
    return best;
}

rt_words rt_say(const char *format, ...)
{
    rt_words words;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words.text, sizeof words.text, format, arguments);
    va_end(arguments);
    return words;
}

rt_words rt_name_rate(const roomtail_estimate *estimate, int guard, int streams, int mcs)
{
    static const int legacy_mbps[] = {6, 12, 18, 24, 36, 48, 54};
    if (mcs < 0)
        return rt_say("no link");
    if (mcs <= LEGACY_TOP_MCS && is_legacy(estimate, guard))
        return rt_say("%d Mb/s", legacy_mbps[mcs]);
    return streams > 1 ? rt_say("MCS %d on %d streams", mcs, streams) : rt_say("MCS %d", mcs);
}

rt_words rt_name_mbps(double mbps)
{
    mbps = round(10 * mbps) / 10; /* as an estimate has it, or 136.54 would read 137 beside 136 */
    return rt_say("%.*f", mbps > 0 && mbps < 9.95, mbps);
}
