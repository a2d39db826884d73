/* Wi-Fi channel numbers (IEEE 802.11 annex E), for channels 20 MHz wide. */
#ifndef ROOMTAIL_CHANNEL_H
#define ROOMTAIL_CHANNEL_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_CHANNEL_WIDTH_HZ 20e6
#define ROOMTAIL_LAST_CHANNEL 233

typedef enum {
    ROOMTAIL_BAND_2G4,
    ROOMTAIL_BAND_5G,
    ROOMTAIL_BAND_6G,
    ROOMTAIL_BANDS,
} roomtail_band;

/* The channel's centre, or NaN if the band has no such channel. */
ROOMTAIL_API double roomtail_channel_frequency_hz(roomtail_band band, int number);

/* The channel centred within 100 kHz of the frequency, or 0. `band` may be NULL. */
ROOMTAIL_API int roomtail_channel_number(double frequency_hz, roomtail_band *band);

/* "2.4", "5" or "6". */
ROOMTAIL_API const char *roomtail_band_name(roomtail_band band);

ROOMTAIL_END_DECLS
#endif
