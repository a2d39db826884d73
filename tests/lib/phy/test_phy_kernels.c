/* The receiver's vector kernels, each against plain C in double precision, and those of our own
 * against their twins from VOLK or liquid-dsp too. The processor decides which version runs;
 * .ci/processors emulates the others. */
#include "support/unit.h"

#include <stdlib.h>

#include "base/simd.h"
#include "base/units.h"
#include "frontend/spectrum.h"
#include "frontend/tuner.h"
#include "frontend/unpack.h"
#include "phy/mode.h"
#include "phy/viterbi.h"
#include "support/twins/twins.h"
#include "support/uniform.h"

static rt_stream stream;

static double complex stream_at(int index)
{
    return CMPLX(stream.re[index], stream.im[index]);
}

static void fill_stream(int count, void (*append)(rt_stream *, int))
{
    rt_stream_restart(&stream);
    fill_with_noise(stream.re + RT_STREAM_HISTORY, count, 0.3F);
    fill_with_noise(stream.im + RT_STREAM_HISTORY, count, -0.1F);
    append(&stream, count);
}

static void sums_across_lanes(UNUSED void **state)
{
    float values[RT_LANES * RT_LANES];
    rt_lanes rows[RT_LANES];
    fill_with_noise(values, RT_COUNT(values), 0);
    memcpy(rows, values, sizeof rows);
    double squares = 0;
    for (int n = 0; n < RT_LANES; n++) {
        double sum = 0;
        for (int k = 0; k < RT_LANES; k++) {
            sum += rows[n][k];
            squares += rows[n][k] * rows[n][k];
        }
        assert_near(rt_sum(rows[n]), sum, 1e-5);
        assert_near(rt_sum_each(rows)[n], sum, 1e-5);
    }
    assert_near(rt_dot(values, values, RT_COUNT(values)), squares, 1e-4);
}

static void unpacking_at_odd_lengths(UNUSED void **state)
{
    float floats[2 * 70], re[70], im[70];
    int16_t integers[2 * 70];
    for (int count = 1; count < 69; count++) {
        fill_with_noise(floats, RT_COUNT(floats), 0);
        floats[2 * count + 1] = count % 3 ? floats[2 * count + 1] : -1; /* -32768 has no opposite */
        float peak = 0;
        for (int n = 0; n < RT_COUNT(floats); n++) {
            integers[n] = (int16_t)(floats[n] * 32768);
            floats[n] = (float)integers[n] / 32768;
            peak = n >= 2 && n < 2 + 2 * count ? fmaxf(peak, fabsf(floats[n])) : peak;
        }
        const roomtail_buffer buffers[] = {{.samples = integers, .format = ROOMTAIL_CI16},
                                           {.samples = floats, .format = ROOMTAIL_CF32}};
        for (int b = 0; b < RT_COUNT(buffers); b++) {
            re[count] = im[count] = 7;
            assert_near(rt_unpack(&buffers[b], 1, count, re, im).peak, peak, 0);
            for (int n = 0; n <= count; n++) {
                assert_near(re[n], n < count ? floats[2 + 2 * n] : 7, 0);
                assert_near(im[n], n < count ? floats[3 + 2 * n] : 7, 0);
            }
        }
    }
}

/* Of a block with the one `back` blocks before, each less its own mean. */
static double complex plain_product(int block, int back)
{
    double complex product = 0, now = 0, then = 0;
    for (int n = block * RT_BLOCK; n < (block + 1) * RT_BLOCK; n++) {
        product += stream_at(n) * conj(stream_at(n - back * RT_BLOCK));
        now += stream_at(n);
        then += stream_at(n - back * RT_BLOCK);
    }
    return product - now * conj(then) / RT_BLOCK;
}

static double plain_periodicity(int block, int blocks)
{
    double complex lag = 0, energy = 0;
    for (int b = block - blocks + 1; b <= block; b++) {
        lag += plain_product(b, 1);
        energy += (plain_product(b, 0) + plain_product(b - 1, 0)) / 2;
    }
    return pow(cabs(lag / energy), 2);
}

