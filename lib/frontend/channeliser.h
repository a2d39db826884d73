/* A polyphase filter bank: several channels 20 MHz apart, out of a stream at a multiple of 20 MS/s,
 * for the price of one filter. Its taps are the resampler's, and so is each channel's response. */
#ifndef ROOMTAIL_FRONTEND_CHANNELISER_H
#define ROOMTAIL_FRONTEND_CHANNELISER_H

#include <roomtail/monitor.h>

#include "frontend/resampler.h"

enum {
    RT_BANK_BRANCHES = 16, /* the most inputs for each output: 320 MS/s */
    RT_BANK_TAPS = 24,     /* of a branch */
    RT_BANK_BATCH = 64,    /* outputs that are made together */

    /* Output RT_BANK_DELAY falls on the last branch's first input. */
    RT_BANK_DELAY = RT_BANK_TAPS / 2,
};

typedef struct {
    /* I and Q of each branch's inputs: those that its taps still reach, and then a batch. */
    _Alignas(64) float rows[RT_BANK_BRANCHES][2][RT_BANK_TAPS + RT_BANK_BATCH + 8];
    float taps[RT_BANK_BRANCHES][RT_BANK_TAPS];
    float turns[ROOMTAIL_MAX_CHANNELS][RT_BANK_BRANCHES][2]; /* the DFT's rows */
    int branches, channels;
} rt_channeliser;

/* The offsets count from the first. Returns false if the rate or the channels are off the grid. */
bool rt_channeliser_init(rt_channeliser *bank, const rt_resampler *filter, const double *offsets_hz,
                         int channels);

void rt_channeliser_restart(rt_channeliser *bank);

/* Takes a batch for each branch, and writes one for each channel, from its place `at`. Up to 7
 * floats past the inputs are read. */
void rt_channelise(rt_channeliser *bank, const float *re, const float *im, float *const *out_re,
                   float *const *out_im, int at);

#endif
