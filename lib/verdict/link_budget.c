#include "verdict/link_budget.h"

#include <string.h>

#include <roomtail/theory.h>

static const double ASSUMED_NOISE_FIGURE_DB = 8, CHANNEL_HZ = 20e6;

/* With this many, the SIR's interval is about 1.5 dB each way. */
static const double LOOKS_NEEDED = 30;

/* The 95% error of the SNR itself: 0.21 dB from 64 spectra of idle air, with 26 independent bins
 * each, and up to 0.3 dB that a transmitter's amplifier and filter take from its preamble. */
static const double LEVEL_ERROR_DB = 0.36;

/* A subcarrier's signal over thermal noise, F_radio x SNR. */
static double thermal_snr_db(const rt_measured_room *room,
                             const roomtail_tracker_settings *settings, const char **calibration)
{
    if (!isnan(settings->full_scale_dbm)) {
        *calibration = "full_scale";
        return rt_db(room->signal * rt_watts(settings->full_scale_dbm) /
                     (RT_KT_W_PER_HZ * CHANNEL_HZ));
    }
    bool assumed = isnan(settings->noise_figure_db);
    *calibration = assumed ? "assumed" : "noise_figure";
    return rt_db(room->signal / room->noise) +
           (assumed ? ASSUMED_NOISE_FIGURE_DB : settings->noise_figure_db);
}

static double loss_db(double f_delay_db, const roomtail_tracker_settings *settings)
{
    return rt_db(
        roomtail_loss_factor(rt_from_db(f_delay_db), rt_from_db(settings->device_noise_figure_db)));
}

static roomtail_interval f_delay_interval(const rt_measured_room *room, const rt_figure *harm_db,
                                          double thermal_db,
                                          const roomtail_tracker_settings *settings)
{
    bool by_noise = isnan(settings->full_scale_dbm);
    roomtail_interval ends = harm_db->interval, level = by_noise ? room->snr_db : room->gain_db;
    if (!isnan(harm_db->value) && by_noise) {
        ends.low = harm_db->value - hypot(harm_db->value - ends.low, LEVEL_ERROR_DB);
        ends.high = harm_db->value + hypot(ends.high - harm_db->value, LEVEL_ERROR_DB);
    }
    return (roomtail_interval){thermal_db + ends.low + level.low,
                               thermal_db + ends.high + level.high};
}

static void judge_guard(const rt_measured_room *room, int g, double thermal_db,
                        const roomtail_tracker_settings *settings, roomtail_guard *guard)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    const rt_measured_guard *seen = &room->guards[g];
    *guard = (roomtail_guard){
        .guard_ns = (int)ofdm->guard_ns,
        .fft_size = ofdm->fft_size,
        .basis = seen->basis,
        .tau_r_ns = seen->tau_r_ns,
        .sir_db = seen->sir_db.value,
        .sir_ci_db = seen->sir_db.interval,
        .f_delay_db = thermal_db + seen->harm_db.value,
        .f_delay_ci_db = f_delay_interval(room, &seen->harm_db, thermal_db, settings),
        .outage_snr_db = settings->outage_snr_db,
    };
    guard->l_delay_db = loss_db(guard->f_delay_db, settings);
    guard->l_delay_ci_db = (roomtail_interval){loss_db(guard->f_delay_ci_db.low, settings),
                                               loss_db(guard->f_delay_ci_db.high, settings)};
    if (isinf(guard->f_delay_ci_db.low)) /* the loss may be none, and that end is open */
        guard->f_delay_ci_db.low = NAN;

    double snr_db = thermal_db - settings->device_noise_figure_db;
    guard->sinr_db = snr_db - guard->l_delay_ci_db.high;
    guard->mcs = roomtail_mcs_highest(ofdm, guard->sinr_db);
    guard->mcs_without_echoes = roomtail_mcs_highest(ofdm, snr_db);
    guard->rate_mbps = isnan(guard->sinr_db) ? NAN : roomtail_mcs_rate_mbps(ofdm, guard->mcs);
    /* The paper's effective noise: the mean multipath noise stands for that of each packet. */
    double likely_db = isnan(guard->l_delay_db) ? guard->sinr_db : snr_db - guard->l_delay_db;
    guard->outage = rt_fading_below(&room->fading, rt_from_db(settings->outage_snr_db - likely_db));
}

void rt_judge_link(const rt_measured_room *room, const roomtail_tracker_settings *settings,
                   roomtail_estimate *estimate)
{
    estimate->looks = room->looks;
    estimate->looks_needed = LOOKS_NEEDED;
    /* One look shows whether there is a tail, if not how strong. */
    estimate->state = room->looks > 0 && !room->sees_echoes ? ROOMTAIL_STATE_BELOW_FLOOR
                      : room->looks < LOOKS_NEEDED          ? ROOMTAIL_STATE_FEW_LOOKS
                                                            : ROOMTAIL_STATE_MEASURED;
    estimate->snr_db = rt_db(room->signal / room->noise);
    estimate->tx_chains = room->tx_chains;
    estimate->tau_r_ns = room->tau_r_ns.value;
    estimate->tau_r_ci_ns = room->tau_r_ns.interval;
    estimate->echo_count = room->echo_count;
    memcpy(estimate->echoes, room->echoes, sizeof estimate->echoes);
    estimate->doubt_count = room->doubt_count;
    memcpy(estimate->doubts, room->doubts, sizeof estimate->doubts);
    estimate->apdp = room->apdp;

    double thermal_db = thermal_snr_db(room, settings, &estimate->calibration);
    double path_gain = rt_from_db(thermal_db) /
                       roomtail_thermal_snr(roomtail_ofdm_preset(0), settings->tx_power_dbm);
    estimate->i_diff_hz = ROOMTAIL_HANN_POWER * path_gain * room->tail_per_ns * 1e9;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        judge_guard(room, g, thermal_db, settings, &estimate->guards[g]);
}
