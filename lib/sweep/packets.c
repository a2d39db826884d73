#include "sweep/packets.h"

#include <stdlib.h>

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <volk/volk.h>

#include "base/fail.h"
#include "base/units.h"
#include "theory/ofdm.h"

enum {
    /* Enough packets put the mean within 0.05 dB, and 100 of them under a 1% outage. */
    WANTED_PACKETS = 10000,
    LEAST_PLACES = 21,
};

/* Each y of (23) is a row of weights times the late part of an impulse response. */
typedef struct {
    const roomtail_ofdm *ofdm;
    int first, length; /* the APDP's bins that are weighed */
    int separations;
    float complex *corr, *four, *into_centre; /* one row; one per separation; one per subcarrier */
    float complex *late;
} weights;

/* S21 at the window's centre, where the window is 1, from the response without its leakage. */
static float complex gated_value(const rt_campaign *campaign, size_t position, int place,
                                 int places)
{
    const float complex *response = rt_impulse_of(campaign, position, place, places, false);
    float complex sum = 0;
    for (int n = 0; n < campaign->window; n += 2)
        sum += response[n] - response[n + 1];
    return sum;
}

bool rt_packets_init(rt_packets *self, rt_campaign *campaign)
{
    double wanted = rt_clamp((double)WANTED_PACKETS / (double)campaign->positions, LEAST_PLACES,
                             ROOMTAIL_SWEEP_CENTRES);
    *self = (rt_packets){.places = rt_window_places(campaign, (int)wanted),
                         .positions = campaign->positions};
    size_t count = self->places * self->positions;
    self->gain = rt_campaign_allocate(campaign, 3 * count, sizeof *self->gain);
    if (!self->gain)
        return false;
    self->f_delay = self->gain + count;
    self->sorted = self->f_delay + count;
    for (int place = 0; place < self->places; place++)
        for (size_t m = 0; m < self->positions; m++)
            self->gain[place * self->positions + m] =
                rt_power(gated_value(campaign, m, place, self->places));
    return true;
}

static bool weights_init(weights *self, const rt_apdp *apdp, const roomtail_ofdm *ofdm,
                         roomtail_error *error)
{
    *self = (weights){ofdm, .first = rt_apdp_bin(apdp, roomtail_ofdm_reach_ns(ofdm))};
    self->length = (int)fmax(1, apdp->gate_end - self->first);
    self->separations = (int)fmax(rt_ofdm_widest_separation(ofdm) + 1, ROOMTAIL_SWEEP_SEPARATIONS);
    size_t length = self->length;
    self->late = rt_allocate((2 + self->separations + ofdm->subcarriers) * length,
                             sizeof *self->late, error);
    if (!self->late)
        return false;
    self->corr = self->late + length;
    self->four = self->corr + length;
    self->into_centre = self->four + self->separations * length;
    for (int l = 0; l < self->length; l++) {
        double delay_ns = rt_apdp_delay_ns(apdp, self->first + l);
        /* Of (23)'s exp(-j omega tau), the window's centre leaves a sign that alternates by bin. */
        double sign = l % 2 ? -1 : 1;
        self->corr[l] = sign * roomtail_weight_corr(ofdm, delay_ns);
        for (int k = 0; k < self->separations; k++)
            self->four[k * length + l] = sign * rt_weight_four(ofdm, k, delay_ns);
        for (int n = 0; n < ofdm->subcarriers; n++)
            self->into_centre[n * length + l] =
                sign * rt_weight_interference(ofdm, roomtail_ofdm_subcarrier(ofdm, n), 0, delay_ns);
    }
    return true;
}

static float complex weigh(const weights *self, const float complex *rows, size_t row)
{
    float complex sum = 0;
    volk_32fc_x2_dot_prod_32fc_u(&sum, self->late, rows + row * self->length, self->length);
    return sum;
}

/* The sums of (15) for the response in `late`. Separations k and -k have the same mean. */
static void add_packet(rt_packets *self, const weights *by, int place, size_t position,
                       double scale)
{
    double share = 1.0 / (double)self->positions, at_centre = 0;
    float complex corr = weigh(by, by->corr, 0);
    self->corr[place] += share * rt_power(corr);
    for (int k = 0; k < by->separations; k++) {
        float complex four = weigh(by, by->four, k);
        double pairs = (k ? 2 : 1) * rt_ofdm_pair_share(by->ofdm, k);
        self->mean_f_delay += scale * pairs * rt_power(corr + four) * share / self->places;
        if (k < ROOMTAIL_SWEEP_SEPARATIONS)
            self->four[place][k] += share * rt_power(four);
    }
    for (int n = 0; n < by->ofdm->subcarriers; n++)
        at_centre += rt_power(weigh(by, by->into_centre, n));
    self->f_delay[place * self->positions + position] = scale * at_centre;
}

