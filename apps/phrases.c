#include "phrases.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <roomtail/text.h>

#include "estimates.h"

phrase phrase_of(const char *format, ...)
{
    phrase made;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

void phrase_add(phrase *to, const char *format, ...)
{
    size_t used = strlen(to->text), left = sizeof to->text - used;
    va_list arguments;
    va_start(arguments, format);
    if ((size_t)vsnprintf(to->text + used, left, format, arguments) >= left)
        to->text[used] = '\0';
    va_end(arguments);
}

phrase phrase_count(uint64_t count, const char *noun)
{
    return phrase_of("%ju %s%s", (uintmax_t)count, noun, count == 1 ? "" : "s");
}

phrase phrase_address(const uint8_t address[6])
{
    phrase made;
    roomtail_address_format(made.text, address);
    return made;
}

phrase phrase_ssid(const uint8_t *ssid, int length)
{
    phrase made;
    roomtail_text_printable(made.text, sizeof made.text, ssid,
                            (size_t)fmax(0, fmin(length, ROOMTAIL_SSID_MAX)));
    return made;
}

figure figure_plain(double value, int decimals, const char *unit)
{
    return (figure){value, {NAN, NAN}, decimals, unit};
}

/* No radio is cleaner than 60 dB, so the figures of weaker echoes than that are shown as bounds. */
static roomtail_guard guard_as_shown(roomtail_guard guard)
{
    const double cleanest_db = 60;
    if (!(guard.sir_db > cleanest_db))
        return guard;
    guard.f_delay_ci_db = (roomtail_interval){
        NAN, fmax(guard.f_delay_ci_db.high, guard.f_delay_db + guard.sir_db - cleanest_db)};
    guard.sir_ci_db = (roomtail_interval){fmin(guard.sir_ci_db.low, cleanest_db), NAN};
    guard.sir_db = guard.f_delay_db = NAN;
    return guard;
}

figure figure_at(quantity what, const roomtail_estimate *estimate, const roomtail_guard *guard)
{
    const roomtail_guard shown = guard_as_shown(*guard);
    const roomtail_goodput *link = &guard->link;
    switch (what) {
    case FIGURE_GUARD:
        return figure_plain(guard->guard_ns, 0, guard->fft_size == 256 ? " ns (ax)" : " ns");
    case FIGURE_GOODPUT:
        return (figure){link->goodput_mbps,
                        {link->goodput_ci_mbps[0], link->goodput_ci_mbps[1]},
                        link->goodput_mbps > 0 && link->goodput_mbps < 9.95,
                        " Mb/s"};
    case FIGURE_RATE_LOST:
        if (is_too_weak(guard))
            return figure_plain(NAN, 0, "%");
        return (figure){100.0 * link->rate_lost,
                        {100.0 * link->rate_lost_ci[0], 100.0 * link->rate_lost_ci[1]},
                        0,
                        "%"};
    case FIGURE_LOSS:
        return (figure){shown.l_delay_db, shown.l_delay_ci_db, 1, " dB"};
    case FIGURE_F_DELAY:
        return (figure){shown.f_delay_db, shown.f_delay_ci_db, 1, " dB"};
    case FIGURE_SIR:
        return (figure){shown.sir_db, shown.sir_ci_db, 1, " dB"};
    case FIGURE_TAU:
        return (figure){estimate->tau_r_ns, estimate->tau_r_ci_ns, 0, " ns"};
    case FIGURE_SNR:
        return figure_plain(estimate->snr_db, 1, " dB");
    case FIGURE_LOOKS:
        return figure_plain(floor(estimate->looks), 0, "");
    default:
        return figure_plain((double)estimate->frames, 0, "");
    }
}

figure figure_of(quantity what, const roomtail_estimate *estimate)
{
    return estimate ? figure_at(what, estimate, judged_guard(estimate)) : figure_plain(NAN, 0, "");
}

static roomtail_figure_text word(figure of)
{
    return roomtail_text_figure(of.value, of.interval.low, of.interval.high, of.decimals);
}

phrase phrase_value(figure of)
{
    bool known = isfinite(of.value) || isfinite(of.interval.low) || isfinite(of.interval.high);
    return phrase_of("%s%s", word(of).value, known ? of.unit : "");
}

phrase phrase_tight(figure of)
{
    phrase made = phrase_value(of);
    char *space = isfinite(of.value) ? NULL : strchr(made.text, ' ');
    if (space)
        memmove(space, space + 1, strlen(space));
    return made;
}

phrase phrase_range(figure of)
{
    return phrase_of("%s", word(of).range);
}

phrase phrase_name(const roomtail_estimate *estimate)
{
    if (estimate->ssid_length > 0)
        return phrase_ssid(estimate->ssid, estimate->ssid_length);
    return estimate->has_transmitter ? phrase_address(estimate->transmitter)
                                     : (phrase){"Unknown senders"};
}

phrase phrase_sender(const roomtail_estimate *estimate)
{
    phrase made = phrase_name(estimate);
    if (estimate->ssid_length > 0 && estimate->has_transmitter)
        phrase_add(&made, " \u00b7 %s", phrase_address(estimate->transmitter).text);
    if (isfinite(estimate->frequency_hz))
        phrase_add(&made, " \u00b7 %g\u00a0MHz", estimate->frequency_hz / 1e6);
    return made;
}

phrase phrase_network(const roomtail_estimate *estimate)
{
    const roomtail_network *network = &estimate->network;
    const char *standard = roomtail_standard_name(network->standard, estimate->frequency_hz);
    if (!standard)
        return (phrase){""};
    phrase made = phrase_of("%s, %d MHz", standard, network->width_mhz);
    if (network->streams)
        phrase_add(&made, ", %s", phrase_count(network->streams, "stream").text);
    if (network->short_guard)
        phrase_add(&made, ", short guard");
    if (network->tx_power_dbm != ROOMTAIL_NO_TX_POWER)
        phrase_add(&made, ", %d dBm", network->tx_power_dbm);
    return made;
}

phrase phrase_usage(const roomtail_guard *guard)
{
    const roomtail_traffic *sent = &guard->traffic;
    if (!(sent->share > 0))
        return guard->ruled_out ? (phrase){"not offered"} : (phrase){""};
    return phrase_of("%.0f%% of frames", fmax(1, 100 * sent->share));
}

/* "MCS 7 on 2 streams". */
static phrase name_mcs(int mcs, int streams)
{
    return streams > 1 ? phrase_of("MCS %d on %d streams", mcs, streams) : phrase_of("MCS %d", mcs);
}

phrase phrase_rate(const roomtail_estimate *estimate, const roomtail_guard *guard)
{
    const roomtail_goodput *link = &guard->link;
    bool legacy = estimate->network.standard == ROOMTAIL_STANDARD_A && !guard->ruled_out;
    if (link->width_mhz == 0 || isnan(link->goodput_mbps) || (legacy && link->mcs >= 0))
        return (phrase){""};
    return link->mcs < 0 ? (phrase){"no link"} : name_mcs(link->mcs, link->streams);
}

phrase phrase_client(const roomtail_estimate *estimate)
{
    const roomtail_goodput *link = &judged_guard(estimate)->link;
    if (link->width_mhz == 0)
        return (phrase){""};
    return phrase_of("Rates are a best case for a %dx%d client with %s in %d MHz, before the MAC's "
                     "overhead.",
                     link->antennas, link->antennas, link->ldpc ? "LDPC" : "BCC", link->width_mhz);
}

phrase phrase_air(const roomtail_estimate *estimate)
{
    const roomtail_guard *guard = judged_guard(estimate);
    const roomtail_traffic *sent = &guard->traffic;
    if (!(sent->share > 0) || !estimate->has_transmitter || !estimate->judged)
        return (phrase){""};
    phrase rate = sent->mcs < 0 ? (phrase){"data"} : name_mcs(sent->mcs, sent->streams),
           retries = {""};
    if (isfinite(guard->retry_share))
        retries = phrase_of(", with %.0f%% retries", 100.0 * guard->retry_share);
    return phrase_of(
        "On the air it sends %s in %d MHz%s. That traffic may be for clients elsewhere.", rate.text,
        sent->width_mhz, retries.text);
}

phrase phrase_duration(double seconds)
{
    if (seconds < 100)
        return phrase_of("%.3g s", seconds);
    return seconds < 6000 ? phrase_of("%.1f min", seconds / 60)
                          : phrase_of("%.1f h", seconds / 3600);
}

phrase phrase_start(int64_t epoch_ns)
{
    phrase made = {""};
    time_t seconds = (time_t)(epoch_ns / 1000000000);
    struct tm parts;
    if (epoch_ns > 0 && gmtime_r(&seconds, &parts))
        strftime(made.text, sizeof made.text, "%Y-%m-%d %H:%M UTC", &parts);
    return made;
}

phrase phrase_state(const roomtail_estimate *estimate)
{
    const char *name = estimate->state == ROOMTAIL_STATE_MEASURED      ? "Measured"
                       : estimate->state == ROOMTAIL_STATE_BELOW_FLOOR ? "Bound only"
                       : estimate->pooled                              ? "From the room"
                                                                       : "Few looks";
    int doubts = estimate->doubt_count;
    return phrase_of(doubts ? "%s, %s" : "%s", name, phrase_count(doubts, "doubt").text);
}

phrase phrase_fading(const roomtail_estimate *estimate)
{
    figure spread = {estimate->rms_delay_spread_ns, estimate->rms_delay_spread_ci_ns, 0, " ns"};
    figure k = {estimate->k_factor_db, estimate->k_factor_ci_db, 0, " dB"};
    if (!(spread.value > 0 && spread.interval.low > 0))
        return (phrase){""};
    k.value = isnan(k.interval.low) ? NAN : k.value;
    phrase made =
        phrase_of("RMS delay spread %s (%s); Rician K factor %s", phrase_value(spread).text,
                  phrase_range(spread).text, phrase_value(k).text);
    if (!isnan(k.interval.low))
        phrase_add(&made, " (%s)", phrase_range(k).text);
    return made;
}

phrase phrase_room(const roomtail_room_estimate *room)
{
    const char *opening = "The room's reverberation time";
    figure tau = {room->tau_r_ns, room->tau_r_ci_ns, 0, " ns"};
    double low = tau.interval.low, high = tau.interval.high;
    if (isfinite(tau.value))
        return phrase_of("%s is %.0f ns (%.0f to %.0f)", opening, tau.value, low, high);
    if (isfinite(low + high))
        return phrase_of("%s lies between %.0f and %.0f ns", opening, low, high);
    return phrase_of("%s is %s", opening,
                     isfinite(low) || isfinite(high) ? phrase_value(tau).text : "not known yet");
}

phrase phrase_room_basis(const roomtail_room_estimate *room)
{
    phrase made = phrase_of("From %s", phrase_count(room->transmitters, "transmitter").text);
    if (room->left_out)
        phrase_add(&made, ", with %d more left out as in other rooms", room->left_out);
    return made;
}

phrase phrase_code(const char *code)
{
    phrase made = phrase_of("%s", code);
    for (char *at = made.text; (at = strchr(at, '_'));)
        *at = ' ';
    return made;
}

phrase phrase_doubts(const roomtail_estimate *estimate, int first)
{
    phrase made = {""};
    for (int n = first; n < estimate->doubt_count; n++)
        phrase_add(&made, "%s%s", n > first ? ", " : "",
                   roomtail_estimate_doubt(estimate, n).words.code);
    return phrase_code(made.text);
}
