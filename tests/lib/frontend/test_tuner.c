/* Channels out of a wide stream, against tones, plain C in double precision, and the kernels' twins
 * from VOLK or liquid-dsp. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "frontend/tuner.h"
#include "support/twins/twins.h"
#include "support/uniform.h"

enum {
    CHANNELS = 4,
    PIECE = 1001,
};

static rt_tuner tuner;
static float re[CHANNELS][RT_TUNER_SIZE], im[CHANNELS][RT_TUNER_SIZE];
static float *const out_re[] = {re[0], re[1], re[2], re[3]};
static float *const out_im[] = {im[0], im[1], im[2], im[3]};

static double complex tone(double cycles)
{
    return cexp(I * RT_TWO_PI * cycles);
}

/* A tone on the outermost subcarrier of channel `c` comes out as it would be sampled at 20 MS/s.
 * DC, which may lie in the channel, and a neighbour's nearest subcarrier do not. */
static void expect_channel_alone(double rate_hz, const double *offsets_hz, int count, int c)
{
    const double wanted_hz = 8.125e6, neighbour_hz = -11.875e6;
    assert_true(rt_tuner_init(&tuner, rate_hz, offsets_hz[0], NULL));
    assert_true(count == 1 || rt_tuner_widen(&tuner, offsets_hz, count));
    rt_tuner_restart(&tuner);
    int in = 0, out = 0;
    double worst = 0;
    for (int piece = 0; piece < 40; piece++) {
        for (int n = 0; n < PIECE; n++, in++) {
            double complex sample = 0.5 + tone((offsets_hz[c] + wanted_hz) * in / rate_hz) +
                                    tone((offsets_hz[c] + neighbour_hz) * in / rate_hz);
            tuner.re[tuner.count + n] = creal(sample);
            tuner.im[tuner.count + n] = cimag(sample);
        }
        int made = rt_tuner_execute(&tuner, PIECE, out_re, out_im);
        for (int n = 0; n < made; n++, out++) {
            double complex want = tone(wanted_hz * out / RT_RATE_HZ);
            worst = piece < 20 ? 0 : fmax(worst, cabs(CMPLX(re[c][n], im[c][n]) - want));
        }
    }
    out += rt_tuner_flush(&tuner, out_re, out_im);
    assert_near(out, in * RT_RATE_HZ / rate_hz, tuner.banked ? 1 : 5);
    assert_between(20 * log10(worst), -100, -55);
    rt_tuner_free(&tuner);
}

static void tuning_keeps_each_channel_alone(UNUSED void **state)
{
    expect_channel_alone(56e6, (double[]){7e6}, 1, 0);
    expect_channel_alone(25e6, (double[]){-0.5e6}, 1, 0);
    expect_channel_alone(61.44e6, (double[]){-7e6}, 1, 0);
    expect_channel_alone(40e6, (double[]){7e6}, 1, 0);
    expect_channel_alone(60e6, (double[]){0, -20e6}, 2, 1);
    expect_channel_alone(56e6, (double[]){-10e6, 10e6}, 2, 1);
    for (int c = 0; c < CHANNELS; c++) {
        expect_channel_alone(100e6, (double[]){-30e6, -10e6, 10e6, 30e6}, CHANNELS, c);
        expect_channel_alone(320e6, (double[]){43e6, -97e6, 3e6, 123e6}, CHANNELS, c);
    }
}

/* A tone of power 1 stands for a body, and grows to `later_power` half way. The outputs that are
 * made must be those of their instants, whatever was left out. Returns the share that was. */
