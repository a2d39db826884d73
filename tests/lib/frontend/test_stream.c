/* The stream's vector kernels, each against plain C in double precision and against its twin from
 * VOLK. The processor decides which version runs; .ci/processors emulates the others. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "frontend/spectrum.h"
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
        for (int b = 0; b < 3; b++) {
            __typeof__(rt_unpack) *unpack = b < 2 ? rt_unpack : twin_unpack;
            re[count] = im[count] = 7;
            assert_near(unpack(&buffers[b % 2], 1, count, re, im).peak, peak, 0);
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

/* Noise, with louder noise from `loud_at` for `loud_count` samples. Returns how many stayed packed.
 */
static int expect_same_stream(int amplitude, int loud_at, int loud_count, int loud, float calm)
{
    enum {
        COUNT = 48 * RT_STREAM_STEP
    };
    static rt_stream packed, plain;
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
    for (rt_stream *s = &plain; s; s = s == &plain ? &packed : NULL) {
        rt_stream_restart(s);
        int at = rt_stream_index(s, 0), done = RT_STREAM_STEP;
        rt_levels levels = {.peak = rt_unpack(&buffer, 0, done, s->re + at, s->im + at).peak};
        rt_stream_append(s, done);
        if (s == &packed) {
            done += taken =
                rt_stream_append_packed(s, pairs + 2 * done, COUNT - done, calm, &levels);
            assert_true(levels.peak == rt_levels_of(pairs, done).peak);
            assert_int_equal(levels.bits & 7, 4);
        }
        rt_stream_fill(s);
        rt_unpack(&buffer, done, COUNT - done, s->re + at + done, s->im + at + done);
        rt_stream_append(s, COUNT - done);
    }
    assert_memory_equal(&packed, &plain, offsetof(rt_stream, packed));
    return RT_STREAM_STEP + taken;
}

static void packed_samples_change_no_bit_and_stop_only_before_what_may_clip(UNUSED void **state)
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
                    results[alone] += (float)rt_sum_int16(pairs + 2 * at, steps, 1, to);
            }
        assert_true(results[0] == results[1]);
        assert_true(sums[0][2][0] > 0);
        assert_memory_equal(sums[0], sums[1], sizeof sums[0]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_across_lanes),
        cmocka_unit_test(unpacking_at_odd_lengths),
        cmocka_unit_test(block_sums_and_periodicity),
        cmocka_unit_test(derotation_transform_and_products),
        cmocka_unit_test(packed_samples_change_no_bit_and_stop_only_before_what_may_clip),
        cmocka_unit_test(steps_give_the_same_bits_alone_as_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