bool rt_packets_measure(rt_packets *self, const rt_campaign *campaign, const rt_apdp *apdp,
                        const roomtail_ofdm *ofdm, double tx_power_dbm)
{
    *self = (rt_packets){self->places, self->positions, self->gain, self->sorted,
                         .f_delay = self->f_delay};
    weights by;
    if (!weights_init(&by, apdp, ofdm, campaign->error))
        return false;
    for (size_t position = 0; position < self->positions; position++)
        for (int place = 0; place < self->places; place++) {
            const float complex *response =
                rt_impulse_of(campaign, position, place, self->places, false);
            for (int l = 0; l < by.length; l++)
                by.late[l] = response[(apdp->first_bin + by.first + l) % apdp->count];
            add_packet(self, &by, place, position, 2 * roomtail_thermal_snr(ofdm, tx_power_dbm));
        }
    free(by.late);
    return true;
}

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
        self->packets->sorted[n] =
            sinr_of(self, n, kind == DECORRELATED ? unrelated : n, kind == EFFECTIVE);
        if (kind == TWO_ANTENNAS)
            self->packets->sorted[n] =
                fmax(self->packets->sorted[n], sinr_of(self, other, other, false));
    }
    gsl_sort(self->packets->sorted, 1, self->count);
}

static double quantile_db(const distribution *self, double probability)
{
    return rt_db(self->packets->sorted[(size_t)(probability * (double)self->count)]);
}

static double share_below(const distribution *self, double sinr_db)
{
    size_t n = 0;
    for (double limit = rt_from_db(sinr_db); n < self->count && self->packets->sorted[n] < limit;)
        n++;
    return (double)n / (double)self->count;
}

void rt_sweep_outage(roomtail_sweep_guard *row, const roomtail_link *link,
                     const roomtail_ofdm *ofdm, const rt_packets *packets)
{
    distribution all = {packets, packets->places * packets->positions, row->has_evidence,
                        roomtail_thermal_snr(ofdm, link->tx_power_dbm),
                        .f_device = rt_from_db(link->device_noise_figure_db)};
    all.f_delay = all.measured ? gsl_stats_mean(packets->f_delay, 1, all.count)
                               : rt_from_db(row->guard.f_delay_db);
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
    row->guard.outage = outage[EXACT];
    row->guard.outage_snr_db = link->outage_snr_db;
    row->outage_effective = outage[EFFECTIVE];
    row->outage_two_antennas = outage[TWO_ANTENNAS];
    row->two_antenna_gain_db = margin_db[TWO_ANTENNAS] - margin_db[EXACT];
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
        size_t centre = rt_window_start(campaign, place, packets->places) + campaign->window / 2;
        evidence->frequency.frequency_hz[place] =
            campaign->start_hz + (double)centre * campaign->step_hz;
        evidence->frequency.f_delay_db[place] = rt_db(
            gsl_stats_mean(packets->f_delay + place * packets->positions, 1, packets->positions));
        evidence->frequency.corr_db[place] = rt_db(packets->corr[place]);
        for (int n = 0; n < ROOMTAIL_SWEEP_TRACED; n++)
            evidence->frequency.four_db[n][place] =
                rt_db(packets->four[place][n * ROOMTAIL_SWEEP_TRACED_STEP]);
    }
    double tau_r_ns = row->guard.tau_r_ns;
    for (int k = 0; k < ROOMTAIL_SWEEP_SEPARATIONS; k++) {
        double width = RT_TWO_PI * k * tau_r_ns / rt_ofdm_period_ns(ofdm);
        evidence->spectrum.samples_db[k] = rt_db(
            gsl_stats_mean(&packets->four[0][k], ROOMTAIL_SWEEP_SEPARATIONS, packets->places));
        evidence->spectrum.apdp_db[k] = rt_db(roomtail_four_power_apdp(ofdm, k, apdp));
        evidence->spectrum.analytical_db[k] =
            rt_db(roomtail_four_power(ofdm, k, tau_r_ns, row->i_diff_hz));
        evidence->spectrum.quadratic_db[k] =
            k ? evidence->spectrum.analytical_db[0] - rt_db(width * width) : NAN;
    }
}
