/* The tracker's vector kernels, each against a twin in plain C and double precision. */
#include "support/unit.h"

#include <stdlib.h>

#include "support/uniform.h"
#include "track/align.h"

/* Their kernels are private to them. */
#include "track/independence.c" /* NOLINT(bugprone-suspicious-include) */
#include "track/uncertainty.c"  /* NOLINT(bugprone-suspicious-include) */

enum {
    USED = ROOMTAIL_SUBCARRIERS,
    LOOKS = 37,
};

static const double NOISE = 0.01;

static int bin_of(int used)
{
    return used + (used >= RT_EDGE);
}

static double complex covariance(const double complex lags[RT_BINS], int a, int b)
{
    return a == b ? lags[0] + NOISE : a > b ? lags[a - b] : conj(lags[b - a]);
}

/* x = C^-1 h over the used subcarriers, by Gauss-Jordan elimination. */
static void plain_solve(const double complex lags[RT_BINS], const double complex h[USED],
                        double complex x[USED])
{
    double complex rows[USED][USED + 1];
    for (int a = 0; a < USED; a++)
        for (int b = 0; b <= USED; b++)
            rows[a][b] = b < USED ? covariance(lags, bin_of(a), bin_of(b)) : h[a];
    for (int pivot = 0; pivot < USED; pivot++)
        for (int a = 0; a < USED; a++)
            for (int b = USED; b >= pivot && a != pivot; b--)
                rows[a][b] -= rows[a][pivot] / rows[pivot][pivot] * rows[pivot][b];
    for (int a = 0; a < USED; a++)
        x[a] = rows[a][USED] / rows[a][a];
}

/* h* C^-1 h per subcarrier, once h is advanced by `angle` per bin; and the middle bin's LMMSE. */
static double plain_misfit(const double complex lags[RT_BINS], const rt_response *response,
                           double angle, double complex *middle)
{
    double complex h[USED], x[USED], misfit = 0;
    for (int n = 0; n < USED; n++)
        h[n] =
            CMPLX(response->re[bin_of(n)], response->im[bin_of(n)]) * cexp(I * angle * bin_of(n));
    plain_solve(lags, h, x);
    *middle = 0;
    for (int n = 0; n < USED; n++) {
        misfit += conj(h[n]) * x[n] / USED;
        *middle += covariance(lags, RT_EDGE, bin_of(n)) * x[n];
    }
    return creal(misfit);
}

static void aligning_draws_the_timing_from_its_likelihood(UNUSED void **state)
{
    enum {
        PATHS = 20,
        TIMINGS = 100 /* a nanosecond apart, around the best */
    };
    static rt_aligner aligner;
    double complex lags[RT_BINS] = {0}, middle;
    float gains[PATHS][2];
    rt_response late = {0};
    rt_fft fft;
    fill_with_noise(gains[0], 2 * PATHS, 0);
    for (int p = 0; p < PATHS; p++) {
        rt_add_path(lags, exp(-p / 5.0) / 5, 20 * p);
        for (int n = 0; n < USED; n++) {
            double complex path = CMPLX(gains[p][0], gains[p][1]) * exp(-p / 10.0) / 2 *
                                  cexp(-I * RT_TWO_PI * bin_of(n) * (20 * p + 333) / RT_PERIOD_NS);
            late.re[bin_of(n)] += creal(path);
            late.im[bin_of(n)] += cimag(path);
        }
    }
    rt_aligner_init(&aligner, lags, NOISE);
    assert_true(rt_fft_init(&fft, RT_ALIGN_FFT, FFTW_FORWARD, NULL));

    double least = INFINITY, first_ns = NAN, below[TIMINGS], total = 0;
    for (int place = 0; place < RT_ALIGN_FFT; place++) {
        double misfit = plain_misfit(lags, &late, RT_TWO_PI * place / RT_ALIGN_FFT, &middle);
        first_ns = misfit < least ? place * RT_PERIOD_NS / RT_ALIGN_FFT - 49.5 : first_ns;
        least = fmin(least, misfit);
    }
    assert_near(first_ns + 49.5, 333, 25);
    for (int n = 0; n < TIMINGS; n++) {
        double angle = RT_TWO_PI * (first_ns + n) / RT_PERIOD_NS;
        below[n] = total += pow(least / plain_misfit(lags, &late, angle, &middle), USED);
    }
    for (int tenths = 1; tenths < 10; tenths += 4) {
        rt_response aligned = late;
        assert_near(rt_align(&aligner, &fft, tenths / 10.0, &aligned) / least, 1, 1e-3);
        double angle = carg(CMPLX(aligned.re[1], aligned.im[1]) / CMPLX(late.re[1], late.im[1]));
        int drawn = 0;
        while (drawn < TIMINGS - 1 && below[drawn] < total * tenths / 10)
            drawn++;
        assert_near(angle / RT_TWO_PI * RT_PERIOD_NS, first_ns + drawn, 12.5 / 8); /* its grid */
        plain_misfit(lags, &late, angle, &middle);
        for (int k = 0; k < RT_BINS; k++) {
            double complex want =
                k == RT_EDGE ? middle : CMPLX(late.re[k], late.im[k]) * cexp(I * angle * k);
            assert_near(cabs(CMPLX(aligned.re[k], aligned.im[k]) - want), 0, 1e-4);
        }
    }
    rt_fft_free(&fft);
}

