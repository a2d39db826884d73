#include "frontend/tuner.h"

#include <volk/volk.h>

#include "base/simd.h"
#include "base/units.h"
#include "theory/numerology.h"

/* 25 µs. What the receiver finds in one piece can spare the filter the next. */
static const int PIECE_OUTPUTS = 512;

/* Over so many outputs, a frame's power scatters by about an eighth. Another frame that could be
 * read through it would double it. */
static const int POWER_WINDOW = 128;
static const float STEADY = 0.5F;

bool rt_tuner_init(rt_tuner *tuner, double rate_hz, double offset_hz, roomtail_error *error)
{
    tuner->cycles_per_sample = -offset_hz / rate_hz;
    tuner->turn = cexp(I * RT_TWO_PI * tuner->cycles_per_sample * RT_MIXER_BLOCK);
    rt_mixer_init(&tuner->mixer, tuner->cycles_per_sample);
    if (!rt_resampler_init(&tuner->resampler, rate_hz, error))
        return false;
    tuner->banked = rt_channeliser_init(&tuner->bank, &tuner->resampler, &offset_hz, 1);
    return true;
}

bool rt_tuner_widen(rt_tuner *tuner, const double *offsets_hz, int count)
{
    return rt_channeliser_init(&tuner->bank, &tuner->resampler, offsets_hz, count);
}

static bool mixes(const rt_tuner *tuner)
{
    return tuner->cycles_per_sample != 0 || tuner->bank.channels > 1;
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
    /* So that the mixer's blocks are aligned, or else the filter's batches. */
    tuner->resampler.at = mixes(tuner) ? -lead & (RT_WIDE_LANES - 1) : 0;
    append_zeros(tuner, tuner->resampler.at + lead);
    tuner->mixed = tuner->count;
    tuner->blocks = 0;
    tuner->body = (rt_unread_body){0};
    int inputs = (int)fmin(rt_resampler_inputs(&tuner->resampler, PIECE_OUTPUTS), RT_TUNER_PIECE);
    int batch = tuner->banked ? RT_BANK_BATCH * tuner->bank.branches : 1;
    tuner->piece = (inputs + batch - 1) / batch * batch + tuner->resampler.length +
                   mixes(tuner) * RT_MIXER_BLOCK;
    tuner->piece += -tuner->piece & (RT_LANES - 1);
    tuner->phasor = 1;
    tuner->offset = rt_dc_value(&tuner->dc);
}

