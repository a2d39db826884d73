/* From the stream to subcarriers: a window of 64 samples, without DC and carrier offset. */
#ifndef ROOMTAIL_FRONTEND_SPECTRUM_H
#define ROOMTAIL_FRONTEND_SPECTRUM_H

#include <volk/volk.h>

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

/* The window at `position`, less DC and otherwise as it came. */
void rt_read_plain(const rt_reader *reader, int64_t position, rt_symbol *samples);

/* The same, scaled and without the carrier offset. */
void rt_read_samples(const rt_reader *reader, int64_t position, rt_symbol *samples);

/* The same over subcarriers, less a phase and a delay in samples. White noise keeps its power. */
void rt_read_spectrum(const rt_reader *reader, int64_t position, double phase, double delay,
                      rt_symbol *spectrum);

/* An FFT between samples and subcarriers, in the direction of `fft`, that keeps the energy. */
void rt_transform(const rt_fft *fft, const rt_symbol *in, rt_symbol *out);

/* ramp[n] = exp(j (first + n step)). */
void rt_phase_ramp(double first, double step, rt_symbol *ramp);

static inline void rt_multiply(rt_symbol *symbol, const rt_symbol *by)
{
    volk_32fc_x2_multiply_32fc_u(symbol->at, symbol->at, by->at, RT_FFT);
}

/* VOLK has this in AVX only for aligned vectors, and its result is the same for any. */
static inline void rt_weigh(rt_symbol *symbol, const float by[RT_FFT])
{
    volk_32fc_32f_multiply_32fc(symbol->at, symbol->at, by, RT_FFT);
}

static inline void rt_scale(rt_symbol *symbol, float complex by)
{
    volk_32fc_s32fc_multiply_32fc_u(symbol->at, symbol->at, by, RT_FFT);
}

static inline void rt_powers(const rt_symbol *symbol, float powers[RT_FFT])
{
    volk_32fc_magnitude_squared_32f_u(powers, symbol->at, RT_FFT);
}

static inline void rt_add_powers(float sums[RT_FFT], const rt_symbol *symbol)
{
    _Alignas(32) float powers[RT_FFT];
    rt_powers(symbol, powers);
    volk_32f_x2_add_32f_u(sums, sums, powers, RT_FFT);
}

/* Adds a conj(b), entry by entry. */
static inline void rt_add_products(rt_symbol *sums, const rt_symbol *a, const rt_symbol *b)
{
    rt_symbol products;
    volk_32fc_x2_multiply_conjugate_32fc_u(products.at, a->at, b->at, RT_FFT);
    volk_32fc_x2_add_32fc_u(sums->at, sums->at, products.at, RT_FFT);
}

/* The sum of a conj(b), from entry `from`. */
static inline float complex rt_correlate(const rt_symbol *a, const rt_symbol *b, int from)
{
    float complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, a->at + from, b->at + from, RT_FFT - from);
    return sum;
}

#endif
