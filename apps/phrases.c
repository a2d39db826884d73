#include "phrases.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <roomtail/text.h>

#include "estimates.h"

__attribute__((format(printf, 1, 2))) static phrase phrase_of(const char *format, ...)
{
    phrase made;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

phrase phrase_value(double value, roomtail_interval interval, int decimals, const char *unit)
{
    bool known = isfinite(value) || isfinite(interval.low) || isfinite(interval.high);
    return phrase_of("%s%s",
                     roomtail_text_figure(value, interval.low, interval.high, decimals).value,
                     known ? unit : "");
}

phrase phrase_tight(double value, roomtail_interval interval, int decimals, const char *unit)
{
    phrase made = phrase_value(value, interval, decimals, unit);
    char *space = isfinite(value) ? NULL : strchr(made.text, ' ');
    if (space)
        memmove(space, space + 1, strlen(space));
    return made;
}

phrase phrase_range(double value, roomtail_interval interval, int decimals)
{
    return phrase_of("%s",
                     roomtail_text_figure(value, interval.low, interval.high, decimals).range);
}

phrase phrase_name(const roomtail_estimate *estimate)
{
    phrase name = {"Unknown senders"};
    if (estimate->ssid_length > 0)
        roomtail_text_printable(name.text, sizeof name.text, estimate->ssid, estimate->ssid_length);
    else if (estimate->has_transmitter)
        roomtail_address_format(name.text, estimate->transmitter);
    return name;
}

phrase phrase_sender(const roomtail_estimate *estimate)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    phrase made = phrase_name(estimate);
    if (estimate->ssid_length > 0 && estimate->has_transmitter)
        made = phrase_of("%s \u00b7 %s", made.text,
                         roomtail_address_format(address, estimate->transmitter));
    if (isfinite(estimate->frequency_hz))
        made = phrase_of("%s \u00b7 %g\u00a0MHz", made.text, estimate->frequency_hz / 1e6);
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
        made = phrase_of("%s, %d stream%s", made.text, network->streams,
                         network->streams > 1 ? "s" : "");
    if (network->short_guard)
        made = phrase_of("%s, short guard", made.text);
    if (network->tx_power_dbm != ROOMTAIL_NO_TX_POWER)
        made = phrase_of("%s, %d dBm", made.text, network->tx_power_dbm);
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
    if (!(sent->share > 0) || !estimate->has_transmitter)
        return (phrase){""};
    phrase rate = sent->mcs < 0 ? (phrase){"data"} : name_mcs(sent->mcs, sent->streams),
           retries = {""};
    if (isfinite(guard->retry_share))
        retries = phrase_of(", with %.0f%% retries", 100.0 * guard->retry_share);
    return phrase_of(
        "On the air it sends %s in %d MHz%s. That traffic may be for clients elsewhere.", rate.text,
        sent->width_mhz, retries.text);
}

const char *phrase_grade_tone(roomtail_grade grade)
{
    return grade == ROOMTAIL_GRADE_BAD        ? "bad"
           : grade == ROOMTAIL_GRADE_MARGINAL ? "caution"
           : grade == ROOMTAIL_GRADE_FINE     ? "good"
                                              : "";
}

phrase phrase_grade(roomtail_grade grade)
{
    phrase made = phrase_of("%s", roomtail_grade_name(grade));
    made.text[0] = (char)toupper(made.text[0]);
    return made;
}

phrase phrase_guard(const roomtail_guard *guard)
{
    return phrase_of("%d ns%s", guard->guard_ns, guard->fft_size == 256 ? " (ax)" : "");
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

phrase phrase_state(const char *state, int doubts)
{
    const char *name = strcmp(state, "measured") == 0      ? "Measured"
                       : strcmp(state, "few_looks") == 0   ? "Few looks"
                       : strcmp(state, PHRASE_POOLED) == 0 ? "From the room"
                       : strcmp(state, "below_floor") == 0 ? "Bound only"
                                                           : state;
    return phrase_of("%s%s", name, phrase_doubt_count(doubts).text);
}

const char *phrase_tone(const char *state, int doubts)
{
    return doubts || strcmp(state, "few_looks") == 0 ? "caution"
           : strcmp(state, "measured") == 0          ? "good"
                                                     : "";
}

const char *phrase_state_of(const char *state, bool pooled)
{
    return pooled && strcmp(state, "few_looks") == 0 ? PHRASE_POOLED : state;
}

phrase phrase_fading(const roomtail_estimate *estimate)
{
    const roomtail_interval spread = estimate->rms_delay_spread_ci_ns, k = estimate->k_factor_ci_db;
    if (!(estimate->rms_delay_spread_ns > 0 && spread.low > 0))
        return (phrase){""};
    phrase made = phrase_of("RMS delay spread %s (%s); Rician K factor",
                            phrase_value(estimate->rms_delay_spread_ns, spread, 0, " ns").text,
                            phrase_range(estimate->rms_delay_spread_ns, spread, 0).text);
    if (isnan(k.low))
        return phrase_of("%s %s", made.text, phrase_value(NAN, k, 0, " dB").text);
    return phrase_of("%s %s (%s)", made.text, phrase_value(estimate->k_factor_db, k, 0, " dB").text,
                     phrase_range(estimate->k_factor_db, k, 0).text);
}

phrase phrase_room(double tau_r_ns, roomtail_interval interval)
{
    if (isfinite(tau_r_ns))
        return phrase_of("The room's reverberation time is %.0f ns (%.0f to %.0f)", tau_r_ns,
                         interval.low, interval.high);
    if (isfinite(interval.low) && isfinite(interval.high))
        return phrase_of("The room's reverberation time lies between %.0f and %.0f ns",
                         interval.low, interval.high);
    if (isfinite(interval.low) || isfinite(interval.high))
        return phrase_of("The room's reverberation time is %s",
                         phrase_value(NAN, interval, 0, " ns").text);
    return phrase_of("The room's reverberation time is not known yet");
}

phrase phrase_room_basis(int transmitters, int left_out)
{
    phrase made = phrase_of("From %d transmitter%s", transmitters, transmitters == 1 ? "" : "s");
    return left_out ? phrase_of("%s, with %d more left out as in other rooms", made.text, left_out)
                    : made;
}

phrase phrase_doubt_count(int doubts)
{
    return doubts ? phrase_of(", %d doubt%s", doubts, doubts > 1 ? "s" : "") : (phrase){""};
}

phrase phrase_doubts(const roomtail_estimate *estimate, int first)
{
    phrase made = {""};
    for (int n = first; n < estimate->doubt_count; n++)
        made = phrase_of("%s%s%s", made.text, n > first ? ", " : "",
                         roomtail_estimate_doubt(estimate, n).words.code);
    for (char *at = made.text; (at = strchr(at, '_'));)
        *at = ' ';
    return made;
}
