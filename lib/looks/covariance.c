#include "looks/covariance.h"

#include <string.h>

#include "base/statistics.h"
#include "base/vectors.h"

enum {
    LEAST_FOR_OUTLIERS = 8,
};

/* A look's misfit scatters by 14%, and with its power. */
static const double OUTLIER = 6;

bool rt_covariance_init(rt_covariance *self, roomtail_error *error)
{
    for (int k = 0; k < RT_BINS; k++)
        self->window.at[k] = rt_hann(k) * cexp(I * RT_BEAT * k * RT_FIRST_CELL_NS);
    return rt_fft_init(&self->timing, RT_ALIGN_FFT, FFTW_FORWARD, error) &&
           rt_fft_init(&self->delays, RT_CELLS, FFTW_BACKWARD, error);
}

void rt_covariance_free(rt_covariance *self)
{
    rt_fft_free(&self->timing);
    rt_fft_free(&self->delays);
}

/* A look that is merely strong, or merely faded, is no outlier. */
static void drop_outliers(rt_covariance *self)
{
    double misfits[RT_MOST_LOOKS], powers[RT_MOST_LOOKS];
    for (int n = 0; n < self->count; n++) {
        misfits[n] = self->alignments[n].misfit;
        powers[n] = self->picks[n].power;
    }
    double limit = OUTLIER * rt_median(misfits, self->count);
    double usual_power = rt_median(powers, self->count);
    int kept = 0;
    for (int n = 0; n < self->count; n++) {
        if (self->alignments[n].misfit > limit * fmax(1, self->picks[n].power / usual_power))
            continue;
        if (kept != n) {
            self->picks[kept] = self->picks[n];
            self->alignments[kept] = self->alignments[n];
            self->looks[kept] = self->looks[n];
        }
        kept++;
    }
    self->count = kept;
}

void rt_covariance_align(rt_covariance *self, const rt_picks *picks, const rt_response *correction,
                         const rt_aligner *aligner, int most)
{
    self->count = picks->count < most ? picks->count : most;
    self->surprise = aligner->log_determinant;
    for (int n = 0; n < self->count; n++) {
        rt_pick pick = self->picks[n] = picks->at[n * picks->count / self->count];
        float complex *h = self->looks[n].at;
        rt_times(h, pick.look->response.at, correction->at, RT_PADDED_BINS);
        volk_32f_s32f_multiply_32f_u((float *)h, (float *)h, sqrtf(pick.power), 2 * RT_PADDED_BINS);
        self->alignments[n] = rt_align(aligner, &self->timing, n, &self->looks[n]);
        self->surprise += ROOMTAIL_SUBCARRIERS * logf(self->alignments[n].misfit) / self->count;
    }
    if (self->count >= LEAST_FOR_OUTLIERS)
        drop_outliers(self);
}

static void average_profile(rt_covariance *self)
{
    float sum[RT_CELLS] = {0}, power[RT_CELLS];
    for (int n = 0; n < self->count; n++) {
        rt_times(self->delays.in, self->looks[n].at, self->window.at, RT_PADDED_BINS);
        rt_fft_run(&self->delays);
        memcpy(self->taps[n], self->delays.out, sizeof self->taps[n]);
        volk_32fc_magnitude_squared_32f_u(power, self->taps[n], RT_CELLS);
        volk_32f_x2_add_32f_u(sum, sum, power, RT_CELLS);
    }
    for (int j = 0; j < RT_CELLS; j++)
        self->profile[j] = sum[j] / (double)self->count + 1e-12;
}

void rt_covariance_average(rt_covariance *self)
{
    average_profile(self);
    for (int n = 0; n < self->count; n++)
        for (int k = 0; k < RT_BINS; k++)
            self->by_bin[k][n] = self->looks[n].at[k];
    self->power = 0;
    for (int a = 0; a < RT_BINS; a++) {
        for (int b = 0; b <= a; b++) {
            float complex sum = rt_inner(self->by_bin[a], self->by_bin[b], self->count);
            self->rows[b].at[a] = conjf(sum) / (float)self->count;
            self->rows[a].at[b] = sum / (float)self->count;
        }
        self->power += crealf(self->rows[a].at[a]) / (double)RT_BINS;
    }
}

double rt_covariance_band_sum(const rt_covariance *self, int from, int to,
                              const double weights[RT_CELLS])
{
    double complex lags[RT_BINS] = {0};
    double hann[RT_BINS], sum = 0, norm = 0;
    for (int j = 0; j < RT_CELLS; j++)
        if (weights[j] != 0)
            rt_add_path(lags, weights[j], rt_cell_ns(j));
    for (int k = from; k <= to; k++) {
        hann[k] = 1 - cos(RT_TWO_PI * (k - from + 1) / (to - from + 2));
        norm += hann[k] * hann[k];
    }
    for (int a = from; a <= to; a++)
        for (int b = from; b <= a; b++)
            sum += (a > b ? 2 : 1) * hann[a] * hann[b] * creal(self->rows[b].at[a] * lags[a - b]);
    return sum / norm * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
}
