#include "verdict/link_budget.h"

#include <string.h>

#include <roomtail/theory.h>

#include "theory/numerology.h"
#include "verdict/rates.h"

/* The 95% error of the SNR itself: 0.21 dB from 64 spectra of idle air, with 26 independent bins
 * each, and up to 0.3 dB that a transmitter's amplifier and filter take from its preamble. */
static const double LEVEL_ERROR_DB = 0.36;

/* The 95% error of one look's level, against the mean over places. */
static const double LOOK_ERROR_DB = 4;

/* Over four chains have cyclic shifts of 25 ns, which 20 MHz cannot keep apart. Their direct paths
 * then interfere in a beacon, as they do not in the data, and no walk averages that out. This is
 * the 95% error for eight chains in random phase, where all the power comes directly. */
static const double CROWDED_CHAINS_DB = 3;

/* From the radio's scale to a level over thermal noise, and how sure that step is. */
typedef struct {
    const char *name;           /* as roomtail_estimate has it */
    double thermal_snr_db;      /* a subcarrier's signal over thermal noise: F_radio x SNR */
    roomtail_interval error_db; /* what may have to be added to that */
    enum {
        RT_BY_NOISE, /* it rests on the measured SNR */
        RT_BY_GAIN,  /* on the measured level */
        RT_AS_GIVEN, /* on neither */
    } basis;
} rt_calibration;

/* The noise figure that is assumed, and its range, from this gain up. The sources are in
 * docs/reference/calibration.md. The usual range runs from a good front end at its full gain to one
 * at 20 dB less. */
typedef struct {
    double gain_db, figure_db;
    roomtail_interval range_db;
} assumption;

static const assumption USUAL = {-INFINITY, 8, {5, 15}};
static const assumption BY_MODEL[] = {[ROOMTAIL_RADIO_B2XX] = {76 - 20, 8, {5, 15}},
                                      [ROOMTAIL_RADIO_BLADERF2] = {60 - 20, 8, {5, 15}},
                                      [ROOMTAIL_RADIO_PLUTO] = {73 - 20, 8, {5, 15}},
                                      [ROOMTAIL_RADIO_HACKRF] = {58, 22, {12, 30}}};
static const assumption AMPLIFIED_HACKRF = {103, 11, {7, 22}};

/* 3 dB for the card's own reading, and 2.5 for its antennas and the fading left in a mean over a
 * few places. The standard lets a card be 5 dB off. */
static const double RSSI_ERROR_DB = 4;

static double over_thermal_db(double dbm)
{
    return rt_db(rt_watts(dbm) / (RT_KT_W_PER_HZ * RT_RATE_HZ));
}

double roomtail_noise_figure_db(double level_dbm, double snr_db)
{
    /* A frame's power lies on 52 of the 64 subcarriers. */
    return over_thermal_db(level_dbm) + rt_db((double)RT_FFT / ROOMTAIL_SUBCARRIERS) - snr_db;
}

double roomtail_rssi_error_db(void)
{
    return RSSI_ERROR_DB;
}

/* By Friis's formula, a decibel less gain adds anything from nothing to a whole decibel, and no
 * receiver is quieter than thermal noise. */
static roomtail_interval noise_figure_at(const roomtail_tracker_settings *settings, double gain_db)
{
    double figure_db = settings->noise_figure_db, less_db = settings->calibration_gain_db - gain_db;
    if (isnan(less_db))
        return (roomtail_interval){figure_db, figure_db};
    return (roomtail_interval){fmax(figure_db + fmin(less_db, 0), 0), figure_db + fmax(less_db, 0)};
}

