#include "radio/auto_gain.h"

#include "base/clock.h"
#include "base/fail.h"
#include "base/simd.h"
#include "base/units.h"

static const double LISTEN_S = 0.11;  /* a beacon interval, 102.4 ms, and a beacon */
static const double BURST_FACTOR = 3; /* bursts meet beacons by chance: 95% in three intervals */
static const double SETTLE_S = 0.002; /* for the filters and the DC correction */
static const double PATIENCE_S = 3;   /* of wall time, for each listening */

/* Under the ceiling. The antenna is about to be moved: this leaves room for a position four times
 * as close. */
static const double TARGET_PEAK_DB = -12;

/* A 12-bit converter's own noise. One with fewer bits has its rounding, and as much again. */
static const double BEST_FLOOR_DBFS = -68;

/* With the air's noise this far above that floor, the floor adds 0.1 dB, and more gain would only
 * cost headroom. */
static const double ENOUGH_NOISE_DB = 16;

/* Under this the converter's noise bends F_delay, which is worse than a few clipped frames: the
 * status warns of those, and they stay out of the average. So some headroom is given up for it. */
static const double LEAST_NOISE_DB = 10, MOST_PEAK_DB = -8;

/* Two million samples of noise peak 11 dB over their power. What stands this high is a signal. */
static const double SIGNAL_DB = 20;

/* On silent air the gain stays this far under the radio's highest, whatever the noise. */
static const double SILENT_MARGIN_DB = 10;

/* A clipped peak hides how far over it is, so the gain steps down blindly. */
static const double CLIPPED_DB = -1, CLIPPED_STEP_DB = 20;
static const double CLOSE_ENOUGH_DB = 3;

/* A converter that clips before the decimator never shows full scale. Two gains this far apart
 * show it: a peak that is cut rises by less, and the splatter of an overload from a neighbouring
 * channel by more. Traffic changes too, so PROBES such pairs must agree. */
static const double PROBE_DB = 10, LEAST_RISE_DB = 7, MOST_RISE_DB = 16;
static const double SAME_CEILING_DB = 1.5;

enum {
    SPAN = 2048, /* 100 us, which fits between frames even on busy air */
    MAX_ROUNDS = 12,
    PROBES = 3,
    DOUBTS = 10, /* a second of beacons */
};

typedef struct {
    int low[2], high[2]; /* of I and of Q */
} extremes;

typedef struct {
    double edge_dbfs; /* the largest I or Q */
    double peak_dbfs; /* the same without DC, which does not follow the gain */
    double room_db;   /* what DC leaves of full scale */
    double noise_dbfs;
} levels;

static const extremes NO_SAMPLES = {{INT16_MAX, INT16_MAX}, {INT16_MIN, INT16_MIN}};

static double dbfs(double amplitude)
{
    return 2 * rt_db(fmax(amplitude, 1) / 32768);
}

static double floor_dbfs(const rt_device *device)
{
    return fmax(BEST_FLOOR_DBFS, rt_db(pow(4, 1 - device->bits) / 3));
}

/* In lanes, which the compiler vectorises: on silent air this sees the whole stream. VOLK has no
 * minimum and maximum of 16-bit values. */
RT_KERNEL static void widen(extremes *seen, const int16_t *samples, size_t count)
{
    enum {
        LANES = 32,
    };
    int16_t low[LANES], high[LANES];
    for (int k = 0; k < LANES; k++) {
        low[k] = INT16_MAX;
        high[k] = INT16_MIN;
    }
    for (size_t n = 0; n + LANES <= 2 * count; n += LANES)
        for (int k = 0; k < LANES; k++) {
            low[k] = samples[n + k] < low[k] ? samples[n + k] : low[k];
            high[k] = samples[n + k] > high[k] ? samples[n + k] : high[k];
        }
    for (int k = 0; k < LANES; k++) {
        seen->low[k % 2] = low[k] < seen->low[k % 2] ? low[k] : seen->low[k % 2];
        seen->high[k % 2] = high[k] > seen->high[k % 2] ? high[k] : seen->high[k % 2];
    }
}

static double peak_dbfs(const extremes *seen)
{
    return dbfs(fmax(seen->high[0] - seen->low[0], seen->high[1] - seen->low[1]) / 2);
}