static void expect_plain_sums(void (*append)(rt_stream *, int))
{
    fill_stream(1111, append);
    assert_int_equal(stream.summed, 1024);
    for (int b = RT_STREAM_HISTORY / RT_BLOCK; b < (RT_STREAM_HISTORY + 1024) / RT_BLOCK; b++) {
        assert_near(stream.energy[b], creal(plain_product(b, 0)), 1e-4);
        assert_near(cabs(CMPLX(stream.lag_re[b], stream.lag_im[b]) - plain_product(b, 1)), 0, 1e-4);
        assert_near(stream.periodicity[b], plain_periodicity(b, RT_WINDOW_BLOCKS), 1e-5);
        assert_near(stream.sharpness[b], plain_periodicity(b, 1), 1e-5);
    }
}

static void block_sums_and_periodicity(UNUSED void **state)
{
    expect_plain_sums(rt_stream_append);
    expect_plain_sums(twin_stream_append);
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

static void derotation_transform_and_products(UNUSED void **state)
{
    rt_fft forward, backward;
    rt_symbol spectrum, turned, read, samples, ramp, product;
    assert_true(rt_fft_init(&forward, RT_FFT, FFTW_FORWARD, NULL));
    assert_true(rt_fft_init(&backward, RT_FFT, FFTW_BACKWARD, NULL));
    fill_stream(300, rt_stream_append);
    rt_reader reader = {&stream, &forward, .dc = CMPLXF(0.3, -0.1), .scale = 2, .origin = 5};
    rt_reader_tune(&reader, 0.0137);
    rt_read_spectrum(&reader, 101, 0, 0, &spectrum);
    rt_read_spectrum(&reader, 101, 0.4, 1.5, &turned);
    rt_transform(&backward, &spectrum, &samples);
    rt_read_samples(&reader, 101, &read);
    rt_phase_ramp(-40.3, 0.77, &ramp);
    product = spectrum;
    rt_multiply(&product, &ramp);

    double complex plain[RT_FFT], correlation = 0;
    for (int n = 0; n < RT_FFT; n++) {
        plain[n] = 2 * (stream_at(RT_STREAM_HISTORY + 101 + n) - reader.dc) *
                   cexp(-I * RT_TWO_PI * 0.0137 * (101 + n - 5));
        assert_near(cabs(samples.at[n] - plain[n]), 0, 1e-4);
        assert_near(cabs(read.at[n] - plain[n]), 0, 1e-4);
    }
    for (int k = 0; k < RT_FFT; k++) {
        double complex bin = 0, turn = cexp(I * (-40.3 + 0.77 * k));
        for (int n = 0; n < RT_FFT; n++)
            bin += plain[n] * cexp(-I * RT_TWO_PI * (k - RT_CENTRE) * n / RT_FFT) / 8;
        assert_near(cabs(spectrum.at[k] - bin), 0, 1e-4);
        assert_near(cabs(product.at[k] - bin * turn), 0, 1e-4);
        double complex back = cexp(I * (RT_TWO_PI * 1.5 * (k - RT_CENTRE) / RT_FFT - 0.4));
        assert_near(cabs(turned.at[k] - bin * back), 0, 1e-4);
        correlation += k >= 8 ? bin * conj(turn) : 0;
    }
    assert_near(cabs(rt_correlate(&spectrum, &ramp, 8) - correlation), 0, 1e-3);
    rt_fft_free(&forward);
    rt_fft_free(&backward);
}

static void expect_plain_filter(rt_resampler resampler, __typeof__(rt_resample) *resample)
{
    enum {
        COUNT = 777
    };
    _Alignas(64) float re[COUNT + 15], im[COUNT + 15], out_re[COUNT], out_im[COUNT];
    fill_with_noise(re, COUNT + 15, 0);
    fill_with_noise(im, COUNT + 15, 0);
    int made = resample(&resampler, re, im, COUNT, out_re, out_im);
    assert_true(made > 50);
    for (int64_t n = 0; n < made; n++) {
        int64_t at = n * resampler.whole + n * resampler.part / resampler.parts;
        int64_t phase = n * resampler.part % resampler.parts * resampler.phases / resampler.parts;
        const float *taps = resampler.taps + resampler.margin + phase * resampler.stride;
        double complex sum = 0;
        for (int k = 0; k < resampler.length; k++)
            sum += taps[k] * CMPLX(re[at + k], im[at + k]);
        assert_near(cabs(CMPLX(out_re[n], out_im[n]) - sum), 0, 1e-5);
    }
}

static void resampling_at_every_width(UNUSED void **state)
{
    const double rates_hz[] = {20e6, 25e6, 30.72e6, 33333333, 40e6, 56e6, 61.44e6, 100e6};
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

/* Each soft bit has the sign of the nearest point's bit, which mapping it back confirms. */
static void demapping_finds_the_nearest_point(UNUSED void **state)
{
    static rt_modes modes;
    rt_modes_init(&modes);
    for (int m = 0; m < 4 * RT_MODES; m++) {
        const rt_mode *mode = &(m / RT_MODES % 2 ? modes.ht : modes.legacy)[m % RT_MODES];
        rt_symbol points, nearest;
        float gain[RT_FFT];
        int16_t soft[2 * RT_MOST_DATA_BITS];
        uint8_t coded[2 * RT_MOST_DATA_BITS];
        fill_with_noise((float *)points.at, 2 * RT_FFT, 0);
        fill_with_noise(gain, RT_FFT, 2);
        (m < 2 * RT_MODES ? rt_mode_demap : twin_mode_demap)(mode, &points, gain, soft);
        for (int n = 0; n < 2 * mode->data_bits; n++)
            coded[n] = soft[n] > 0;
        rt_mode_map(mode, coded, &nearest);
        const double half_step[] = {0,         1, sqrt(0.5),     0,
                                    sqrt(0.1), 0, sqrt(1 / 42.0)}; /* 17.3.5.8 */
        for (int n = 0; n < mode->carriers; n++) {
            int k = mode->entry[n];
            double complex error = points.at[k] / gain[k] - nearest.at[k];
            assert_near(creal(error), 0, 1.04 * half_step[mode->depth]);
            assert_near(cimag(error), 0, 1.04 * half_step[mode->depth]);
        }
    }
}

/* The best agreement that any input reaches, by 17.3.5.6's generators, with the newest bit on top.
 */
static long plain_viterbi(const int16_t *soft, int count, bool terminated)
{
    long metrics[64], next[64], best = 0;
    for (int state = 0; state < 64; state++)
        metrics[state] = state ? INT32_MIN : 0;
    for (int step = 0; step < count; step++) {
        for (int bits = 0; bits < 128; bits++) {
            long metric = metrics[bits & 63] +
                          (__builtin_parity(bits & 0133) ? 1 : -1) * soft[2 * step] +
                          (__builtin_parity(bits & 0171) ? 1 : -1) * soft[2 * step + 1];
            next[bits / 2] = bits % 2 == 0 || metric > next[bits / 2] ? metric : next[bits / 2];
        }
        memcpy(metrics, next, sizeof metrics);
    }
    for (int state = 0; state < (terminated ? 1 : 64); state++)
        best = state == 0 || metrics[state] > best ? metrics[state] : best;
    return best;
}

/* Noise at full scale, and beyond it clipped, tries the 16-bit metrics hardest. */
static void viterbi_finds_the_best_path(UNUSED void **state)
{
    enum {
        MOST = 1500
    };
    static rt_viterbi_choices choices[MOST / 16 + 1];
    static float noise[2 * MOST];
    int16_t soft[2 * MOST];
    uint8_t bits[MOST], coded[2 * MOST];
    for (int count = 7, trial = 0; count <= MOST; count += 1 + count / 5, trial++) {
        fill_with_noise(noise, 2 * count, 0);
        for (int n = 0; n < 2 * count; n++)
            soft[n] = (int16_t)(RT_SOFT_LIMIT * rt_clamp(noise[n] * (trial % 3 ? 1 : 100), -1, 1));
        rt_viterbi(soft, count, trial % 2, choices, bits);
        rt_convolve(bits, count, coded);
        long agreement = 0;
        for (int n = 0; n < 2 * count; n++)
            agreement += coded[n] ? soft[n] : -soft[n];
        assert_int_equal(agreement, plain_viterbi(soft, count, trial % 2));
    }
}

/* Faded subcarriers give weak soft bits, of either sign. From no noise, where one path is followed,
 * to enough that all are searched. */
static void viterbi_finds_the_best_path_of_a_strong_signal(UNUSED void **state)
{
    enum {
        COUNT = 200
    };
    static rt_viterbi_choices choices[COUNT / 16 + 1];
    float noise[6 * COUNT];
    int16_t soft[2 * COUNT];
    uint8_t bits[COUNT], coded[2 * COUNT];
    for (int trial = 0; trial < 600; trial++) {
        fill_with_noise(noise, 6 * COUNT, 0);
        for (int n = 0; n < COUNT; n++)
            bits[n] = n < COUNT - RT_TAIL_BITS && noise[n] > 0;
        rt_convolve(bits, COUNT, coded);
        long weight = 0;
        for (int n = 0; n < 2 * COUNT; n++) {
            float size = fabsf(noise[2 * COUNT + n]),
                  error = noise[4 * COUNT + n] * (float)trial / 2000;
            bool punctured = trial % 2 && n % 4 == 3;
            soft[n] = (int16_t)(punctured ? 0
                                          : 2 * RT_SOFT_UNIT * size *
                                                ((coded[n] ? size : -size) + error));
            weight += abs(soft[n]);
        }
        assert_near(rt_viterbi(soft, COUNT, true, choices, bits) * 2.0 * weight,
                    (double)(weight - plain_viterbi(soft, COUNT, true)), 0.01);
    }
}

/* VOLK's 8-bit metrics need not find the best path through noise, but must correct sparse errors.
 */
static void viterbi_corrects_what_its_twin_does(UNUSED void **state)
{
    enum {
        COUNT = 501
    };
    static rt_viterbi_choices choices[COUNT / 16 + 1];
    float noise[2 * COUNT];
    int16_t soft[2 * COUNT];
    uint8_t sent[COUNT], bits[COUNT], coded[2 * COUNT];
    fill_with_noise(noise, 2 * COUNT, 0);
    for (int n = 0; n < COUNT; n++)
        sent[n] = n < COUNT - RT_TAIL_BITS && noise[n] > 0;
    rt_convolve(sent, COUNT, coded);
    for (int n = 0; n < 2 * COUNT; n++)
        soft[n] = coded[n] != (n % 25 == 12) ? RT_SOFT_UNIT : -RT_SOFT_UNIT;
    for (int twin = 0; twin < 2; twin++) {
        memset(bits, 2, sizeof bits);
        assert_near((twin ? twin_viterbi : rt_viterbi)(soft, COUNT, true, choices, bits),
                    40.0 / (2 * COUNT), 1e-6);
        assert_memory_equal(bits, sent, COUNT);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_across_lanes),
        cmocka_unit_test(unpacking_at_odd_lengths),
        cmocka_unit_test(block_sums_and_periodicity),
        cmocka_unit_test(mixing_at_odd_lengths),
        cmocka_unit_test(derotation_transform_and_products),
        cmocka_unit_test(resampling_at_every_width),
        cmocka_unit_test(demapping_finds_the_nearest_point),
        cmocka_unit_test(viterbi_finds_the_best_path),
        cmocka_unit_test(viterbi_finds_the_best_path_of_a_strong_signal),
        cmocka_unit_test(viterbi_corrects_what_its_twin_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
