#include <roomtail/prediction.h>

#include "base/fail.h"
#include "base/units.h"
#include "theory/link_settings.h"
#include "theory/ofdm.h"

#define USUAL_GUARD_NS 800
#define POWER_STEP_DB 10

/* The paper's own methods agree within this (Table II). */
#define CLOSED_FORM_TOLERANCE_DB 1.1

#define WARN(prediction, ...) \
    rt_add_warning((prediction)->warnings, &(prediction)->warning_count, __VA_ARGS__)

void roomtail_prediction_defaults(roomtail_prediction_settings *settings)
{
    *settings = (roomtail_prediction_settings){
        .tau_r_ns = NAN, .i_diff_hz = NAN, .path_loss_db = NAN, .max_loss_db = 1};
    roomtail_link_defaults(&settings->link);
}

/* Eyring's law. For weak absorption it is the 4 V / (c eta A) of room electromagnetics. */
static double enclosure_tau_r_ns(const roomtail_enclosure *room)
{
    return -4 * room->volume_m3 / (RT_LIGHT_M_PER_NS * room->surface_m2 * log1p(-room->absorption));
}

static double wavelength_m(const roomtail_enclosure *room)
{
    return RT_LIGHT_M_PER_NS * 1e9 / room->frequency_hz;
}

/* An impulse's energy fills the volume and decays. An isotropic antenna of one polarisation takes
 * c lambda^2 / 8 pi of its density, from the time that the direct path arrives. */
static double enclosure_i_diff_hz(const roomtail_enclosure *room, double tau_r_ns)
{
    double intake = RT_LIGHT_M_PER_NS * 1e9 * pow(wavelength_m(room), 2) / (4 * RT_TWO_PI);
    return ROOMTAIL_HANN_POWER * intake / room->volume_m3 *
           exp(-room->distance_m / RT_LIGHT_M_PER_NS / tau_r_ns);
}

static double tail_gain(const roomtail_prediction_settings *settings)
{
    return settings->i_diff_hz / ROOMTAIL_HANN_POWER * settings->tau_r_ns * 1e-9;
}

static bool estimate_room(roomtail_prediction *self, roomtail_error *error)
{
    roomtail_prediction_settings *settings = &self->settings;
    const roomtail_enclosure *room = &settings->enclosure;
    if (!rt_check_range(error, "the volume", room->volume_m3, 0.1, 1e8, " m^3") ||
        !rt_check_range(error, "the surface", room->surface_m2, 1, 1e7, " m^2") ||
        !rt_check_range(error, "the frequency", room->frequency_hz, 1e8, 3e11, " Hz") ||
        !rt_check_range(error, "the distance", room->distance_m, 0.1, 1e3, " m"))
        return false;
    self->estimated = isnan(settings->tau_r_ns) || isnan(settings->i_diff_hz);
    if (isnan(settings->tau_r_ns)) {
        if (!rt_check_range(error, "the absorption", room->absorption, 0.001, 0.99, ""))
            return false;
        settings->tau_r_ns = enclosure_tau_r_ns(room);
    }
    if (isnan(settings->i_diff_hz))
        settings->i_diff_hz = enclosure_i_diff_hz(room, settings->tau_r_ns);
    double direct_gain = pow(wavelength_m(room) / (2 * RT_TWO_PI * room->distance_m), 2);
    if (isnan(settings->path_loss_db))
        settings->path_loss_db = -rt_db(direct_gain + tail_gain(settings));
    return true;
}

static double f_delay_db(const roomtail_prediction_settings *settings, const roomtail_ofdm *ofdm)
{
    /* The guard enters (21) only by exp(-D_CP / tau_r), which in dB cannot underflow. */
    roomtail_ofdm unguarded = *ofdm;
    unguarded.guard_ns = -ofdm->sample_ns;
    return rt_db(roomtail_f_delay(&unguarded, settings->tau_r_ns, settings->i_diff_hz,
                                  settings->link.tx_power_dbm)) -
           rt_db(M_E) * roomtail_ofdm_reach_ns(ofdm) / settings->tau_r_ns;
}

static double allowed_f_delay_db(const roomtail_prediction_settings *settings)
{
    return settings->link.device_noise_figure_db + rt_db(rt_from_db(settings->max_loss_db) - 1);
}

static double airtime_share(const roomtail_ofdm *ofdm, double guard_ns)
{
    return rt_ofdm_period_ns(ofdm) / (rt_ofdm_period_ns(ofdm) + guard_ns);
}

static double rate_cost(const roomtail_ofdm *ofdm, double guard_ns)
{
    return 1 - airtime_share(ofdm, guard_ns) / airtime_share(ofdm, USUAL_GUARD_NS);
}