static double share_left_out(double rate_hz, double offset_hz, double later_power)
{
    const double tone_hz = 3.3e6;
    const int body_from = 4000, body_to = 24000, step_at = 14000, all = 28000;
    tuner.dc = (rt_dc){0};
    assert_true(rt_tuner_init(&tuner, rate_hz, offset_hz, NULL));
    rt_tuner_restart(&tuner);
    tuner.body.power = 1;
    int in = 0, out = 0, skipped = 0;
    while (out < all) {
        int count = rt_tuner_lacks(&tuner) < PIECE ? rt_tuner_lacks(&tuner) : PIECE;
        for (int n = 0; n < count; n++, in++) {
            double size = in * RT_RATE_HZ / rate_hz < step_at ? 1 : sqrt(later_power);
            double complex sample = size * tone((offset_hz + tone_hz) * in / rate_hz);
            tuner.re[tuner.count + n] = creal(sample);
            tuner.im[tuner.count + n] = cimag(sample);
        }
        tuner.body.outputs = out < body_from ? 0 : body_to - out;
        tuner.body.skipped = 0;
        int made = rt_tuner_execute(&tuner, count, out_re, out_im);
        out += tuner.body.skipped;
        skipped += tuner.body.skipped;
        assert_true(!tuner.body.skipped || out <= (later_power == 1 ? body_to : step_at + 128));
        for (int n = 0; n < made; n++, out++) {
            double complex want =
                (out < step_at ? 1 : sqrt(later_power)) * tone(tone_hz * out / RT_RATE_HZ);
            if (out > body_from / 2 && abs(out - step_at) > 20)
                assert_near(cabs(CMPLX(re[0][n], im[0][n]) - want), 0, 0.01);
        }
    }
    rt_tuner_free(&tuner);
    return (double)skipped / (body_to - body_from);
}

static void an_unread_body_is_left_out_until_its_power_changes(UNUSED void **state)
{
    const double cases[][2] = {{25e6, 0}, {24e6, 0}, {30.72e6, -4e6}, {56e6, 10e6}, {100e6 / 3, 0}};
    for (int n = 0; n < RT_COUNT(cases); n++) {
        assert_between(share_left_out(cases[n][0], cases[n][1], 1), 0.9, 1);
        assert_between(share_left_out(cases[n][0], cases[n][1], 2), 0.4, 0.51);
        assert_between(share_left_out(cases[n][0], cases[n][1], 0.1), 0.4, 0.51);
    }
}

/* At 240 MS/s a piece is two batches, and so the longest. */
static void a_run_may_end_just_short_of_a_piece(UNUSED void **state)
{
    const double rates_hz[] = {25e6, 240e6, 320e6, 340e6};
    for (int r = 0; r < RT_COUNT(rates_hz); r++) {
        assert_true(rt_tuner_init(&tuner, rates_hz[r], 1e6, NULL));
        rt_tuner_restart(&tuner);
        int fresh = rt_tuner_lacks(&tuner) - 1;
        assert_int_equal(rt_tuner_execute(&tuner, fresh, out_re, out_im), 0);
        assert_near(rt_tuner_flush(&tuner, out_re, out_im), fresh * RT_RATE_HZ / rates_hz[r], 5);
        assert_between(tuner.count, fresh, RT_TUNER_SIZE - RT_WIDE_LANES);
        rt_tuner_free(&tuner);
    }
}

static void channels_off_the_grid_share_no_bank(UNUSED void **state)
{
    const double cases[][3] = {{61.44e6, -10e6, 10e6}, {100e6, -25e6, 0}, {340e6, -10e6, 10e6}};
    for (int n = 0; n < RT_COUNT(cases); n++) {
        assert_true(rt_tuner_init(&tuner, cases[n][0], cases[n][1], NULL));
        assert_false(rt_tuner_widen(&tuner, cases[n] + 1, 2));
        rt_tuner_free(&tuner);
    }
}

/* Each channel is the resampler's filter, after a shift by its whole steps of 20 MHz. */
static void expect_plain_bank(int branches, int phases, __typeof__(rt_channelise) *channelise)
{
    static float in[2][RT_TUNER_HISTORY];
    static rt_channeliser bank;
    const double offsets_hz[] = {5e6, 25e6, -15e6, 45e6}, rate_hz = RT_RATE_HZ * branches / phases;
    rt_resampler filter;
    assert_true(rt_resampler_init(&filter, rate_hz, NULL));
    assert_true(rt_channeliser_init(&bank, &filter, offsets_hz, CHANNELS));
    fill_with_noise(in[0], RT_COUNT(in[0]), 0);
    fill_with_noise(in[1], RT_COUNT(in[1]), 0);
    channelise(&bank, in[0], in[1], out_re, out_im, 0);
    for (int c = 0; c < CHANNELS; c++)
        for (int m = 0; m < RT_BANK_BATCH * phases; m++) {
            const float *taps = filter.taps + filter.margin + m * branches % phases * filter.stride;
            const int first = m * branches / phases, instant_0 = filter.length / 2 - 1;
            double complex sum = 0;
            for (int n = first; n < first + filter.length; n++)
                sum += taps[n - first] * CMPLX(in[0][n], in[1][n]) *
                       tone((offsets_hz[0] - offsets_hz[c]) / rate_hz * (n - instant_0));
            assert_near(cabs(CMPLX(re[c][m], im[c][m]) - sum), 0, 1e-5);
        }
    rt_resampler_free(&filter);
}

