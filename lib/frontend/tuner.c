#include "frontend/tuner.h"

#include <volk/volk.h>

#include "base/simd.h"
#include "base/units.h"

bool rt_tuner_init(rt_tuner *tuner, double rate_hz, double offset_hz, roomtail_error *error)
{
    tuner->cycles_per_sample = -offset_hz / rate_hz;
    rt_mixer_init(&tuner->mixer, tuner->cycles_per_sample);
    return rt_resampler_init(&tuner->resampler, rate_hz, error);
}

static void append_zeros(rt_tuner *tuner, int count)
{
    memset(tuner->re + tuner->count, 0, count * sizeof(float));
    memset(tuner->im + tuner->count, 0, count * sizeof(float));
    tuner->count += count;
}

void rt_tuner_restart(rt_tuner *tuner)
{
    tuner->count = tuner->resampler.fraction = 0;
    int lead = tuner->resampler.length / 2 - 1;
    tuner->resampler.at = -lead & (RT_WIDE_LANES - 1); /* so that the blocks are aligned */
    append_zeros(tuner, tuner->resampler.at + lead);
    tuner->mixed = tuner->count;
    tuner->cycles = tuner->blocks = 0;
}

static void measure_dc(rt_dc *dc, const float *re, const float *im)
{
    float sums[2], energies[2];
    for (int part = 0; part < 2; part++) {
        const float *values = part ? im : re;
        volk_32f_accumulator_s32f_u(&sums[part], values, RT_MIXER_BLOCK);
        volk_32f_x2_dot_prod_32f_u(&energies[part], values, values, RT_MIXER_BLOCK);
    }
    float complex mean = CMPLXF(sums[0], sums[1]) / RT_MIXER_BLOCK;
    float variance = (energies[0] + energies[1]) / RT_MIXER_BLOCK - rt_power(mean);
    if (variance > 0)
        rt_dc_add(dc, mean, variance);
}

/* DC goes first: the mixer would turn it into a tone, perhaps inside the channel. */
static void mix_next(rt_tuner *tuner, int count)
{
    float *re = tuner->re + tuner->mixed, *im = tuner->im + tuner->mixed;
    /* DC changes slowly, so after the first blocks one in eight is enough. */
    tuner->blocks += tuner->blocks < 71 ? 1 : -7U;
    if (count == RT_MIXER_BLOCK && tuner->blocks <= 64)
        measure_dc(&tuner->dc, re, im);
    float angle = RT_TWO_PI * tuner->cycles;
    rt_mix(&tuner->mixer, re, im, count, rt_dc_value(&tuner->dc), cosf(angle) + I * sinf(angle));
    tuner->cycles += tuner->cycles_per_sample * count;
    tuner->cycles -= floor(tuner->cycles);
    tuner->mixed += count;
}

int rt_tuner_execute(rt_tuner *tuner, int fresh, float *out_re, float *out_im)
{
    tuner->count += fresh;
    if (tuner->cycles_per_sample == 0)
        tuner->mixed = tuner->count;
    while (tuner->count - tuner->mixed >= RT_MIXER_BLOCK)
        mix_next(tuner, RT_MIXER_BLOCK);
    int made = rt_resample(&tuner->resampler, tuner->re, tuner->im, tuner->mixed, out_re, out_im);

    int used = tuner->resampler.at / RT_WIDE_LANES * RT_WIDE_LANES;
    tuner->resampler.at -= used;
    tuner->count -= used;
    tuner->mixed -= used;
    memmove(tuner->re, tuner->re + used, tuner->count * sizeof(float));
    memmove(tuner->im, tuner->im + used, tuner->count * sizeof(float));
    return made;
}

int rt_tuner_flush(rt_tuner *tuner, float *out_re, float *out_im)
{
    mix_next(tuner, tuner->count - tuner->mixed);
    append_zeros(tuner, tuner->resampler.length / 2);
    tuner->mixed = tuner->count;
    return rt_tuner_execute(tuner, 0, out_re, out_im);
}

void rt_tuner_free(rt_tuner *tuner)
{
    rt_resampler_free(&tuner->resampler);
}
