#include "frontend/spectrum.h"

#include "base/simd.h"
#include "base/units.h"

static float complex phasor(double angle)
{
    float reduced = angle - RT_TWO_PI * (double)(int64_t)(angle / RT_TWO_PI);
    return CMPLXF(cosf(reduced), sinf(reduced));
}

RT_KERNEL static void fill_ramp(float complex first, float complex step, rt_symbol *ramp)
{
    float complex step2 = step * step, step4 = step2 * step2, step8 = step4 * step4;
    float complex low[4] = {first, first * step, first * step2, first * step * step2};
    rt_lanes re, im;
    for (int n = 0; n < 4; n++) {
        float complex high = low[n] * step4;
        re[n] = crealf(low[n]);
        im[n] = cimagf(low[n]);
        re[n + 4] = crealf(high);
        im[n + 4] = cimagf(high);
    }
    float complex by = 1;
    for (int n = 0; n < RT_FFT; n += RT_LANES, by *= step8) {
        rt_store(ramp->re + n, re * crealf(by) - im * cimagf(by));
        rt_store(ramp->im + n, re * cimagf(by) + im * crealf(by));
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

RT_KERNEL static void derotate(const float *restrict re, const float *restrict im, float complex dc,
                               float complex start, const rt_symbol *restrict turn,
                               rt_symbol *restrict out)
{
    for (int n = 0; n < RT_FFT; n++) {
        float c = turn->re[n] * crealf(start) - turn->im[n] * cimagf(start);
        float s = turn->re[n] * cimagf(start) + turn->im[n] * crealf(start);
        float i = re[n] - crealf(dc), q = im[n] - cimagf(dc);
        out->re[n] = i * c - q * s;
        out->im[n] = i * s + q * c;
    }
}

void rt_read_samples(const rt_reader *reader, int64_t position, rt_symbol *samples)
{
    int at = rt_stream_index(reader->stream, position);
    derotate(reader->stream->re + at, reader->stream->im + at, reader->dc,
             phasor(-RT_TWO_PI * reader->cfo * (double)(position - reader->origin)), &reader->turn,
             samples);
}

/* Negating every other sample moves subcarrier 0 to the middle, in either direction. */
RT_KERNEL static void transform(const rt_fft *fft, bool forward, const rt_symbol *in,
                                rt_symbol *out)
{
    const rt_lanes plain = {1, 1, 1, 1, 1, 1, 1, 1}, negating = {1, -1, 1, -1, 1, -1, 1, -1};
    const rt_lanes before = forward ? negating : plain, after = (forward ? plain : negating) / 8;
    for (int n = 0; n < RT_FFT; n += RT_LANES) {
        rt_lanes re = rt_load(in->re + n) * before, im = rt_load(in->im + n) * before;
        float *pairs = (float *)(fft->in + n);
        rt_store(pairs, __builtin_shufflevector(re, im, 0, 8, 1, 9, 2, 10, 3, 11));
        rt_store(pairs + RT_LANES, __builtin_shufflevector(re, im, 4, 12, 5, 13, 6, 14, 7, 15));
    }
    rt_fft_run(fft);
    for (int n = 0; n < RT_FFT; n += RT_LANES) {
        const float *pairs = (const float *)(fft->out + n);
        rt_lanes a = rt_load(pairs), b = rt_load(pairs + RT_LANES);
        rt_store(out->re + n, __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14) * after);
        rt_store(out->im + n, __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15) * after);
    }
}

void rt_transform(const rt_fft *fft, const rt_symbol *in, rt_symbol *out)
{
    transform(fft, fft->sign == FFTW_FORWARD, in, out);
}

void rt_read_spectrum(const rt_reader *reader, int64_t position, rt_symbol *spectrum)
{
    rt_read_samples(reader, position, spectrum);
    rt_transform(reader->fft, spectrum, spectrum);
}

RT_KERNEL static void multiply(rt_symbol *restrict a, const rt_symbol *restrict b)
{
    for (int n = 0; n < RT_FFT; n++) {
        float re = a->re[n], im = a->im[n];
        a->re[n] = re * b->re[n] - im * b->im[n];
        a->im[n] = re * b->im[n] + im * b->re[n];
    }
}

void rt_multiply(rt_symbol *symbol, const rt_symbol *by)
{
    multiply(symbol, by);
}

RT_KERNEL static float complex correlate(const rt_symbol *a, const rt_symbol *b, int from)
{
    rt_lanes re = {0}, im = {0};
    for (int n = from; n < RT_FFT; n += RT_LANES) {
        rt_lanes a_re = rt_load(a->re + n), a_im = rt_load(a->im + n);
        rt_lanes b_re = rt_load(b->re + n), b_im = rt_load(b->im + n);
        re += a_re * b_re + a_im * b_im;
        im += a_im * b_re - a_re * b_im;
    }
    return CMPLXF(rt_sum(re), rt_sum(im));
}

float complex rt_correlate(const rt_symbol *a, const rt_symbol *b, int from)
{
    return correlate(a, b, from);
}
