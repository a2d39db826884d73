#include "phrases.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <roomtail/text.h>

__attribute__((format(printf, 1, 2))) static phrase phrase_of(const char *format, ...)
{
    phrase made;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

phrase phrase_spaced(const char *space, double value, roomtail_interval interval, int decimals,
                     const char *unit)
{
    double scale = pow(10, decimals), dust = 1e-6;
    if (isfinite(value))
        return phrase_of("%.*f%s", decimals, fabs(value) * scale < 0.5 ? 0 : value, unit);
    if (isfinite(interval.high))
        return phrase_of("≤%s%.*f%s", space, decimals,
                         ceil(interval.high * scale - dust) / scale + 0.0, unit);
    if (isfinite(interval.low))
        return phrase_of("≥%s%.*f%s", space, decimals, floor(interval.low * scale + dust) / scale,
                         unit);
    return phrase_of("–");
}

phrase phrase_range(double value, roomtail_interval interval, int decimals)
{
    if (!isfinite(interval.low) && !isfinite(interval.high))
        return (phrase){""};
    if (!isfinite(value))
        return (phrase){"bound"};
    if (!isfinite(interval.low) || !isfinite(interval.high))
        return phrase_value(NAN, interval, decimals, "");
    return phrase_of("%.*f to %.*f", decimals, interval.low, decimals, interval.high);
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
    phrase made = phrase_of("%.0f%% of frames", fmax(1, 100 * sent->share));
    return sent->mcs < 0 ? made : phrase_of("%s, MCS %d", made.text, sent->mcs);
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