/* The source's own RSSI is used as given. The others get the noise figure that it implies. */
static rt_calibration by_rssi(double rssi_dbm, const rt_rssi_source *source,
                              const roomtail_estimate *estimate, double snr_db)
{
    bool borrowed = source && source->known &&
                    memcmp(estimate->transmitter, source->address, sizeof source->address) != 0;
    double figure_db = roomtail_noise_figure_db(rssi_dbm, borrowed ? source->snr_db : snr_db);
    return (rt_calibration){"rssi",
                            snr_db + figure_db,
                            {-RSSI_ERROR_DB, RSSI_ERROR_DB},
                            borrowed ? RT_BY_NOISE : RT_AS_GIVEN};
}

/* Each decibel less gain adds anything up to a decibel. Half of that is taken. */
static rt_calibration by_assumption(roomtail_radio_model model, double gain_db, double snr_db)
{
    const assumption *of = model <= ROOMTAIL_RADIO_OTHER ? &USUAL : &BY_MODEL[model];
    if (model == ROOMTAIL_RADIO_HACKRF && gain_db >= AMPLIFIED_HACKRF.gain_db)
        of = &AMPLIFIED_HACKRF;
    double less_db = fmax(of->gain_db - gain_db, 0), figure_db = of->figure_db + less_db / 2;
    return (rt_calibration){"assumed",
                            snr_db + figure_db,
                            {of->range_db.low - figure_db, of->range_db.high + less_db - figure_db},
                            RT_BY_NOISE};
}

/* For the estimate's transmitter and gain. The signal and the noise are a subcarrier's, in the
 * frames' scale. Without a source, which may be NULL, an RSSI is this transmitter's own. */
static rt_calibration calibrate(const roomtail_tracker_settings *settings,
                                const rt_rssi_source *source, const roomtail_estimate *estimate,
                                double signal, double noise)
{
    double snr_db = rt_db(signal / noise), error_db = settings->calibration_error_db;
    if (!isnan(settings->full_scale_dbm))
        return (rt_calibration){"full_scale",
                                rt_db(signal) + over_thermal_db(settings->full_scale_dbm),
                                {-error_db, error_db},
                                RT_BY_GAIN};
    if (!isnan(settings->noise_figure_db)) {
        roomtail_interval figure_db = noise_figure_at(settings, estimate->gain_db);
        error_db += (figure_db.high - figure_db.low) / 2;
        return (rt_calibration){"noise_figure",
                                snr_db + (figure_db.low + figure_db.high) / 2,
                                {-error_db, error_db},
                                RT_BY_NOISE};
    }
    if (settings->rssi_dbm < 0)
        return by_rssi(settings->rssi_dbm, source, estimate, snr_db);
    return by_assumption(settings->radio_model, estimate->gain_db, snr_db);
}

void rt_rssi_source_update(rt_rssi_source *source, const rt_activity *activity,
                           const roomtail_frame *frame, double memory_s)
{
    rt_rssi_source next = {.known = true,
                           .access_point = activity->network.standard != ROOMTAIL_STANDARD_UNKNOWN,
                           .snr_db = rt_activity_snr_db(activity),
                           .heard_s = frame->stream_s};
    memcpy(next.address, frame->transmitter, sizeof next.address);
    bool vacant = !source->known || next.heard_s - source->heard_s > memory_s;
    bool better = next.access_point == source->access_point ? next.snr_db > source->snr_db
                                                            : next.access_point;
    if (frame->has_transmitter && isfinite(next.snr_db) &&
        (vacant || better || memcmp(next.address, source->address, sizeof next.address) == 0))
        *source = next;
}

static double loss_db(double f_delay_db, const roomtail_tracker_settings *settings)
{
    return rt_db(
        roomtail_loss_factor(rt_from_db(f_delay_db), rt_from_db(settings->device_noise_figure_db)));
}

/* F_delay's interval, if the level is what it seems. */
static roomtail_interval f_delay_interval(const rt_figure *multipath_noise_db,
                                          const rt_calibration *calibration)
{
    roomtail_interval ends = multipath_noise_db->interval;
    if (!isnan(multipath_noise_db->value) && calibration->basis == RT_BY_NOISE) {
        ends.low =
            multipath_noise_db->value - hypot(multipath_noise_db->value - ends.low, LEVEL_ERROR_DB);
        ends.high = multipath_noise_db->value +
                    hypot(ends.high - multipath_noise_db->value, LEVEL_ERROR_DB);
    }
    return (roomtail_interval){calibration->thermal_snr_db + ends.low,
                               calibration->thermal_snr_db + ends.high};
}

