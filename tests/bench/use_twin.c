/* Linked into a copy of the library, with --wrap for each kernel. ROOMTAIL_TWIN=mix then puts
 * twin_mix in the place of rt_mix, and so on. */
#include <stdlib.h>
#include <string.h>

#include "support/twins/twins.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
#define CHOICE(name)                                                                           \
    __typeof__(rt_##name) __real_rt_##name, __wrap_rt_##name;                                  \
    static __typeof__(rt_##name) *chosen_##name;                                               \
    __attribute__((constructor)) static void choose_##name(void)                               \
    {                                                                                          \
        const char *wanted = getenv("ROOMTAIL_TWIN");                                          \
        chosen_##name = wanted && strcmp(wanted, #name) == 0 ? twin_##name : __real_rt_##name; \
    }

CHOICE(unpack)
CHOICE(mix)
CHOICE(resample)
CHOICE(channelise)
CHOICE(stream_append)
CHOICE(sum_int16)
CHOICE(mode_demap)
CHOICE(viterbi)
CHOICE(sum_rows)
__typeof__(rt_stream_append_packed) __real_rt_stream_append_packed, __wrap_rt_stream_append_packed;

rt_levels __wrap_rt_unpack(const roomtail_buffer *buffer, size_t first, int count, float *re,
                           float *im)
{
    return chosen_unpack(buffer, first, count, re, im);
}

void __wrap_rt_mix(const rt_mixer *mixer, float *re, float *im, int count, float complex dc,
                   float complex start)
{
    chosen_mix(mixer, re, im, count, dc, start);
}

int __wrap_rt_resample(rt_resampler *resampler, const float *re, const float *im, int count,
                       float *out_re, float *out_im)
{
    return chosen_resample(resampler, re, im, count, out_re, out_im);
}

void __wrap_rt_channelise(const rt_channeliser *bank, const float *re, const float *im,
                          float *const *out_re, float *const *out_im, int at)
{
    chosen_channelise(bank, re, im, out_re, out_im, at);
}

int __wrap_rt_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    return chosen_sum_int16(pairs, steps, level, sums);
}

/* The library's sums are of floats, so with that twin all samples are unpacked. */
int __wrap_rt_stream_append_packed(rt_stream *stream, const int16_t *pairs, int count, float calm,
                                   rt_levels *levels)
{
    return chosen_stream_append == twin_stream_append
               ? 0
               : __real_rt_stream_append_packed(stream, pairs, count, calm, levels);
}

void __wrap_rt_stream_append(rt_stream *stream, int count)
{
    chosen_stream_append(stream, count);
}

void __wrap_rt_mode_demap(const rt_mode *mode, const rt_symbol *points, const float gain[RT_FFT],
                          int16_t *soft)
{
    chosen_mode_demap(mode, points, gain, soft);
}

float __wrap_rt_viterbi(const int16_t *soft, int count, bool terminated,
                        rt_viterbi_choices *choices, uint8_t *bits)
{
    return chosen_viterbi(soft, count, terminated, choices, bits);
}

void __wrap_rt_sum_rows(const double *const *weights, int sets, const double *rows, int count,
                        int length, double *sums)
{
    chosen_sum_rows(weights, sets, rows, count, length, sums);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
