#include <roomtail/channel.h>

#include "base/units.h"

/* Runs of channel numbers. Channel n is centred 5n MHz above its run's base. */
static const struct {
    roomtail_band band;
    int first, last, step, base_mhz;
} runs[] = {
    {ROOMTAIL_BAND_2G4, 1, 13, 1, 2407},   {ROOMTAIL_BAND_2G4, 14, 14, 1, 2414},
    {ROOMTAIL_BAND_5G, 32, 68, 4, 5000},   {ROOMTAIL_BAND_5G, 96, 144, 4, 5000},
    {ROOMTAIL_BAND_5G, 149, 177, 4, 5000}, {ROOMTAIL_BAND_6G, 1, 233, 4, 5950},
    {ROOMTAIL_BAND_6G, 2, 2, 1, 5925},
};

double roomtail_channel_frequency_hz(roomtail_band band, int number)
{
    for (int i = 0; i < RT_COUNT(runs); i++)
        if (runs[i].band == band && number >= runs[i].first && number <= runs[i].last &&
            (number - runs[i].first) % runs[i].step == 0)
            return 1e6 * (runs[i].base_mhz + 5 * number);
    return NAN;
}

int roomtail_channel_number(double frequency_hz, roomtail_band *band)
{
    for (roomtail_band each = 0; each < ROOMTAIL_BANDS; each++)
        for (int number = 1; number <= ROOMTAIL_LAST_CHANNEL; number++)
            if (fabs(roomtail_channel_frequency_hz(each, number) - frequency_hz) <= 100e3) {
                if (band)
                    *band = each;
                return number;
            }
    return 0;
}

const char *roomtail_band_name(roomtail_band band)
{
    return band == ROOMTAIL_BAND_2G4 ? "2.4" : band == ROOMTAIL_BAND_5G ? "5" : "6";
}
