/* Channels out of a wide stream, against tones and plain C in double precision; and skimming,
 * against the way through floats. */
#include "support/unit.h"

#include <string.h>

#include "base/units.h"
#include "frontend/skim.h"
#include "frontend/tuner.h"
#include "frontend/unpack.h"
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
    expect_channel_alone(40e6, (double[]){7e6}, 1, 0);
    expect_channel_alone(60e6, (double[]){0, -20e6}, 2, 1);
    for (int c = 0; c < CHANNELS; c++) {
        expect_channel_alone(100e6, (double[]){-30e6, -10e6, 10e6, 30e6}, CHANNELS, c);
        expect_channel_alone(320e6, (double[]){43e6, -97e6, 3e6, 123e6}, CHANNELS, c);
    }
}

static void channels_off_the_grid_share_no_bank(UNUSED void **state)
{
    const double cases[][3] = {{56e6, -10e6, 10e6}, {100e6, -25e6, 0}, {340e6, -10e6, 10e6}};
    for (int n = 0; n < RT_COUNT(cases); n++) {
        assert_true(rt_tuner_init(&tuner, cases[n][0], cases[n][1], NULL));
        assert_false(rt_tuner_widen(&tuner, cases[n] + 1, 2));
        rt_tuner_free(&tuner);
    }
}

/* Each channel is the resampler's filter, after a shift by its whole steps of 20 MHz. */
static void expect_plain_bank(int branches, __typeof__(rt_channelise) *channelise)
{
    static float in[2][2 * RT_BANK_BATCH * RT_BANK_BRANCHES + 8];
    static rt_channeliser bank;
    const double offsets_hz[] = {5e6, 25e6, -15e6, 45e6};
    const int batch = RT_BANK_BATCH * branches;
    rt_resampler filter;
    assert_true(rt_resampler_init(&filter, branches * RT_RATE_HZ, NULL));
    assert_true(rt_channeliser_init(&bank, &filter, offsets_hz, CHANNELS));
    fill_with_noise(in[0], RT_COUNT(in[0]), 0);
    fill_with_noise(in[1], RT_COUNT(in[1]), 0);
    for (int b = 0; b < 2; b++)
        channelise(&bank, in[0] + b * batch, in[1] + b * batch, out_re, out_im, b * RT_BANK_BATCH);
    for (int c = 0; c < CHANNELS; c++)
        for (int m = 0; m < 2 * RT_BANK_BATCH; m++) {
            double complex sum = 0;
            int first = (m + 1 - RT_BANK_DELAY) * branches - 1 - (filter.length / 2 - 1);
            for (int n = first < 0 ? 0 : first; n < first + filter.length; n++)
                sum += filter.taps[filter.margin + n - first] * CMPLX(in[0][n], in[1][n]) *
                       tone((offsets_hz[0] - offsets_hz[c]) / RT_RATE_HZ * (n + 1) / branches);
            assert_near(cabs(CMPLX(re[c][m], im[c][m]) - sum), 0, 1e-5);
        }
    rt_resampler_free(&filter);
}

static void the_bank_is_a_filter_for_each_channel(UNUSED void **state)
{
    for (int branches = 2; branches <= RT_BANK_BRANCHES; branches++) {
        expect_plain_bank(branches, rt_channelise);
        expect_plain_bank(branches, twin_channelise);
    }
}

/* Noise, with louder noise from `loud_at` for `loud_count` samples. Returns how many were skimmed.
 */
