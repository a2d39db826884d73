/* A polyphase filter from any rate down to 20 MS/s, which also selects the 20 MHz channel. Where
 * the ratio is simple, channeliser.h applies the same taps in less time. */
#ifndef ROOMTAIL_FRONTEND_RESAMPLER_H
#define ROOMTAIL_FRONTEND_RESAMPLER_H

#include <roomtail/error.h>

typedef struct {
    int length, phases; /* taps per phase, and their number */
    int margin, stride; /* zeros before and after each phase's taps, and from one to the next */
    bool wide;          /* use AVX-512 */
    float *taps;
    int whole, part, parts; /* an output is whole + part / parts input samples after the last */
    int at, fraction;       /* the next output reads from input `at`, fraction / parts late */
} rt_resampler;

bool rt_resampler_init(rt_resampler *resampler, double rate_hz, roomtail_error *error);

/* Makes outputs, four at a time, while their taps lie within the `count` inputs, and returns their
 * number. The first output with `fraction` 0 falls on input at + length / 2 - 1. Up
 * to 15 floats past the inputs are read, and must be finite. Inputs are dropped in multiples of 16.
 */
int rt_resample(rt_resampler *resampler, const float *re, const float *im, int count, float *out_re,
                float *out_im);

/* The inputs from one output to the one so many later, and the reverse. Both round down. */
int rt_resampler_inputs(const rt_resampler *resampler, int outputs);
int rt_resampler_outputs(const rt_resampler *resampler, int inputs);

/* Moves on without making these outputs. */
void rt_resampler_skip(rt_resampler *resampler, int outputs);

void rt_resampler_free(rt_resampler *resampler);

#endif
