/* A twin borrows the steps that no library covers from this file, under other names. */
#define rt_stream_restart borrowed_restart
#define rt_stream_append borrowed_append
#define rt_stream_append_packed borrowed_append_packed
#define rt_stream_fill_part borrowed_fill_part
#define rt_stream_fill borrowed_fill
#define rt_stream_keep_from borrowed_keep_from
#include "frontend/stream.c" /* NOLINT(bugprone-suspicious-include) */

#include "base/units.h"
#include "support/twins/twins.h"

#include <volk/volk.h>

#include <liquid/liquid.h>

rt_levels twin_unpack(const roomtail_buffer *buffer, size_t first, int count, float *re, float *im)
{
    const int16_t *pairs = (const int16_t *)buffer->samples + 2 * first;
    volk_16ic_s32f_deinterleave_32f_x2(re, im, (const lv_16sc_t *)pairs, 32768, count);
    return rt_levels_of(pairs, count);
}

/* With a table, since VOLK's rotator alone takes longer than all of this. Serves one mixer. */
void twin_mix(const rt_mixer *mixer, float *re, float *im, int count, float complex dc,
              float complex start)
{
    static const rt_mixer *tabled;
    _Alignas(64) static float complex table[RT_MIXER_BLOCK], block[RT_MIXER_BLOCK];
    if (tabled != mixer)
        volk_32f_x2_interleave_32fc(table, mixer->re, mixer->im, RT_MIXER_BLOCK);
    tabled = mixer;
    volk_32f_s32f_add_32f(re, re, -crealf(dc), count);
    volk_32f_s32f_add_32f(im, im, -cimagf(dc), count);
    volk_32f_x2_interleave_32fc(block, re, im, count);
    volk_32fc_x2_multiply_32fc(block, block, table, count);
    volk_32fc_s32fc_multiply_32fc(block, block, start, count);
    volk_32fc_deinterleave_32f_x2(re, im, block, count);
}

/* A dot product per output. The zeros after each phase's taps spare it a scalar tail. */
int twin_resample(rt_resampler *self, const float *re, const float *im, int count, float *out_re,
                  float *out_im)
{
    _Alignas(64) static float complex in[8192];
    volk_32f_x2_interleave_32fc(in, re, im, count);
    const double phase_per_part = (double)self->phases / self->parts;
    int made = 0;
    for (; self->at + self->length <= count; made++) {
        int phase = (int)(self->fraction * phase_per_part);
        float complex sum;
        volk_32fc_32f_dot_prod_32fc_u(&sum, in + self->at,
                                      self->taps + self->margin + phase * self->stride,
                                      (self->length + 15) / 16 * 16);
        out_re[made] = crealf(sum);
        out_im[made] = cimagf(sum);
        self->fraction += self->part;
        int carry = self->fraction >= self->parts;
        self->fraction -= carry * self->parts;
        self->at += self->whole + carry;
    }
    return made;
}

/* No library has a bank for a ratio such as 5 to 4, so each channel is mixed and filtered alone. */
void twin_channelise(const rt_channeliser *bank, const float *re, const float *im,
                     float *const *out_re, float *const *out_im, int at)
{
    enum {
        LONGEST = (RT_BANK_TAPS + 1) * RT_BANK_BRANCHES
    };
    static float complex in[RT_BANK_BATCH * RT_BANK_BRANCHES + LONGEST];
    const int branches = bank->branches, length = bank->reach - (RT_BANK_BATCH - 1) * branches;
    _Alignas(64) float taps[RT_BANK_PHASES][LONGEST] = {0}; /* as VOLK 2.5 needs them */
    for (int q = 0; q < bank->phases; q++)
        for (int p = 0; p < branches; p++)
            for (int t = 0; t < bank->filters[q][p].count; t++)
                taps[q][(bank->filters[q][p].first + t) * branches + p] =
                    bank->filters[q][p].taps[t];
    for (int c = 0; c < bank->channels; c++) {
        volk_32f_x2_interleave_32fc(in, re, im, bank->reach);
        for (int n = 0; c > 0 && n < bank->reach; n += branches)
            volk_32fc_x2_multiply_32fc_u(in + n, in + n, bank->turns[c], branches);
        for (int n = 0; n < RT_BANK_BATCH * bank->phases; n++) {
            float complex sum;
            volk_32fc_32f_dot_prod_32fc_u(&sum, in + n / bank->phases * branches,
                                          taps[n % bank->phases], (length + 15) / 16 * 16);
            out_re[c][at + n] = crealf(sum);
            out_im[c][at + n] = cimagf(sum);
        }
    }
}

/* No library covers it, so its twin is the way through floats. */
int twin_sum_int16(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS])
{
    (void)pairs, (void)steps, (void)level, (void)sums;
    return 0;
}

void twin_stream_append(rt_stream *stream, int count)
{
    _Alignas(64) float complex samples[RT_BLOCK + RT_STREAM_STEP];
    int from = rt_stream_index(stream, stream->summed) / RT_BLOCK, b = from;
    for (stream->end += count; stream->summed + RT_STREAM_STEP <= stream->end;
         stream->summed += RT_STREAM_STEP) {
        int before = (b - 1) * RT_BLOCK;
        volk_32f_x2_interleave_32fc(samples, stream->re + before, stream->im + before,
                                    RT_BLOCK + RT_STREAM_STEP);
        for (int n = RT_BLOCK; n <= RT_STREAM_STEP; n += RT_BLOCK, b++) {
            const float *parts = (const float *)(samples + n);
            float complex sum, lag;
            volk_32fc_accumulator_s32fc_a(&sum, samples + n, RT_BLOCK);
            volk_32fc_x2_conjugate_dot_prod_32fc_a(&lag, samples + n, samples + n - RT_BLOCK,
                                                   RT_BLOCK);
            volk_32f_x2_dot_prod_32f_a(&stream->energy[b], parts, parts, 2 * RT_BLOCK);
            stream->sum_re[b] = crealf(sum);
            stream->sum_im[b] = cimagf(sum);
            stream->lag_re[b] = crealf(lag);
            stream->lag_im[b] = cimagf(lag);
        }
    }
    remove_means(stream, from, b);
    find_periodicity(stream, from, b);
}