static void the_bank_is_a_filter_for_each_channel(UNUSED void **state)
{
    const int ratios[][2] = {{2, 1}, {3, 1}, {5, 1},  {16, 1}, {3, 2}, {5, 2},
                             {5, 4}, {6, 5}, {14, 5}, {16, 5}, {9, 8}, {15, 8}};
    for (int n = 0; n < RT_COUNT(ratios); n++) {
        expect_plain_bank(ratios[n][0], ratios[n][1], rt_channelise);
        expect_plain_bank(ratios[n][0], ratios[n][1], twin_channelise);
    }
}

static void mixing_at_odd_lengths(UNUSED void **state)
{
    static rt_mixer mixer;
    const float complex dc = CMPLXF(0.3, -0.1), start = cexpf(2 * I);
    rt_mixer_init(&mixer, -0.123);
    for (int count = RT_MIXER_BLOCK; count > 0; count -= 17) {
        float in[2][RT_MIXER_BLOCK], out[2][RT_MIXER_BLOCK];
        fill_with_noise(in[0], RT_MIXER_BLOCK, 0);
        fill_with_noise(in[1], RT_MIXER_BLOCK, 0);
        for (int twin = 0; twin < 2; twin++) {
            memcpy(out, in, sizeof out);
            (twin ? twin_mix : rt_mix)(&mixer, out[0], out[1], count, dc, start);
            for (int n = 0; n < RT_MIXER_BLOCK; n++) {
                double complex want = CMPLX(in[0][n], in[1][n]);
                want = n < count ? (want - dc) * cexp(I * (2 - RT_TWO_PI * 0.123 * n)) : want;
                assert_near(cabs(CMPLX(out[0][n], out[1][n]) - want), 0, 1e-5);
            }
        }
    }
}

static void expect_plain_filter(rt_resampler resampler, __typeof__(rt_resample) *resample)
{
    enum {
        COUNT = 777
    };
    _Alignas(64) float in_i[COUNT + 15], in_q[COUNT + 15], out_i[COUNT], out_q[COUNT];
    fill_with_noise(in_i, COUNT + 15, 0);
    fill_with_noise(in_q, COUNT + 15, 0);
    int made = resample(&resampler, in_i, in_q, COUNT, out_i, out_q);
    assert_true(made > 50);
    for (int64_t n = 0; n < made; n++) {
        int64_t at = n * resampler.whole + n * resampler.part / resampler.parts;
        int64_t phase = n * resampler.part % resampler.parts * resampler.phases / resampler.parts;
        const float *taps = resampler.taps + resampler.margin + phase * resampler.stride;
        double complex sum = 0;
        for (int k = 0; k < resampler.length; k++)
            sum += taps[k] * CMPLX(in_i[at + k], in_q[at + k]);
        assert_near(cabs(CMPLX(out_i[n], out_q[n]) - sum), 0, 1e-5);
    }
}

static void resampling_at_every_width(UNUSED void **state)
{
    const double rates_hz[] = {20e6, 25e6, 28e6, 30.72e6, 33333333, 40e6, 56e6, 61.44e6, 100e6};
    for (int r = 0; r < RT_COUNT(rates_hz); r++) {
        rt_resampler resampler;
        assert_true(rt_resampler_init(&resampler, rates_hz[r], NULL));
        expect_plain_filter(resampler, twin_resample);
        expect_plain_filter(resampler, rt_resample);
        resampler.wide = false;
        expect_plain_filter(resampler, rt_resample);
        rt_resampler_free(&resampler);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tuning_keeps_each_channel_alone),
        cmocka_unit_test(an_unread_body_is_left_out_until_its_power_changes),
        cmocka_unit_test(a_run_may_end_just_short_of_a_piece),
        cmocka_unit_test(channels_off_the_grid_share_no_bank),
        cmocka_unit_test(the_bank_is_a_filter_for_each_channel),
        cmocka_unit_test(mixing_at_odd_lengths),
        cmocka_unit_test(resampling_at_every_width),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