static void predict_guard(roomtail_prediction *self, int n)
{
    const roomtail_prediction_settings *settings = &self->settings;
    const roomtail_link *link = &settings->link;
    const roomtail_ofdm *ofdm = &link->guards[n];
    roomtail_predicted_guard *row = &self->guards[n];
    double f_db = f_delay_db(settings, ofdm);
    row->guard = rt_link_judge(link, ofdm, f_db, (roomtail_interval){NAN, NAN},
                               rt_from_db(-settings->path_loss_db), settings->tau_r_ns);
    row->guard.basis = ROOMTAIL_BASIS_EXTRAPOLATED;
    row->f_delay_exact_db =
        rt_db(roomtail_thermal_snr(ofdm, link->tx_power_dbm) * tail_gain(settings) *
              roomtail_tail_noise(ofdm, settings->tau_r_ns));
    row->airtime_share = airtime_share(ofdm, ofdm->guard_ns);
    row->max_tx_power_dbm = link->tx_power_dbm + allowed_f_delay_db(settings) - f_db;
    for (int p = 0; p < ROOMTAIL_PREDICTION_POWERS; p++)
        row->l_delay_by_power_db[p] =
            rt_link_loss_db(link, f_db + self->tx_powers_dbm[p] - link->tx_power_dbm);

    double excess_db = f_db - row->f_delay_exact_db;
    if (settings->tau_r_ns > RT_CLOSED_FORM_RANGE * rt_ofdm_period_ns(ofdm))
        WARN(self, "long_reverberation",
             "The closed form holds for tau_r below %.0f ns, a fifth of the FFT period at size %d. "
             "Here it is %+.1f dB from the exact sum, which is shown beside it.",
             RT_CLOSED_FORM_RANGE * rt_ofdm_period_ns(ofdm), ofdm->fft_size, excess_db);
    else if (isfinite(excess_db) && fabs(excess_db) > CLOSED_FORM_TOLERANCE_DB)
        WARN(self, "closed_form_inexact",
             "With tau_r at %.2g samples, the closed form is %+.1f dB from the exact sum at FFT "
             "size %d. "
             "The exact F_delay is shown beside it.",
             settings->tau_r_ns / ofdm->sample_ns, excess_db, ofdm->fft_size);
}

static void find_shortest(roomtail_prediction *self, int n)
{
    const roomtail_ofdm *ofdm = &self->settings.link.guards[n];
    double excess_db = self->guards[n].guard.f_delay_db - allowed_f_delay_db(&self->settings);
    roomtail_shortest_guard *row = self->shortest;
    while (row < self->shortest + self->shortest_count && row->fft_size != ofdm->fft_size)
        row++;
    if (row == self->shortest + self->shortest_count) {
        double guard_ns =
            ceil(fmax(0, ofdm->guard_ns + self->settings.tau_r_ns * excess_db / rt_db(M_E)));
        *row = (roomtail_shortest_guard){
            ofdm->fft_size, guard_ns, rate_cost(ofdm, guard_ns), NAN, NAN, {0}};
        self->shortest_count++;
    }
    if (excess_db <= 0) {
        row->listed_guard_ns = fmin(row->listed_guard_ns, ofdm->guard_ns);
        row->listed_rate_cost = rate_cost(ofdm, row->listed_guard_ns);
    }
}

static void warn_of_the_room(roomtail_prediction *self)
{
    const roomtail_prediction_settings *settings = &self->settings;
    if (self->estimated)
        WARN(self, "estimated_room",
             "This is an estimate from the room's size, not a measurement. An error of 20%% in "
             "tau_r "
             "moves F_delay at an 800 ns guard by about %.0f dB.",
             0.2 * rt_db(M_E) *
                 (2 + roomtail_ofdm_reach_ns(roomtail_ofdm_preset(1)) / settings->tau_r_ns));
    if (tail_gain(settings) > fmin(1, rt_from_db(-settings->path_loss_db)))
        WARN(self, "tail_too_strong",
             "The tail alone would have a path loss of only %.1f dB, which is less than the whole "
             "link's. Check that I_diff is in Hz and tau_r in ns.",
             -rt_db(tail_gain(settings)));
}

roomtail_result roomtail_predict(const roomtail_prediction_settings *settings,
                                 roomtail_prediction *self, roomtail_error *error)
{
    *self = (roomtail_prediction){.settings = *settings};
    settings = &self->settings;
    if (!rt_link_check(&settings->link, error) ||
        !rt_check_range(error, "the limit on the loss", settings->max_loss_db, 0.001, 100, " dB") ||
        (!isnan(settings->path_loss_db) &&
         !rt_check_range(error, "the path loss", settings->path_loss_db, 0, 250, " dB")) ||
        (settings->enclosure.volume_m3 != 0 && !estimate_room(self, error)) ||
        !rt_check_range(error, "the reverberation time", settings->tau_r_ns, 1, 1e6, " ns") ||
        !rt_check_range(error, "I_diff", settings->i_diff_hz, 1e-12, 1e12, " Hz"))
        return ROOMTAIL_BAD_SETTING;
    for (int p = 0; p < ROOMTAIL_PREDICTION_POWERS; p++)
        self->tx_powers_dbm[p] = settings->link.tx_power_dbm + POWER_STEP_DB * (p - 1);
    warn_of_the_room(self);
    for (int n = 0; n < settings->link.guard_count; n++) {
        predict_guard(self, n);
        find_shortest(self, n);
    }
    return ROOMTAIL_OK;
}
