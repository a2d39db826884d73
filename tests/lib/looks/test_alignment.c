/* The aligner's structured algebra, against a plain inverse in double precision. */
#include "support/unit.h"

#include "looks/alignment.h"
#include "support/uniform.h"

enum {
    PATHS = 20,
    SPOILT = 40, /* a bin under a narrow signal */
};

static const double NOISE = 0.01, NARROW = 0.5, LATE_NS = 333;

static rt_model_covariance expected;
static rt_aligner aligner;
static rt_response late;
static rt_fft fft;

/* A tail, and two chains' direct paths. */
static int set_up(UNUSED void **state)
{
    float gains[PATHS][2];
    double complex channel[RT_BINS] = {0};
    fill_with_noise(gains[0], 2 * PATHS, 0);
    expected = (rt_model_covariance){.lags = {NOISE}, .floor = NOISE};
    for (int p = 0; p < PATHS; p++) {
        rt_add_path(expected.lags, exp(-p / 5.0) / 5, 20 * p);
        rt_add_field(channel, CMPLX(gains[p][0], gains[p][1]) * exp(-p / 10.0) / 2,
                     20 * p + LATE_NS);
    }
    for (int c = 0; c < 2; c++) {
        rt_add_field(expected.direct, c ? 0.3 * I : 0.4, 200 * c);
        rt_add_field(channel, c ? -0.3 : 0.4 * I, 200 * c + LATE_NS);
    }
    for (int k = 0; k < RT_BINS; k++)
        late.at[k] = k == RT_EDGE ? 0 : channel[k] + (k == SPOILT) * sqrt(NARROW);
    rt_aligner_init(&aligner, &expected, (double[RT_BINS]){[SPOILT] = NARROW});
    return rt_fft_init(&fft, RT_ALIGN_FFT, FFTW_FORWARD, NULL) ? 0 : -1;
}

static int tear_down(UNUSED void **state)
{
    rt_fft_free(&fft);
    return 0;
}

/* h* C^-1 h per subcarrier, once h is advanced by `timing_ns`, by Gauss-Jordan elimination; and the
 * mean of each bin without the narrow signal, given the rest. */
static double plain_distance(double timing_ns, double complex clean[RT_BINS])
{
    double complex rows[RT_BINS][RT_BINS + 1], h[RT_BINS], distance = 0;
    for (int a = 0; a < RT_BINS; a++) {
        for (int b = 0; b < RT_BINS; b++)
            rows[a][b] = a == RT_EDGE || b == RT_EDGE ? a == b : rt_covariance_at(&expected, a, b);
        rows[a][a] += a == SPOILT ? NARROW : 0;
        rows[a][RT_BINS] = h[a] = late.at[a] * cexp(I * RT_BEAT * timing_ns * a);
        clean[a] = 0;
    }
    for (int pivot = 0; pivot < RT_BINS; pivot++)
        for (int a = 0; a < RT_BINS; a++)
            for (int b = RT_BINS; b >= pivot && a != pivot; b--)
                rows[a][b] -= rows[a][pivot] / rows[pivot][pivot] * rows[pivot][b];
    for (int a = 0; a < RT_BINS; a++) {
        double complex x = rows[a][RT_BINS] / rows[a][a];
        distance += conj(h[a]) * x / ROOMTAIL_SUBCARRIERS;
        for (int k = 0; k < RT_BINS; k++)
            clean[k] += rt_covariance_at(&expected, k, a) * x;
    }
    return creal(distance);
}

static void timings_are_drawn_from_their_likelihood(UNUSED void **state)
{
    enum {
        DRAWS = 200
    };
    double complex clean[RT_BINS];
    double least = INFINITY, plain[3] = {0}, drawn[3] = {0};
    for (int place = 0; place < RT_ALIGN_FFT; place++)
        least = fmin(least, plain_distance(place * RT_PERIOD_NS / RT_ALIGN_FFT, clean));
    for (int n = -24; n <= 24; n++) {
        double off_ns = 2 * n, distance = plain_distance(LATE_NS + off_ns, clean);

        for (int power = 0; power < 3; power++)
            plain[power] += pow(off_ns, power) * pow(distance, -ROOMTAIL_SUBCARRIERS);
    }
    for (int n = 0; n < DRAWS; n++) {
        rt_response aligned = late;
        rt_alignment found = rt_align(&aligner, &fft, n, &aligned);
        assert_near(found.distance / least, 1, 1e-3);
        for (int power = 0; power < 3; power++)
            drawn[power] += pow(found.timing_ns - LATE_NS, power) / DRAWS;
    }
    double mean_ns = plain[1] / plain[0];
    assert_near(mean_ns, 0, 25);
    assert_near(drawn[1], mean_ns, 0.3);
    assert_near(sqrt(drawn[2] - drawn[1] * drawn[1]), sqrt(plain[2] / plain[0] - mean_ns * mean_ns),
                0.3);
}

static void only_the_middle_and_a_spoilt_bin_are_filled_and_around_their_means(UNUSED void **state)
{
    enum {
        DRAWS = 40
    };
    double complex clean[RT_BINS], bias[RT_BINS] = {0};
    double scatter[RT_BINS] = {0};
    for (int n = 0; n < DRAWS; n++) {
        rt_response aligned = late;
        plain_distance(rt_align(&aligner, &fft, n, &aligned).timing_ns, clean);
        for (int k = 0; k < RT_BINS; k++) {
            bias[k] += (aligned.at[k] - clean[k]) / DRAWS;
            scatter[k] += rt_power(aligned.at[k] - clean[k]) / DRAWS;
        }
    }
    for (int k = 0; k < RT_BINS; k++) {
        bool filled = k == RT_EDGE || k == SPOILT;
        assert_near(cabs(bias[k]), 0, filled ? 0.01 : 1e-4);
        assert_between(scatter[k], filled ? NOISE : 0, filled ? 2 * NOISE : 1e-8);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(timings_are_drawn_from_their_likelihood),
        cmocka_unit_test(only_the_middle_and_a_spoilt_bin_are_filled_and_around_their_means),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
