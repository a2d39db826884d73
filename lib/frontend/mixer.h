/* Takes DC out of a block of samples, and shifts it in frequency, in one pass. */
#ifndef ROOMTAIL_FRONTEND_MIXER_H
#define ROOMTAIL_FRONTEND_MIXER_H

#include <complex.h>

enum {
    RT_MIXER_BLOCK = 256, /* the most samples per call */
};

typedef struct {
    float re[RT_MIXER_BLOCK], im[RT_MIXER_BLOCK]; /* the oscillator, from phase 0 */
} rt_mixer;

void rt_mixer_init(rt_mixer *mixer, double cycles_per_sample);

/* In place. `start` is the oscillator at the first sample. */
void rt_mix(const rt_mixer *mixer, float *re, float *im, int count, float complex dc,
            float complex start);

#endif