/* The calibration's error, and that of what it rests on. */
static roomtail_interval level_error_db(const rt_measured_room *room,
                                        const rt_calibration *calibration)
{
    roomtail_interval own = calibration->basis == RT_BY_NOISE  ? room->snr_db
                            : calibration->basis == RT_BY_GAIN ? room->gain_db
                                                               : room->rssi_db;
    return (roomtail_interval){own.low + calibration->error_db.low,
                               isinf(own.high) ? NAN : own.high + calibration->error_db.high};
}

static void judge_guard(const rt_measured_room *room, int g, const rt_calibration *calibration,
                        const roomtail_tracker_settings *settings, roomtail_guard *guard)
{
    double thermal_db = calibration->thermal_snr_db;
    roomtail_interval measured_db =
        f_delay_interval(&room->guards[g].multipath_noise_db, calibration);
    roomtail_interval error_db = level_error_db(room, calibration);
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    const rt_measured_guard *seen = &room->guards[g];
    *guard = (roomtail_guard){
        .guard_ns = (int)ofdm->guard_ns,
        .fft_size = ofdm->fft_size,
        .basis = seen->basis,
        .tau_r_ns = seen->tau_r_ns,
        .sir_db = seen->sir_db.value,
        .sir_ci_db = seen->sir_db.interval,
        .f_delay_db = thermal_db + seen->multipath_noise_db.value,
        .f_delay_ci_db = {measured_db.low + error_db.low, measured_db.high + error_db.high},
        .outage_snr_db = settings->outage_snr_db,
        .traffic = guard->traffic,
        .retry_share = guard->retry_share,
    };
    guard->l_delay_db = loss_db(guard->f_delay_db, settings);
    guard->l_delay_ci_db = (roomtail_interval){loss_db(guard->f_delay_ci_db.low, settings),
                                               loss_db(guard->f_delay_ci_db.high, settings)};
    if (isinf(guard->f_delay_ci_db.low)) /* the loss may be none, and that end is open */
        guard->f_delay_ci_db.low = NAN;

    /* The level's error moves the signal and its echoes together, so it is left out here. */
    double snr_db = thermal_db - settings->device_noise_figure_db;
    guard->sinr_db = snr_db - loss_db(measured_db.high, settings);
    /* The paper's effective noise: the mean multipath noise stands for that of each packet. */
    double likely_db = isnan(guard->l_delay_db) ? guard->sinr_db : snr_db - guard->l_delay_db;
    guard->outage = rt_fading_below(&room->fading, rt_from_db(settings->outage_snr_db - likely_db));
}