/* `count` is a multiple of RT_WIDE_LANES. Four sums keep the multiplier busy. */
RT_KERNEL static float energy_of(const float *re, const float *im, int count)
{
    rt_lanes sums[4] = {0};
    for (int n = 0; n < count; n += RT_WIDE_LANES)
        for (int k = 0; k < 4; k++) {
            rt_lanes values = rt_load((k % 2 ? im : re) + n + k / 2 * RT_LANES);
            sums[k] += values * values;
        }
    return rt_sum((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static void measure_dc(rt_dc *dc, const float *re, const float *im)
{
    float sums[2];
    volk_32f_accumulator_s32f_u(&sums[0], re, RT_MIXER_BLOCK);
    volk_32f_accumulator_s32f_u(&sums[1], im, RT_MIXER_BLOCK);
    float complex mean = CMPLXF(sums[0], sums[1]) / RT_MIXER_BLOCK;
    float variance = energy_of(re, im, RT_MIXER_BLOCK) / RT_MIXER_BLOCK - rt_power(mean);
    if (variance > 0)
        rt_dc_add(dc, mean, variance);
}

/* DC goes first: the mixer would turn it into a tone, perhaps inside the channel. */
static void mix_next(rt_tuner *tuner, int count)
{
    float *re = tuner->re + tuner->mixed, *im = tuner->im + tuner->mixed;
    /* DC changes slowly, so after the first blocks one in eight is enough. */
    tuner->blocks += tuner->blocks < 71 ? 1 : -7U;
    if (count == RT_MIXER_BLOCK && tuner->blocks <= 64) {
        measure_dc(&tuner->dc, re, im);
        tuner->offset = rt_dc_value(&tuner->dc);
    }
    double complex now = tuner->phasor;
    rt_mix(&tuner->mixer, re, im, count, tuner->offset, (float complex)now);
    /* A step of Newton's keeps its size at 1. Only the last block of a run is short. */
    double size = creal(now) * creal(now) + cimag(now) * cimag(now);
    tuner->phasor = now * tuner->turn * (1.5 - 0.5 * size);
    tuner->mixed += count;
}

/* Makes the outputs whose inputs have all been mixed, and returns their number. */
static int filter(rt_tuner *tuner, float *const *out_re, float *const *out_im)
{
    const rt_channeliser *bank = &tuner->bank;
    int made = 0, *at = &tuner->resampler.at;
    if (!tuner->banked)
        return rt_resample(&tuner->resampler, tuner->re, tuner->im, tuner->mixed, *out_re, *out_im);
    for (; *at + bank->reach <= tuner->mixed; *at += RT_BANK_BATCH * bank->branches) {
        rt_channelise(bank, tuner->re + *at, tuner->im + *at, out_re, out_im, made);
        made += RT_BANK_BATCH * bank->phases;
    }
    return made;
}

static bool keeps_power(const rt_tuner *tuner, int inputs)
{
    const int window = rt_resampler_inputs(&tuner->resampler, POWER_WINDOW) & -RT_WIDE_LANES;
    const float wanted = tuner->body.power * (float)window;
    for (int done = 0; done < inputs; done += window) {
        int at = tuner->resampler.at + (done + window < inputs ? done : inputs - window);
        if (!(fabsf(energy_of(tuner->re + at, tuner->im + at, window) - wanted) < STEADY * wanted))
            return false;
    }
    return true;
}

/* Returns the outputs that were left out, or 0 if the filter is needed. */
static int skip_body(rt_tuner *tuner)
{
    if (tuner->body.outputs <= 0 || tuner->body.power == 0)
        return 0;
    rt_resampler *resampler = &tuner->resampler;
    int ready = rt_resampler_outputs(resampler, tuner->mixed - resampler->at - resampler->length);
    int outputs = (ready < tuner->body.outputs ? ready : (int)tuner->body.outputs) & -RT_FFT;
    while (tuner->banked && outputs % tuner->bank.phases) /* it starts on a whole period */
        outputs -= RT_FFT;
    if (outputs < POWER_WINDOW)
        return 0;
    if (!keeps_power(tuner, rt_resampler_inputs(resampler, outputs) + resampler->length)) {
        tuner->body.power = 0;
        return 0;
    }
    rt_resampler_skip(resampler, outputs);
    return outputs;
}

static void drop_used(rt_tuner *tuner)
{
    int used = tuner->resampler.at / RT_WIDE_LANES * RT_WIDE_LANES;
    tuner->resampler.at -= used;
    tuner->count -= used;
    tuner->mixed -= used;
    memmove(tuner->re, tuner->re + used, tuner->count * sizeof(float));
    memmove(tuner->im, tuner->im + used, tuner->count * sizeof(float));
}

int rt_tuner_lacks(const rt_tuner *tuner)
{
    return tuner->resampler.at + tuner->piece - tuner->count;
}

int rt_tuner_execute(rt_tuner *tuner, int fresh, float *const *out_re, float *const *out_im)
{
    tuner->count += fresh;
    if (!mixes(tuner))
        tuner->mixed = tuner->count;
    while (tuner->count - tuner->mixed >= RT_MIXER_BLOCK)
        mix_next(tuner, RT_MIXER_BLOCK);
    if (rt_tuner_lacks(tuner) > 0)
        return 0;
    tuner->body.skipped = skip_body(tuner);
    int made = tuner->body.skipped ? 0 : filter(tuner, out_re, out_im);
    drop_used(tuner);
    return made;
}

int rt_tuner_flush(rt_tuner *tuner, float *const *out_re, float *const *out_im)
{
    const rt_channeliser *bank = &tuner->bank;
    const int half = tuner->resampler.length / 2;
    const int left = tuner->count - tuner->resampler.at - (half - 1);
    mix_next(tuner, tuner->count - tuner->mixed);
    append_zeros(tuner, tuner->banked ? bank->reach : half);
    tuner->mixed = tuner->count;
    int made = filter(tuner, out_re, out_im);
    return tuner->banked ? (left * bank->phases + bank->branches - 1) / bank->branches : made;
}

void rt_tuner_free(rt_tuner *tuner)
{
    rt_resampler_free(&tuner->resampler);
}