static int expect_same_stream(int amplitude, int loud_at, int loud_count, int loud, float calm)
{
    enum {
        COUNT = 48 * RT_STREAM_STEP
    };
    static rt_stream skimmed, plain;
    static float noise[2 * COUNT];
    static int16_t pairs[2 * COUNT];
    fill_with_noise(noise, 2 * COUNT, 0);
    for (int n = 0; n < 2 * COUNT; n++) {
        bool in_burst = n / 2 >= loud_at && n / 2 < loud_at + loud_count;
        pairs[n] = (int16_t)(4 * (int)(noise[n] * (float)(in_burst ? loud : amplitude) / 4));
    }
    pairs[2 * loud_at] = pairs[2 * loud_at + 1] = (int16_t)-loud;
    const roomtail_buffer buffer = {.samples = pairs};
    int taken = 0;
    for (rt_stream *s = &plain; s; s = s == &plain ? &skimmed : NULL) {
        rt_stream_restart(s);
        int at = rt_stream_index(s, 0), done = RT_STREAM_STEP;
        rt_levels levels = {.peak = rt_unpack(&buffer, 0, done, s->re + at, s->im + at).peak};
        rt_stream_append(s, done);
        if (s == &skimmed) {
            done += taken = rt_stream_skim(s, pairs + 2 * done, COUNT - done, calm, &levels);
            assert_true(levels.peak == rt_levels_of(pairs, done).peak);
            assert_int_equal(levels.bits & 7, 4);
        }
        rt_stream_fill(s);
        rt_unpack(&buffer, done, COUNT - done, s->re + at + done, s->im + at + done);
        rt_stream_append(s, COUNT - done);
    }
    assert_memory_equal(&skimmed, &plain, offsetof(rt_stream, hollow));
    return RT_STREAM_STEP + taken;
}

static void skimming_changes_no_bit_and_stops_only_before_what_may_clip(UNUSED void **state)
{
    const int all = 48 * RT_STREAM_STEP;
    assert_int_equal(expect_same_stream(724, 2047, 1, 728, 1), all);
    assert_int_equal(expect_same_stream(40, 700, 2000, 32000, 1), all);
    assert_int_equal(expect_same_stream(40, 127, 1, 30000, 1), all); /* in the block before */
    assert_between(expect_same_stream(724, 3000, 1, 32768, 1), 3000 - 8 * RT_STREAM_STEP, 3000);
    assert_between(expect_same_stream(40, 3000, 9, 68, 0.002F), 3000 - 8 * RT_STREAM_STEP, 3000);
}

/* With AVX-512, a single step goes through other code than two. */
static void steps_give_the_same_bits_alone_as_together(UNUSED void **state)
{
    enum {
        STEPS = 5,
        BLOCKS = RT_STREAM_STEP / RT_BLOCK,
        COUNT = RT_BLOCK + STEPS * RT_STREAM_STEP,
    };
    static float noise[2 * COUNT], sums[2][RT_SUMS][STEPS * BLOCKS];
    static int16_t pairs[2 * COUNT];
    fill_with_noise(noise, 2 * COUNT, 0);
    for (int kernel = 0; kernel < 3; kernel++) {
        for (int n = 0; n < 2 * COUNT; n++)
            pairs[n] = (int16_t)(noise[n] * (kernel == 2 ? 700 : 30000));
        float results[2] = {0};
        for (int alone = 0, steps = STEPS; alone < 2; alone++, steps = 1)
            for (int step = 0; step < STEPS; step += steps) {
                float *to[RT_SUMS];
                for (int k = 0; k < RT_SUMS; k++)
                    to[k] = sums[alone][k] + step * BLOCKS;
                int at = RT_BLOCK + step * RT_STREAM_STEP;
                if (kernel == 0)
                    rt_sum_floats(noise + at, noise + COUNT + at, steps, to);
                else if (kernel == 1)
                    results[alone] = fmaxf(results[alone], rt_sum_pairs(pairs + 2 * at, steps, to));
                else
                    results[alone] += (float)rt_skim(pairs + 2 * at, steps, 1, to);
            }
        assert_true(results[0] == results[1]);
        assert_true(sums[0][2][0] > 0);
        assert_memory_equal(sums[0], sums[1], sizeof sums[0]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tuning_keeps_each_channel_alone),
        cmocka_unit_test(channels_off_the_grid_share_no_bank),
        cmocka_unit_test(the_bank_is_a_filter_for_each_channel),
        cmocka_unit_test(skimming_changes_no_bit_and_stops_only_before_what_may_clip),
        cmocka_unit_test(steps_give_the_same_bits_alone_as_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
