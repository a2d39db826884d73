/* The automatic gain. It is picked once, since a change would end every average. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"
#include "radio/uhd/device.h"

static const double LISTEN_S = 0.11;  /* a beacon interval, 102.4 ms, and a beacon */
static const double SETTLE_S = 0.002; /* for the filters and the DC correction */
static const double PATIENCE_S = 2;   /* of wall time, for each listening */

/* The antenna is about to be moved: this leaves room for a position four times as close. */
static const double TARGET_PEAK_DBFS = -12;

/* A 12-bit converter's own noise lies near -68 dBFS. With the air's noise 16 dB above that it adds
 * 0.1 dB, and more gain would only cost headroom. */
static const double ENOUGH_NOISE_DBFS = -52;

/* Under this the converter's noise bends F_delay, which is worse than a few clipped frames: the
 * status warns of those, and they stay out of the average. So some headroom is given up for it. */
static const double LEAST_NOISE_DBFS = -58, MOST_PEAK_DBFS = -8;

/* A clipped peak hides how far over it is, so the gain steps down blindly. */
static const double CLIPPED_DBFS = -1, CLIPPED_STEP_DB = 20;
static const double CLOSE_ENOUGH_DB = 3;

enum {
    BLOCK = 2048, /* 100 us, which fits between frames even on busy air */
    MAX_ROUNDS = 6,
};

typedef struct {
    int peak;     /* the largest I or Q */
    double noise; /* the power of the quietest block, without its DC */
} levels;

static void take_in(levels *heard, const int16_t *samples, size_t count)
{
    int64_t sums[2] = {0, 0}, squares = 0;
    for (size_t n = 0; n < 2 * count; n++) {
        int value = samples[n];
        sums[n % 2] += value;
        squares += (int64_t)value * value;
        heard->peak = abs(value) > heard->peak ? abs(value) : heard->peak;
    }
    double i = (double)sums[0] / BLOCK, q = (double)sums[1] / BLOCK;
    if (count == BLOCK)
        heard->noise = fmin(heard->noise, (double)squares / BLOCK - i * i - q * q);
}

static bool listen(rt_device *device, levels *heard, roomtail_error *error)
{
    int16_t samples[2 * BLOCK];
    *heard = (levels){.noise = INFINITY};
    double heard_s = -SETTLE_S, start_s = rt_monotonic_s();
    bool working = rt_device_start(device, error);
    while (working && heard_s < LISTEN_S && rt_monotonic_s() - start_s < PATIENCE_S) {
        rt_packet packet;
        working = rt_device_receive(device, samples, BLOCK, &packet, error);
        if (heard_s >= 0)
            take_in(heard, samples, packet.count);
        heard_s += (double)packet.count / device->rate_hz;
    }
    rt_device_stop(device);
    if (working && !isfinite(heard->noise))
        rt_fail(error, ROOMTAIL_DEVICE_ERROR,
                "the USRP sends no samples; check its cable, and for a networked one the MTU and "
                "the firewall");
    return working && isfinite(heard->noise);
}

static double wanted_step_db(levels heard)
{
    double peak_dbfs = 2 * rt_db(fmax(heard.peak, 1) / 32768);
    double noise_dbfs = rt_db(fmax(heard.noise, 1) / (32768.0 * 32768));
    if (peak_dbfs > CLIPPED_DBFS)
        return -CLIPPED_STEP_DB;
    /* A high floor is no reason to go down: it may be a signal that never pauses. */
    double ample_db = fmin(TARGET_PEAK_DBFS - peak_dbfs, fmax(ENOUGH_NOISE_DBFS - noise_dbfs, 0));
    return fmax(ample_db, fmin(MOST_PEAK_DBFS - peak_dbfs, LEAST_NOISE_DBFS - noise_dbfs));
}

bool rt_device_pick_gain(rt_device *device, roomtail_error *error)
{
    double least_db = device->least_gain_db, most_db = device->most_gain_db;
    double gain_db = round((least_db + most_db) / 2);
    for (int pass = 0; pass < MAX_ROUNDS; pass++) {
        levels heard;
        if (!rt_device_set_gain(device, gain_db, error) || !listen(device, &heard, error))
            return false;
        double step_db = wanted_step_db(heard);
        gain_db = rt_clamp(round(device->gain_db + step_db), least_db, most_db);
        if (fabs(gain_db - device->gain_db) < CLOSE_ENOUGH_DB)
            return true;
        /* A sender that is silent in the next round is still there. */
        if (step_db < 0)
            most_db = step_db > -CLIPPED_STEP_DB ? gain_db : device->gain_db + MOST_PEAK_DBFS;
        most_db = fmax(most_db, least_db);
    }
    return rt_device_set_gain(device, gain_db, error);
}