void rt_judge_link(const rt_measured_room *room, const roomtail_tracker_settings *settings,
                   const rt_rssi_source *source, roomtail_estimate *estimate)
{
    estimate->looks = room->looks;
    estimate->looks_needed = RT_LOOKS_NEEDED;
    /* One look shows whether there is a tail, if not how strong. */
    estimate->state = room->looks > 0 && !room->sees_echoes ? ROOMTAIL_STATE_BELOW_FLOOR
                      : room->looks < RT_LOOKS_NEEDED       ? ROOMTAIL_STATE_FEW_LOOKS
                                                            : ROOMTAIL_STATE_MEASURED;
    estimate->snr_db = rt_db(room->signal / room->noise);
    estimate->tx_chains = room->tx_chains;
    estimate->tau_r_ns = room->tau_r_ns.value;
    estimate->tau_r_ci_ns = room->tau_r_ns.interval;
    estimate->k_factor_db = (float)room->k_factor_db.value;
    estimate->rms_delay_spread_ns = (float)room->rms_delay_spread_ns.value;
    estimate->k_factor_ci_db = room->k_factor_db.interval;
    estimate->rms_delay_spread_ci_ns = room->rms_delay_spread_ns.interval;
    estimate->echo_count = room->echo_count;
    memcpy(estimate->echoes, room->echoes, sizeof estimate->echoes);
    estimate->doubt_count = room->doubt_count;
    memcpy(estimate->doubts, room->doubts, sizeof estimate->doubts);
    estimate->apdp = room->apdp;

    rt_calibration calibration = calibrate(settings, source, estimate, room->signal, room->noise);
    double thermal_db = calibration.thermal_snr_db;
    estimate->calibration = calibration.name;
    estimate->calibration_ci_db[0] = (float)calibration.error_db.low;
    estimate->calibration_ci_db[1] = (float)calibration.error_db.high;
    estimate->device_snr_db = (float)(thermal_db - settings->device_noise_figure_db);
    roomtail_interval error_db = level_error_db(room, &calibration);
    double own_db = hypot(LEVEL_ERROR_DB, LOOK_ERROR_DB / sqrt(fmax(room->looks, 1)));
    if (room->tx_chains > 4 && isfinite(room->k_factor_db.value))
        own_db = hypot(own_db, CROWDED_CHAINS_DB / (1 + rt_from_db(-room->k_factor_db.value)));
    estimate->device_snr_ci_db[0] = (float)(estimate->device_snr_db + error_db.low - own_db);
    estimate->device_snr_ci_db[1] = (float)(estimate->device_snr_db + error_db.high + own_db);
    double path_gain = rt_from_db(thermal_db) /
                       roomtail_thermal_snr(roomtail_ofdm_preset(0), settings->tx_power_dbm);
    estimate->i_diff_hz = ROOMTAIL_HANN_POWER * path_gain * room->tail_per_ns * 1e9;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        judge_guard(room, g, &calibration, settings, &estimate->guards[g]);
}

/* The model is a best case, so frames that fail here say nothing against it. Frames that decode
 * where it loses nearly all of them do. They are given the benefit of every doubt: the good end of
 * the SIR, and 3 dB for being shorter than 1500 bytes and for the model's own error. */
static bool decodes_against_model(const roomtail_estimate *estimate, int guard, int mcs)
{
    const double benefit_db = 3, nearly_all = 0.99;
    rt_link_model link = rt_link_at(estimate, guard, &(roomtail_goodput){0});
    link.snr_db = INFINITY;
    link.sir_db = rt_sir_ends_db(&estimate->guards[guard]).high + benefit_db;
    return rt_packet_loss(&link, 1, mcs) > nearly_all;
}

void rt_judge_rates(const rt_measured_room *room, const rt_activity *activity,
                    const roomtail_tracker_settings *settings, roomtail_estimate *estimate)
{
    rt_give_rates(estimate, settings->client, settings->client_coding);
    for (int g = 0; g < RT_FIRST_HE_GUARD && estimate->state == ROOMTAIL_STATE_MEASURED; g++) {
        int mcs = rt_activity_decoded_mcs(activity, g);
        if (mcs < 0 || !estimate->has_transmitter || !decodes_against_model(estimate, g, mcs))
            continue;
        rt_measured_room doubted = *room;
        rt_doubt(&doubted, ROOMTAIL_DOUBT_FRAMES_DECODE, mcs, estimate->guards[g].guard_ns);
        estimate->doubt_count = doubted.doubt_count;
        memcpy(estimate->doubts, doubted.doubts, sizeof estimate->doubts);
        for (roomtail_guard *each = estimate->guards; each < estimate->guards + ROOMTAIL_GUARDS;
             each++) {
            each->link.rate_lost_ci[0] = 0;
            each->link.goodput_ci_mbps[1] =
                fmaxf(each->link.goodput_ci_mbps[1], each->link.goodput_without_echoes_mbps);
        }
        return;
    }
}
