/* A channel estimate that another receiver made, such as a Wi-Fi card. */
#ifndef ROOMTAIL_OBSERVATION_H
#define ROOMTAIL_OBSERVATION_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_MAX_OBSERVED 2048 /* subcarriers: 802.11ax at 160 MHz */
#define ROOMTAIL_MAX_ANTENNAS 64

/* One frame at one antenna, 20 to 160 MHz wide. Its phase and timing may be any. */
typedef struct {
    int count;
    const int *subcarriers; /* numbered from the centre, in any order */
    const float *channel;   /* I and Q of each. Zero or NaN where there is no estimate */
    double spacing_hz;      /* 312.5 kHz, or that times or over 2 or 4 */
    int antenna;            /* from 0; each pair of a sending and a receiving one counts */

    /* The thermal noise's variance in each value, if the gain is steady. NaN takes each frame's
     * gain as unknown, and finds the noise from the floor. The loss then needs `rssi_dbm`. */
    double noise;

    double stream_s;     /* the same for all antennas of a frame */
    double frequency_hz; /* or NaN */
    bool has_transmitter;
    uint8_t transmitter[6];
    uint64_t reserved[8];
} roomtail_observation;

/* Subcarriers -26 to -1 and 1 to 26, with nothing else known. Only `channel` is left to set. */
ROOMTAIL_API void roomtail_observation_defaults(roomtail_observation *observation);

ROOMTAIL_END_DECLS
#endif
