#include "sweep/packets.h"

#include <stdlib.h>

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

static size_t centre_point(const rt_packets *self, const rt_campaign *campaign, int place)
{
    return rt_window_start(campaign, place, self->places) + campaign->window / 2;
}

double rt_packets_frequency_hz(const rt_packets *self, const rt_campaign *campaign, int place)
{
    return campaign->start_hz + (double)centre_point(self, campaign, place) * campaign->step_hz;
}

/* S21 at the window's centre, where the window is 1, from the response without its leakage. */
static float complex gated_value(rt_impulse *impulse, size_t position, size_t first)
{
    const float complex *response = rt_impulse_of(impulse, position, first);
    float complex sum = 0;
    for (int n = 0; n < impulse->campaign->window; n += 2)
        sum += response[n] - response[n + 1];
    return sum;
}

bool rt_packets_init(rt_packets *self, const rt_campaign *campaign, roomtail_error *error)
{
    double wanted = rt_clamp((double)WANTED_PACKETS / (double)campaign->positions, LEAST_PLACES,
                             ROOMTAIL_SWEEP_CENTRES);
    *self = (rt_packets){.places = rt_window_places(campaign, (int)wanted),
                         .positions = campaign->positions};
    size_t count = self->places * self->positions;
    self->gain = rt_allocate(2 * count, sizeof *self->gain, error);
    if (!self->gain)
        return false;
    self->f_delay = self->gain + count;
    rt_impulse impulse;
    bool good = rt_impulse_init(&impulse, campaign, 1, error);
    for (int place = 0; good && place < self->places; place++)
        for (size_t m = 0; m < self->positions; m++)
            self->gain[place * self->positions + m] = rt_power(
                campaign->gate_bins
                    ? gated_value(&impulse, m, rt_window_start(campaign, place, self->places))
                    : campaign->values[m * campaign->points + centre_point(self, campaign, place)]);
    rt_impulse_free(&impulse);
    return good;
}

void rt_packets_free(rt_packets *self)
{
    free(self->gain);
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
                        const roomtail_ofdm *ofdm, double tx_power_dbm, roomtail_error *error)
{
    *self = (rt_packets){self->places, self->positions, self->gain, .f_delay = self->f_delay};
    weights by = {0};
    rt_impulse impulse;
    bool good =
        rt_impulse_init(&impulse, campaign, 1, error) && weights_init(&by, apdp, ofdm, error);
    for (size_t position = 0; good && position < self->positions; position++)
        for (int place = 0; place < self->places; place++) {
            const float complex *response =
                rt_impulse_of(&impulse, position, rt_window_start(campaign, place, self->places));
            for (int l = 0; l < by.length; l++)
                by.late[l] = response[(apdp->first_bin + by.first + l) % apdp->count];
            add_packet(self, &by, place, position, 2 * roomtail_thermal_snr(ofdm, tx_power_dbm));
        }
    free(by.late);
    rt_impulse_free(&impulse);
    return good;
}
