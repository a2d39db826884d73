/* FFTW plans that give the same bits on every run, and are safe to make from any thread. */
#ifndef ROOMTAIL_BASE_FFT_H
#define ROOMTAIL_BASE_FFT_H

#include <complex.h> /* first, so that fftwf_complex is float complex */

#include <fftw3.h>

#include <roomtail/error.h>

typedef struct {
    float complex *in, *out;
    fftwf_plan plan;
    int sign;
} rt_fft;

/* `sign` is FFTW_FORWARD or FFTW_BACKWARD; neither scales. `in` starts as zeros, and a run leaves
 * it as it was. */
bool rt_fft_init(rt_fft *fft, int size, int sign, roomtail_error *error);

static inline void rt_fft_run(const rt_fft *fft)
{
    fftwf_execute(fft->plan);
}

/* Accepts one that is all zeros. */
void rt_fft_free(rt_fft *fft);

#endif
