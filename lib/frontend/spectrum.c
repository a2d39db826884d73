#include "frontend/spectrum.h"

#include <string.h>

#include "base/units.h"

static float complex phasor(double angle)
{
    float reduced = angle - RT_TWO_PI * (double)(int64_t)(angle / RT_TWO_PI);
    return CMPLXF(cosf(reduced), sinf(reduced));
}

/* By doubling, since VOLK's rotator takes several times as long over so few points. */
static void fill_ramp(float complex first, float complex step, rt_symbol *ramp)
{
    ramp->at[0] = first;
    for (int done = 1; done < RT_FFT; done *= 2, step *= step) {
        for (int n = 0; n < done && done < 16; n++)
            ramp->at[done + n] = ramp->at[n] * step;
        if (done >= 16)
            volk_32fc_s32fc_multiply_32fc_u(ramp->at + done, ramp->at, step, done);
    }
}

void rt_phase_ramp(double first, double step, rt_symbol *ramp)
{
    fill_ramp(phasor(first), phasor(step), ramp);
}

void rt_reader_tune(rt_reader *reader, double cfo)
{
    reader->cfo = cfo;
    fill_ramp(reader->scale, phasor(-RT_TWO_PI * cfo), &reader->turn);
}

void rt_read_plain(const rt_reader *reader, int64_t position, rt_symbol *samples)
{
    _Alignas(32) float re[RT_FFT], im[RT_FFT];
    int at = rt_stream_index(reader->stream, position);
    volk_32f_s32f_add_32f_u(re, reader->stream->re + at, -crealf(reader->dc), RT_FFT);
    volk_32f_s32f_add_32f_u(im, reader->stream->im + at, -cimagf(reader->dc), RT_FFT);
    volk_32f_x2_interleave_32fc_u(samples->at, re, im, RT_FFT);
}

static double carrier_phase(const rt_reader *reader, int64_t position)
{
    return RT_TWO_PI * reader->cfo * (double)(position - reader->origin);
}

void rt_read_samples(const rt_reader *reader, int64_t position, rt_symbol *samples)
{
    float complex start = phasor(-carrier_phase(reader, position));
    rt_read_plain(reader, position, samples);
    rt_multiply(samples, &reader->turn);
    rt_scale(samples, start);
}

/* Negating every other sample moves subcarrier 0 to the middle, in either direction. */
void rt_transform(const rt_fft *fft, const rt_symbol *in, rt_symbol *out)
{
#define EIGHT .125F, -.125F, .125F, -.125F, .125F, -.125F, .125F, -.125F
    _Alignas(64) static const float negating[RT_FFT] = {EIGHT, EIGHT, EIGHT, EIGHT,
                                                        EIGHT, EIGHT, EIGHT, EIGHT};
    if (fft->sign == FFTW_FORWARD) {
        volk_32fc_32f_multiply_32fc(fft->in, in->at, negating, RT_FFT);
        rt_fft_run(fft);
        memcpy(out->at, fft->out, sizeof out->at);
    } else {
        memcpy(fft->in, in->at, sizeof in->at);
        rt_fft_run(fft);
        volk_32fc_32f_multiply_32fc(out->at, fft->out, negating, RT_FFT);
    }
}

void rt_read_spectrum(const rt_reader *reader, int64_t position, double phase, double delay,
                      rt_symbol *spectrum)
{
    rt_symbol ramp;
    double step = RT_TWO_PI * delay / RT_FFT;
    rt_read_plain(reader, position, spectrum);
    rt_multiply(spectrum, &reader->turn);
    rt_transform(reader->fft, spectrum, spectrum);
    rt_phase_ramp(-carrier_phase(reader, position) - phase - RT_CENTRE * step, step, &ramp);
    rt_multiply(spectrum, &ramp);
}