/* Without its DC. */
static double span_power(const int16_t *samples)
{
    int64_t sums[2] = {0, 0}, squares = 0;
    for (int n = 0; n < 2 * SPAN; n++) {
        sums[n % 2] += samples[n];
        squares += (int64_t)samples[n] * samples[n];
    }
    double i = (double)sums[0] / SPAN, q = (double)sums[1] / SPAN;
    return (double)squares / SPAN - i * i - q * q;
}

static levels levels_of(const extremes *seen, double noise, const rt_device *device)
{
    double edge = fmax(fmax(seen->high[0], seen->high[1]), -fmin(seen->low[0], seen->low[1]));
    double dc = fmax(fabs(0.5 * (seen->high[0] + seen->low[0])),
                     fabs(0.5 * (seen->high[1] + seen->low[1])));
    return (levels){dbfs(edge), peak_dbfs(seen), dbfs(32768 - dc),
                    fmax(dbfs(sqrt(fmax(noise, 0))), floor_dbfs(device))};
}

static bool set_gain(rt_driver *driver, double gain_db, roomtail_error *error)
{
    driver->device.gain_db = gain_db;
    return rt_driver_perform(driver, RT_SET_GAIN, error);
}

static bool listen_at(rt_driver *driver, double gain_db, int16_t *samples, levels *heard,
                      roomtail_error *error)
{
    const rt_device *device = &driver->device;
    if (!set_gain(driver, gain_db, error) || !rt_driver_perform(driver, RT_START, error))
        return false;
    extremes seen = NO_SAMPLES;
    double noise = INFINITY, heard_s = -SETTLE_S, start_s = rt_monotonic_s();
    while (heard_s < LISTEN_S * (device->bursts ? BURST_FACTOR : 1) &&
           rt_monotonic_s() - start_s < PATIENCE_S) {
        rt_packet packet;
        if (!driver->receive(driver, samples, &packet, error))
            return false;
        if (heard_s >= 0)
            widen(&seen, samples, packet.count);
        for (size_t n = 0; heard_s >= 0 && n + SPAN <= packet.count; n += SPAN)
            noise = fmin(noise, span_power(samples + 2 * n));
        heard_s += (double)packet.count / device->rate_hz;
    }
    *heard = levels_of(&seen, noise, device);
    if (isfinite(noise))
        return rt_driver_perform(driver, RT_STOP, error);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "the radio sends no samples; check its cable, and for a networked one the MTU and the "
            "firewall");
    return false;
}

/* `loudest_dbfs` is the highest peak of any round, at this gain; -INFINITY on silent air. */
static double wanted_step_db(const rt_auto_gain *self, levels heard, double loudest_dbfs,
                             double floor)
{
    double over_db = fmax(heard.peak_dbfs, loudest_dbfs) - fmin(self->ceiling_dbfs, heard.room_db);
    double least_db = floor + LEAST_NOISE_DB - heard.noise_dbfs;
    double enough_db = isinf(loudest_dbfs) ? least_db : floor + ENOUGH_NOISE_DB - heard.noise_dbfs;
    /* A high floor is no reason to go down: it may be a signal that never pauses. */
    double ample_db = fmin(TARGET_PEAK_DB - over_db, fmax(enough_db, 0));
    return fmax(ample_db, fmin(MOST_PEAK_DB - over_db, least_db));
}

typedef enum {
    LINEAR,
    CUT,
    SPLATTERED,
    PROBE_FAILED,
} response;

/* Whether the peak shows the `suspected` response from PROBE_DB under this gain up to it. */
static response probe(rt_driver *driver, double gain_db, response suspected, int16_t *samples,
                      double *top_dbfs, roomtail_error *error)
{
    const rt_device *device = &driver->device;
    if (gain_db - PROBE_DB < device->least_gain_db)
        return LINEAR;
    for (int i = 0; i < PROBES; i++) {
        levels high, low;
        if (!listen_at(driver, gain_db, samples, &high, error))
            return PROBE_FAILED;
        if (high.edge_dbfs > CLIPPED_DB)
            return LINEAR;
        double high_db = device->gain_db;
        if (!listen_at(driver, gain_db - PROBE_DB, samples, &low, error))
            return PROBE_FAILED;
        double rise_db = high.peak_dbfs - low.peak_dbfs + PROBE_DB - (high_db - device->gain_db);
        *top_dbfs = i == 0 ? high.peak_dbfs : *top_dbfs;
        bool cut = rise_db < LEAST_RISE_DB && rise_db > -SAME_CEILING_DB &&
                   fabs(high.peak_dbfs - *top_dbfs) < SAME_CEILING_DB;
        if (suspected == CUT ? !cut : rise_db < MOST_RISE_DB)
            return LINEAR;
    }
    return suspected;
}

