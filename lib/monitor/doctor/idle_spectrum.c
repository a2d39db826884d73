#include "monitor/doctor/idle_spectrum.h"

#include <gsl/gsl_statistics_double.h>
#include <liquid/liquid.h>

#include "base/units.h"

/* A bin holds a tenth of a subcarrier's noise, so a spur this high doubles that subcarrier's. In
 * the mean of the fewest segments, noise alone reaches 4 dB. */
static const double SPUR_DB = 10;
static const int FEWEST_SEGMENTS = 16;

static const double QUIET_FACTOR = 2; /* of the power of the quietest segment */
static const double OUTER_SUBCARRIER_HZ = 8.3e6;
static const int DC_BINS = 2; /* the window's main lobe */

void rt_idle_spectrum_take(rt_idle_spectrum *self, const roomtail_buffer *buffer)
{
    if (self->taken == RT_SPUR_SEGMENTS || buffer->count < RT_SPUR_BINS)
        return;
    size_t from = self->taken % (buffer->count / RT_SPUR_BINS) * RT_SPUR_BINS;
    const int16_t *samples = (const int16_t *)buffer->samples + 2 * from;
    float complex *in = self->fft.in, mean = 0;
    for (int n = 0; n < RT_SPUR_BINS; n++) {
        in[n] = CMPLXF(samples[2 * n], samples[2 * n + 1]) / 32768;
        mean += in[n] / RT_SPUR_BINS;
    }
    for (int n = 0; n < RT_SPUR_BINS; n++)
        in[n] = (in[n] - mean) * liquid_hann(n, RT_SPUR_BINS);
    rt_fft_run(&self->fft);
    for (int k = 0; k < RT_SPUR_BINS; k++)
        self->totals[self->taken] += self->powers[self->taken][k] =
            rt_power(self->fft.out[(k + RT_SPUR_BINS / 2) % RT_SPUR_BINS]);
    self->dc += mean;
    self->taken++;
}

rt_spurs rt_idle_spectrum_spurs(const rt_idle_spectrum *self, double rate_hz)
{
    rt_spurs spurs = {.offset_hz = NAN, .over_db = NAN, .dc_dbfs = NAN};
    if (self->taken == 0)
        return spurs;
    spurs.dc_dbfs = 2 * rt_db(cabs(self->dc) / self->taken);
    double quietest = gsl_stats_min(self->totals, 1, self->taken);
    double sums[RT_SPUR_BINS] = {0}, sorted[RT_SPUR_BINS];
    int quiet = 0;
    for (int i = 0; i < self->taken; i++) {
        bool is_quiet = self->totals[i] < QUIET_FACTOR * quietest;
        for (int k = 0; is_quiet && k < RT_SPUR_BINS; k++)
            sorted[k] = sums[k] += self->powers[i][k];
        quiet += is_quiet;
    }
    spurs.measured = quiet >= FEWEST_SEGMENTS;
    if (!spurs.measured)
        return spurs;
    int centre = RT_SPUR_BINS / 2, reach = (int)(OUTER_SUBCARRIER_HZ / rate_hz * RT_SPUR_BINS);
    double floor = gsl_stats_median(sorted + centre - reach, 1, 2 * reach + 1);
    for (int k = centre - reach; k <= centre + reach; k++) {
        double over_db = rt_db(sums[k] / floor);
        if (abs(k - centre) <= DC_BINS || !(over_db > SPUR_DB) || sums[k] < sums[k - 1] ||
            sums[k] <= sums[k + 1])
            continue;
        if (spurs.count++ == 0 || over_db > spurs.over_db) {
            spurs.over_db = over_db;
            spurs.offset_hz = (k - centre) * rate_hz / RT_SPUR_BINS;
        }
    }
    return spurs;
}
