/* A polyphase filter bank: several channels 20 MHz apart, out of a stream whose rate is in a simple
 * ratio to 20 MS/s, for little more than the price of one filter. Its taps are the resampler's, and
 * so is each channel's response. */
#ifndef ROOMTAIL_FRONTEND_CHANNELISER_H
#define ROOMTAIL_FRONTEND_CHANNELISER_H

#include <complex.h>

#include <roomtail/monitor.h>

#include "frontend/resampler.h"

/* The ratio repeats after a period of so many inputs, or branches, and outputs, or phases. */
enum {
    RT_BANK_BRANCHES = 16, /* 320 MS/s has 16 and 1, and 56 MS/s has 14 and 5 */
    RT_BANK_PHASES = 8,
    RT_BANK_TAPS = 24,   /* of a branch */
    RT_BANK_BATCH = 160, /* periods that are made together */
};

/* What one branch's inputs add to one phase: those from period `first` on, times the taps. */
typedef struct {
    int first, count;
    float taps[RT_BANK_TAPS];
} rt_branch_filter;

typedef struct {
    rt_branch_filter filters[RT_BANK_PHASES][RT_BANK_BRANCHES];
    float complex turns[ROOMTAIL_MAX_CHANNELS][RT_BANK_BRANCHES]; /* the DFT's rows */
    /* Where each input of a quarter batch is dealt to, in bytes. */
    uint16_t places[(RT_BANK_BATCH / 4 + RT_BANK_TAPS + 1) * RT_BANK_BRANCHES];
    int branches, phases, channels;
    int reach; /* the inputs that a batch needs */
} rt_channeliser;

/* The offsets count from the first. Returns false if the rate or the channels are off the grid. */
bool rt_channeliser_init(rt_channeliser *bank, const rt_resampler *filter, const double *offsets_hz,
                         int channels);

/* Makes a batch for each channel, from its place `at`. The first output falls on the same input as
 * the resampler's. Up to 7 floats past the batch's reach are read. */
void rt_channelise(const rt_channeliser *bank, const float *re, const float *im,
                   float *const *out_re, float *const *out_im, int at);

#endif