/* A ceiling is looked for above the gain, so that it is found before a frame meets it. */
static response check_linearity(rt_auto_gain *self, rt_driver *driver, int16_t *samples,
                                roomtail_error *error)
{
    double gain_db = driver->device.gain_db, top_dbfs = 0;
    double higher_db = fmin(gain_db + PROBE_DB, driver->device.most_gain_db);
    response found = probe(driver, gain_db, SPLATTERED, samples, &top_dbfs, error);
    if (found == SPLATTERED)
        self->limit_db = gain_db - PROBE_DB;
    if (found == LINEAR && self->ceiling_dbfs == 0)
        found = probe(driver, higher_db, CUT, samples, &top_dbfs, error);
    if (found == CUT)
        self->ceiling_dbfs = top_dbfs;
    return found;
}

void rt_auto_gain_reset(rt_auto_gain *self)
{
    *self = (rt_auto_gain){.limit_db = INFINITY, .doubts = DOUBTS};
}

static double allowed_db(const rt_auto_gain *self, const rt_device *device, double gain_db)
{
    double most_db = device->most_gain_db - (self->doubts ? SILENT_MARGIN_DB : 0);
    return fmax(fmin(round(gain_db), fmin(most_db, self->limit_db)), device->least_gain_db);
}

bool rt_auto_gain_pick(rt_auto_gain *self, rt_driver *driver, int16_t *scratch,
                       roomtail_error *error)
{
    const rt_device *device = &driver->device;
    double loudest_db = -INFINITY; /* peak less gain: a sender that falls silent is still there */
    double gain_db = allowed_db(self, device, (device->least_gain_db + device->most_gain_db) / 2);
    for (int round = 0; round < MAX_ROUNDS; round++) {
        levels heard;
        if (!listen_at(driver, gain_db, scratch, &heard, error))
            return false;
        double asked_db = gain_db, now_db = device->gain_db, step_db = -CLIPPED_STEP_DB;
        self->noise_dbfs = heard.noise_dbfs;
        if (heard.edge_dbfs > CLIPPED_DB || heard.peak_dbfs > self->ceiling_dbfs + CLIPPED_DB) {
            self->limit_db = now_db + MOST_PEAK_DB;
        } else {
            if (heard.peak_dbfs > heard.noise_dbfs + SIGNAL_DB) {
                loudest_db = fmax(loudest_db, heard.peak_dbfs - now_db);
                self->doubts = 0;
            }
            step_db = wanted_step_db(self, heard, loudest_db + now_db, floor_dbfs(device));
        }
        gain_db = allowed_db(self, device, now_db + step_db);
        if (fabs(gain_db - now_db) >= CLOSE_ENOUGH_DB && gain_db != asked_db)
            continue;
        /* A weaker peak would sink into the converter's noise at the lower gain. */
        if (heard.peak_dbfs < floor_dbfs(device) + SIGNAL_DB + PROBE_DB)
            return true;
        response found = check_linearity(self, driver, scratch, error);
        if (found == PROBE_FAILED)
            return false;
        gain_db = found == LINEAR ? now_db : allowed_db(self, device, now_db);
        if (found == LINEAR)
            break;
    }
    return set_gain(driver, gain_db, error);
}

bool rt_auto_gain_watch(rt_auto_gain *self, const rt_device *device, const int16_t *samples,
                        size_t count)
{
    if (self->doubts == 0)
        return false;
    extremes seen = NO_SAMPLES;
    widen(&seen, samples, count);
    double over_db = peak_dbfs(&seen) - self->ceiling_dbfs - TARGET_PEAK_DB;
    if (peak_dbfs(&seen) < self->noise_dbfs + SIGNAL_DB)
        return false;
    self->doubts--;
    if (over_db < -CLOSE_ENOUGH_DB || device->gain_db <= device->least_gain_db)
        return false;
    self->limit_db = device->gain_db - fmax(over_db, 0);
    return true;
}
