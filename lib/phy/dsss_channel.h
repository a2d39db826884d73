/* The channel from an 802.11b frame. Once its symbols are decided, all of it is a training
 * sequence. Its pulse is found by least squares, and the Barker code is divided out. */
#ifndef ROOMTAIL_PHY_DSSS_CHANNEL_H
#define ROOMTAIL_PHY_DSSS_CHANNEL_H

#include "phy/dsss.h"

enum {
    RT_DSSS_FFT = 256, /* holds the pulse, so that delays of up to 9.6 us do not wrap */
    RT_CHIPS = 11,     /* in a symbol, and in a microsecond */
};

/* All zeros is ready for use. Powers are per sample, in the receiver's scale. */
typedef struct {
    rt_fft forward, inverse;
    /* The windowed inverse of the code's spectrum, for each channel that a frame may come from. */
    float complex despreaders[RT_CHIPS][RT_DSSS_FFT];

    int symbols;
    float power, residual;
    int64_t start; /* of the frame, by its first strong path */
    int first_path;
    float profile[RT_DSSS_FFT]; /* power by delay, with a sum of 1 */
    double offset_hz;           /* of its channel from ours: a multiple of 5 MHz */
} rt_dsss_channel;

/* From the symbols that have been read. False if they give no numbers, or memory is short. */
bool rt_dsss_channel_measure(rt_dsss_channel *channel, const rt_dsss *dsss);

/* Fills in the channel, as if the chips were square, and what an echo beyond its period would do to
 * OFDM. Its level is that of an OFDM frame of the same power. */
void rt_dsss_channel_describe(const rt_dsss_channel *channel, const rt_dsss *dsss,
                              roomtail_frame *frame);

void rt_dsss_channel_free(rt_dsss_channel *channel);

#endif
