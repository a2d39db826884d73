#include "verdict/calibration.h"

#include <string.h>

#include "base/units.h"
#include "theory/numerology.h"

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

rt_calibration rt_calibrate(const roomtail_tracker_settings *settings, const rt_rssi_source *source,
                            const roomtail_estimate *estimate, double signal, double noise)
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
