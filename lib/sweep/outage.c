#include "sweep/outage.h"

#include <stdlib.h>

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>

#include "base/fail.h"
#include "base/units.h"
#include "theory/ofdm.h"

#define GAIN_AT_OUTAGE 0.1
#define LEAST_PACKETS_UNDER 10.0 /* a level with fewer under it would be mostly chance */
#define HIGHEST_LEVEL 0.95
#define RATIO_STEP 0.25

typedef enum {
    EXACT,
    EFFECTIVE,
    DECORRELATED,
    TWO_ANTENNAS,
} sinr_kind;

typedef struct {
    const rt_packets *packets;
    size_t count;
    bool measured;
    double thermal_snr, f_device, f_delay;
    double *sorted;
} distribution;

/* (10), with one packet's gain and perhaps another's noise. */
static double sinr_of(const distribution *self, size_t packet, size_t noise_of, bool effective)
{
    double f_delay =
        self->measured && !effective ? self->packets->f_delay[noise_of] : self->f_delay;
    return self->thermal_snr * self->packets->gain[packet] / (self->f_device + f_delay);
}

static void sort_sinr(distribution *self, sinr_kind kind)
{
    size_t positions = self->packets->positions;
    for (size_t n = 0; n < self->count; n++) {
        /* The second antenna is half of the campaign away, at the same frequency. */
        size_t other = n - n % positions + (n + positions / 2) % positions;
        size_t unrelated = (other + self->packets->places / 2 * positions) % self->count;
        self->sorted[n] = sinr_of(self, n, kind == DECORRELATED ? unrelated : n, kind == EFFECTIVE);
        if (kind == TWO_ANTENNAS)
            self->sorted[n] = fmax(self->sorted[n], sinr_of(self, other, other, false));
    }
    gsl_sort(self->sorted, 1, self->count);
}

static double quantile_db(const distribution *self, double probability)
{
    return rt_db(self->sorted[(size_t)(probability * (double)self->count)]);
}

static double share_below(const distribution *self, double sinr_db)
{
    size_t n = 0;
    for (double limit = rt_from_db(sinr_db); n < self->count && self->sorted[n] < limit;)
        n++;
    return (double)n / (double)self->count;
}

bool rt_sweep_outage(roomtail_sweep_guard *row, const roomtail_link *link,
                     const roomtail_ofdm *ofdm, const rt_packets *packets, roomtail_error *error)
{
    distribution all = {packets, packets->places * packets->positions, row->has_evidence,
                        roomtail_thermal_snr(ofdm, link->tx_power_dbm),
                        .f_device = rt_from_db(link->device_noise_figure_db)};
    all.f_delay = all.measured ? gsl_stats_mean(packets->f_delay, 1, all.count)
                               : rt_from_db(row->guard.f_delay_db);
    all.sorted = rt_allocate(all.count, sizeof *all.sorted, error);
    if (!all.sorted)
        return false;
    double *probability = row->evidence.sinr.probability;
    double lowest = fmin(GAIN_AT_OUTAGE, LEAST_PACKETS_UNDER / (double)all.count);
    for (int n = 0; n < ROOMTAIL_SWEEP_LEVELS; n++)
        probability[n] = lowest * pow(HIGHEST_LEVEL / lowest, n / (ROOMTAIL_SWEEP_LEVELS - 1.0));
    double *const curves[] = {row->evidence.sinr.exact_db, row->evidence.sinr.effective_db,
                              row->evidence.sinr.decorrelated_db,
                              row->evidence.sinr.two_antennas_db};
    double outage[RT_COUNT(curves)], margin_db[RT_COUNT(curves)];
    for (int kind = 0; kind < RT_COUNT(curves); kind++) {
        bool known = kind != TWO_ANTENNAS || packets->positions > 1;
        sort_sinr(&all, (sinr_kind)kind);
        outage[kind] = known ? share_below(&all, link->outage_snr_db) : NAN;
        margin_db[kind] = known ? quantile_db(&all, GAIN_AT_OUTAGE) : NAN;
        for (int n = 0; n < ROOMTAIL_SWEEP_LEVELS; n++)
            curves[kind][n] = known ? quantile_db(&all, probability[n]) : NAN;
    }
    free(all.sorted);
    row->guard.outage = outage[EXACT];
    row->guard.outage_snr_db = link->outage_snr_db;
    row->outage_effective = outage[EFFECTIVE];
    row->outage_two_antennas = outage[TWO_ANTENNAS];
    row->two_antenna_gain_db = margin_db[TWO_ANTENNAS] - margin_db[EXACT];
    return true;
}

static void fill_packet_law(roomtail_sweep_evidence *evidence, const rt_packets *packets)
{
    size_t count = packets->places * packets->positions;
    double mean = gsl_stats_mean(packets->f_delay, 1, count);
    for (int level = 0; level < ROOMTAIL_SWEEP_LEVELS; level++) {
        double ratio = RATIO_STEP * level, over = 0;
        for (size_t n = 0; n < count; n++)
            over += packets->f_delay[n] > ratio * mean;
        evidence->packets.ratio[level] = ratio;
        evidence->packets.measured[level] = over / (double)count;
        evidence->packets.exponential[level] = exp(-ratio);
    }
}

void rt_sweep_paper_curves(roomtail_sweep_guard *row, const roomtail_ofdm *ofdm,
                           const rt_packets *packets, const rt_campaign *campaign,
                           const roomtail_profile *apdp)
{
    roomtail_sweep_evidence *evidence = &row->evidence;
    fill_packet_law(evidence, packets);
    evidence->frequency.count = packets->places;
    for (int place = 0; place < packets->places; place++) {
        evidence->frequency.frequency_hz[place] = rt_packets_frequency_hz(packets, campaign, place);
        evidence->frequency.f_delay_db[place] = rt_db(
            gsl_stats_mean(packets->f_delay + place * packets->positions, 1, packets->positions));
        evidence->frequency.corr_db[place] = rt_db(packets->corr[place]);
        for (int n = 0; n < ROOMTAIL_SWEEP_TRACED; n++)
            evidence->frequency.four_db[n][place] =
                rt_db(packets->four[place][n * ROOMTAIL_SWEEP_TRACED_STEP]);
    }
    double tau_r_ns = row->guard.tau_r_ns;
    for (int k = 0; k < ROOMTAIL_SWEEP_SEPARATIONS; k++) {
        double sum = 0, width = RT_TWO_PI * k * tau_r_ns / rt_ofdm_period_ns(ofdm);
        for (int place = 0; place < packets->places; place++)
            sum += packets->four[place][k];
        evidence->spectrum.samples_db[k] = rt_db(sum / packets->places);
        evidence->spectrum.apdp_db[k] = rt_db(roomtail_four_power_apdp(ofdm, k, apdp));
        evidence->spectrum.analytical_db[k] =
            rt_db(roomtail_four_power(ofdm, k, tau_r_ns, row->i_diff_hz));
        evidence->spectrum.quadratic_db[k] =
            k ? evidence->spectrum.analytical_db[0] - rt_db(width * width) : NAN;
    }
}
