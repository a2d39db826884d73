/* One 20 MHz channel out of a wider stream: DC removal, a mixer and the resampler. */
#ifndef ROOMTAIL_FRONTEND_TUNER_H
#define ROOMTAIL_FRONTEND_TUNER_H

#include "frontend/dc.h"
#include "frontend/mixer.h"
#include "frontend/resampler.h"

enum {
    RT_TUNER_PIECE = 2048,   /* the most samples per call */
    RT_TUNER_HISTORY = 1536, /* more than the filter's length at the highest rate */
    RT_TUNER_SIZE = RT_TUNER_HISTORY + RT_MIXER_BLOCK + RT_TUNER_PIECE,
};

typedef struct {
    _Alignas(64) float re[RT_TUNER_SIZE], im[RT_TUNER_SIZE];
    int count, mixed; /* new samples go in at `count` */
    rt_mixer mixer;
    double cycles_per_sample, cycles;
    unsigned blocks; /* mixed in this run */
    rt_dc dc;
    rt_resampler resampler;
} rt_tuner;

bool rt_tuner_init(rt_tuner *tuner, double rate_hz, double offset_hz, roomtail_error *error);

/* Starts a run of samples, whose first input and first output are the same instant. */
void rt_tuner_restart(rt_tuner *tuner);

/* Takes in the `fresh` samples that were written at `count`. Returns the number of outputs, which
 * is under RT_TUNER_SIZE. */
int rt_tuner_execute(rt_tuner *tuner, int fresh, float *out_re, float *out_im);

/* The outputs that the end of the run still owes. */
int rt_tuner_flush(rt_tuner *tuner, float *out_re, float *out_im);

void rt_tuner_free(rt_tuner *tuner);

#endif
