#include "session/tuning.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/channel.h>

#define AT(field) OPTION_AT(tuning, field)

/* A tuner lands within a few hertz of what was asked. Such a rest is left to the receiver's carrier
 * correction, which spares it a mixer. */
static const double SAME_FREQUENCY_HZ = 1e3;

/* The outermost subcarriers lie at 8.3 MHz, so they are in the stream if this much is. */
static const double HALF_OCCUPIED_HZ = 9e6;

const option tuning_options[] = {
    {"channel", AT(channels), "LIST", "A Wi-Fi channel number, or several: 36,40 or 36-48"},
    {"band", AT(band), "GHZ",
     "2.4, 5 or 6. Needed only for 6 GHz, whose channel numbers repeat the others'"},
    {"freq", AT(frequencies), "LIST", "The centre of each Wi-Fi channel instead, such as 5.18G"},
    {0},
};

static void add(tuning *self, double frequency_hz)
{
    for (int i = 0; i < self->count; i++)
        if (self->frequencies_hz[i] == frequency_hz)
            return;
    if (self->count == MAX_TUNED)
        usage_error("more than %d channels are listed", MAX_TUNED);
    int at = self->count++;
    for (; at > 0 && self->frequencies_hz[at - 1] > frequency_hz; at--)
        self->frequencies_hz[at] = self->frequencies_hz[at - 1];
    self->frequencies_hz[at] = frequency_hz;
}

/* With no band, the two whose numbers do not overlap. */
static double channel_hz(int band, long number)
{
    if (number < 1 || number > ROOMTAIL_LAST_CHANNEL)
        return NAN;
    if (band < 0)
        band = number <= 14 ? ROOMTAIL_BAND_2G4 : ROOMTAIL_BAND_5G;
    return roomtail_channel_frequency_hz(band, (int)number);
}

static void add_channels(tuning *self, int band, const char *item)
{
    char *end = NULL;
    long first = strtol(item, &end, 10), last = first;
    if (end != item && *end == '-')
        last = strtol(end + 1, &end, 10);
    if (end == item || *end || last < first)
        usage_error("--channel needs numbers, such as 36, 1,6,11 or 36-48, not '%s'", item);
    long missing = isnan(channel_hz(band, first)) ? first : last;
    if (isnan(channel_hz(band, missing))) {
        bool six = band < 0 && !isnan(channel_hz(ROOMTAIL_BAND_6G, missing));
        usage_error(
            "there is no 20 MHz channel %ld at %s GHz; %s", missing,
            band < 0 ? "2.4 or 5" : roomtail_band_name(band),
            six ? "for the one at 6 GHz add --band 6"
                : "those at 2.4 GHz are 1 to 14, at 5 GHz 36, 40, ... 144 and 149, 153, ... 177, "
                  "and at 6 GHz 1, 5, ... 233");
    }
    for (long number = first; number <= last; number++)
        if (!isnan(channel_hz(band, number)))
            add(self, channel_hz(band, number));
}

static void add_frequency(tuning *self, const char *item)
{
    double frequency_hz = 0;
    if (!options_number(item, &frequency_hz) || frequency_hz < 10e6 || frequency_hz > 1e12)
        usage_error("--freq needs a frequency such as 5.18G or 5180M, not '%s'", item);
    add(self, frequency_hz);
}

void tuning_resolve(tuning *self, int most)
{
    int band = self->band ? ROOMTAIL_BANDS - 1 : -1;
    while (band >= 0 && strcmp(self->band, roomtail_band_name(band)) != 0)
        band--;
    if (self->band && band < 0)
        usage_error("--band must be 2.4, 5 or 6, not '%s'", self->band);
    if (self->channels && self->frequencies)
        usage_error("give --channel or --freq, not both");
    for (const char *list = self->channels ? self->channels : self->frequencies; list;) {
        char item[64];
        snprintf(item, sizeof item, "%.*s", (int)strcspn(list, ","), list);
        if (self->channels)
            add_channels(self, band, item);
        else
            add_frequency(self, item);
        list = strchr(list, ',');
        list = list ? list + 1 : NULL;
    }
    if (self->count > most)
        usage_error("%d channels are listed; at most %d can be measured at once", self->count,
                    most);
}

bool tuning_place(const tuning *self, double centre_hz, double rate_hz,
                  roomtail_monitor_settings *monitor)
{
    for (int i = 0; i < self->count; i++) {
        double offset_hz = self->frequencies_hz[i] - centre_hz;
        if (fabs(offset_hz) + HALF_OCCUPIED_HZ > rate_hz / 2)
            return complain(
                "the channel at %.9g MHz is not within the stream, which spans %.9g to %.9g MHz",
                self->frequencies_hz[i] / 1e6, (centre_hz - rate_hz / 2) / 1e6,
                (centre_hz + rate_hz / 2) / 1e6);
        monitor->offsets_hz[i] = fabs(offset_hz) < SAME_FREQUENCY_HZ ? 0 : offset_hz;
        monitor->channel_count = i + 1;
    }
    return true;
}
