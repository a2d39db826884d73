/* 20 MHz channels out of a wider stream: DC removal, a mixer, and the resampler or the bank. */
#ifndef ROOMTAIL_FRONTEND_TUNER_H
#define ROOMTAIL_FRONTEND_TUNER_H

#include "base/simd.h"
#include "frontend/channeliser.h"
#include "frontend/dc.h"
#include "frontend/mixer.h"
#include "frontend/resampler.h"

enum {
    RT_TUNER_PIECE = 2048, /* the most samples per call */
    /* The bank's longest reach, which is more than the filter's length at the highest rate. */
    RT_TUNER_HISTORY = (RT_BANK_BATCH + RT_BANK_TAPS) * RT_BANK_BRANCHES + RT_WIDE_LANES,
    /* A piece that is rounded up to whole batches, and the zeros that end a run. */
    RT_TUNER_SIZE = RT_TUNER_PIECE + RT_MIXER_BLOCK + 2 * RT_TUNER_HISTORY,
};

/* The rest of a frame that is not read any further. While the whole band keeps that frame's power,
 * no other can be received, and so the tuner leaves its outputs out. */
typedef struct {
    int64_t outputs;
    float power; /* 0 once the band has had another */
    int skipped; /* outputs that the receiver has yet to account for: a multiple of 64 */
} rt_unread_body;

typedef struct {
    _Alignas(64) float re[RT_TUNER_SIZE], im[RT_TUNER_SIZE];
    double cycles_per_sample;
    double complex phasor, turn; /* the oscillator at the next block, and its step for one */
    rt_dc dc;
    rt_resampler resampler;
    int count, mixed;     /* new samples go in at `count` */
    int piece;            /* the inputs that the filter waits for */
    unsigned blocks;      /* mixed in this run */
    float complex offset; /* the value of `dc` */
    rt_mixer mixer;
    rt_channeliser bank;
    rt_unread_body body; /* which the receiver keeps up to date */
    bool banked;         /* the bank stands in for the resampler, from the same input */
} rt_tuner;

bool rt_tuner_init(rt_tuner *tuner, double rate_hz, double offset_hz, roomtail_error *error);

/* Makes it give `count` channels, of which the first is its own. Returns false if it cannot. */
bool rt_tuner_widen(rt_tuner *tuner, const double *offsets_hz, int count);

/* Starts a run of samples, whose first input and first output are the same instant. */
void rt_tuner_restart(rt_tuner *tuner);

/* The samples that complete the next piece. If no call brings more, the filter runs at the same
 * places however the samples arrive. */
int rt_tuner_lacks(const rt_tuner *tuner);

/* Takes in the `fresh` samples that were written at `count`. Returns the number of outputs for each
 * channel, which is under RT_TUNER_SIZE. */
int rt_tuner_execute(rt_tuner *tuner, int fresh, float *const *out_re, float *const *out_im);

/* The outputs that the end of the run still owes. */
int rt_tuner_flush(rt_tuner *tuner, float *const *out_re, float *const *out_im);

void rt_tuner_free(rt_tuner *tuner);

#endif