static double complex probe_at(const probe *probes, int look, int which)
{
    return CMPLX(probes[look].re[which], probes[look].im[which]);
}

static void products_of_probes(UNUSED void **state)
{
    probe probes[LOOKS];
    fill_with_noise((float *)probes, 2 * PROBES * LOOKS, 0.1F);
    for (int lag = 0; lag < 4; lag++) {
        double mean = 0;
        for (int n = 0; n + lag < LOOKS; n++) {
            double complex product = 0;
            for (int a = 0; a < PROBES; a++)
                product += probe_at(probes, n, a) * conj(probe_at(probes, n + lag, a));
            mean += pow(cabs(product), 2) / (LOOKS - lag);
        }
        assert_near(mean_square_product(probes, LOOKS, lag) / mean, 1, 1e-5);
    }
    double all_pairs, plain_all = 0, plain_apart = 0;
    for (int pair = 0; pair < 5 * 5; pair++) {
        double complex mean = 0;
        for (int n = 0; n < LOOKS; n++)
            mean += probe_at(probes, n, pair / 5) * conj(probe_at(probes, n, pair % 5)) / LOOKS;
        plain_all += pow(cabs(mean), 2);
        plain_apart += abs(pair / 5 - pair % 5) > 1 ? pow(cabs(mean), 2) / 12 : 0;
    }
    assert_near(coherence(probes, LOOKS, 5, &all_pairs) / plain_apart, 1, 1e-4);
    assert_near(all_pairs / plain_all, 1, 1e-5);
}

static void scatter_of_figures_over_looks(UNUSED void **state)
{
    static rt_profile profile = {.count = LOOKS};
    float slopes[RT_FIGURES][PAIRS];
    double squares[RT_FIGURES] = {0};
    fill_with_noise((float *)profile.taps, 2 * LOOKS * RT_CELLS, 0);
    fill_with_noise((float *)slopes, RT_FIGURES * PAIRS, 0);
    for (int j = 0; j < RT_CELLS; j++)
        profile.mean[j] = 0.5 + j / 300.0;
    scatter_over_looks(&profile, slopes, squares);
    for (int f = 0; f < RT_FIGURES; f++) {
        double sum = 0;
        for (int n = 0; n < LOOKS; n++) {
            double effect = 0;
            for (int j = 0; j < RT_CELLS; j++)
                effect += slopes[f][j / PAIR] *
                          (pow(cabs(profile.taps[n][j]), 2) / profile.mean[j] - 1) / PAIR;
            sum += effect * effect;
        }
        assert_near(squares[f] / sum, 1, 1e-4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(aligning_draws_the_timing_from_its_likelihood),
        cmocka_unit_test(products_of_probes),
        cmocka_unit_test(scatter_of_figures_over_looks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
