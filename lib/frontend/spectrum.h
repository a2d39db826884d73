/* From the stream to subcarriers: a window of 64 samples, without DC and carrier offset. */
#ifndef ROOMTAIL_FRONTEND_SPECTRUM_H
#define ROOMTAIL_FRONTEND_SPECTRUM_H

#include "base/fft.h"
#include "frontend/stream.h"

/* How one frame's samples are read. */
typedef struct {
    const rt_stream *stream;
    const rt_fft *fft; /* forward, of 64 points */
    float complex dc;
    float scale;    /* brings the frame's power near 1, so that no product leaves a float's range */
    double cfo;     /* in cycles per sample */
    int64_t origin; /* where the carrier's phase is taken as 0 */
    rt_symbol turn; /* undoes the offset within a window */
} rt_reader;

void rt_reader_tune(rt_reader *reader, double cfo);

/* The window at `position`, in time. */
void rt_read_samples(const rt_reader *reader, int64_t position, rt_symbol *samples);

/* The same over subcarriers. White noise keeps its power. */
void rt_read_spectrum(const rt_reader *reader, int64_t position, rt_symbol *spectrum);

/* An FFT between samples and subcarriers, in the direction of `fft`, that keeps the energy. */
void rt_transform(const rt_fft *fft, const rt_symbol *in, rt_symbol *out);

/* ramp[n] = exp(j (first + n step)). */
void rt_phase_ramp(double first, double step, rt_symbol *ramp);

void rt_multiply(rt_symbol *symbol, const rt_symbol *by);

/* The sum of a conj(b), from entry `from`, a multiple of 8. */
float complex rt_correlate(const rt_symbol *a, const rt_symbol *b, int from);

#endif
