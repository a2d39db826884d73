/* The functions of tracker.h: who is tracked, and what is said of each. */
#include <stdlib.h>
#include <string.h>

#include "base/eviction.h"
#include "base/fail.h"
#include "monitor/tracks.h"
#include "verdict/advice.h"
#include "verdict/link_budget.h"

/* Twenty beacons missed. A fixed sensor also hears clients, which may sleep for minutes. */
static const double STALE_S = 2, FIXED_STALE_S = 900;

void roomtail_tracker_defaults(roomtail_tracker_settings *settings)
{
    *settings = (roomtail_tracker_settings){
        .memory_s = 60,
        .noise_figure_db = NAN,
        .full_scale_dbm = NAN,
        .device_noise_figure_db = 15,
        .tx_power_dbm = 20,
        .tx_chains = NAN,
        .outage_snr_db = 22, /* what MCS 7 needs */
        .rssi_dbm = NAN,
        .calibration_gain_db = NAN,
    };
}

roomtail_result roomtail_tracker_configure(roomtail_tracker *self,
                                           const roomtail_tracker_settings *given,
                                           roomtail_error *error)
{
    if (!rt_check_range(error, "the memory", given->memory_s, 1e-3, 1e9, " s") ||
        !rt_check_calibration(given, error) ||
        !rt_check_range(error, "the device's noise figure", given->device_noise_figure_db, 0, 100,
                        " dB") ||
        !rt_check_range(error, "the transmit power", given->tx_power_dbm, -100, 100, " dBm") ||
        !rt_check_range(error, "the outage SNR", given->outage_snr_db, -100, 100, " dB"))
        return ROOMTAIL_BAD_SETTING;
    double chains = given->tx_chains;
    if (!isnan(chains) && (chains < 1 || chains > RT_MOST_CHAINS || chains != round(chains)))
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "the number of transmit chains must be a whole number from 1 to %d, not %g",
                       RT_MOST_CHAINS, chains);
    for (int n = 0; n < RT_TRACKS && !rt_same(chains, self->settings.tx_chains); n++)
        self->tracks[n].fitted = false;
    self->settings = *given;
    self->settings.ssid[ROOMTAIL_SSID_MAX] = '\0';
    return ROOMTAIL_OK;
}

roomtail_tracker *roomtail_tracker_create(const roomtail_tracker_settings *settings,
                                          roomtail_estimate_callback *on_estimate, void *user,
                                          roomtail_error *error)
{
    roomtail_tracker *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->on_estimate = on_estimate;
    self->user = user;
    self->frequency_hz = self->gain_db = NAN;
    if (roomtail_tracker_configure(self, settings, error) == ROOMTAIL_OK &&
        rt_fft_init(&self->matcher, RT_MATCH_FFT, FFTW_BACKWARD, error))
        self->fitter = rt_fitter_create(error);
    if (self->fitter)
        self->stores = rt_allocate(RT_TRACKS, sizeof *self->stores, error);
    if (self->stores)
        return self;
    roomtail_tracker_destroy(self);
    return NULL;
}

/* A free track, or else the one that is least missed. */
static rt_track *vacancy(roomtail_tracker *self)
{
    rt_track *least = NULL;
    double lowest = INFINITY;
    for (rt_track *next = self->tracks; next < self->tracks + ROOMTAIL_MAX_TRANSMITTERS; next++) {
        if (!next->used)
            return next;
        const double filtered_out = 1e9;
        double rank = rt_eviction_rank(next->heard_s, next->frames, next->ssid_length >= 0) -
                      (rt_is_wanted(self, next) ? 0 : filtered_out);
        if (!least || rank < lowest) {
            lowest = rank;
            least = next;
        }
    }
    least->used = false;
    return least;
}

static rt_track *track_for(roomtail_tracker *self, const roomtail_frame *frame)
{
    rt_track *found = &self->tracks[ROOMTAIL_MAX_TRANSMITTERS];
    if (frame->has_transmitter) {
        for (rt_track *next = self->tracks; next < found; next++)
            if (next->used && memcmp(next->transmitter, frame->transmitter, 6) == 0)
                return next;
        found = vacancy(self);
    }
    if (!found->used) {
        *found =
            (rt_track){.used = true, .has_transmitter = frame->has_transmitter, .ssid_length = -1};
        if (frame->has_transmitter)
            memcpy(found->transmitter, frame->transmitter, sizeof found->transmitter);
        rt_store_of(self, found)->link = (rt_room_link){0};
        rt_looks_clear(&rt_store_of(self, found)->looks);
    }
    return found;
}

void roomtail_tracker_add(roomtail_tracker *self, const roomtail_frame *frame)
{
    if (!rt_same(frame->frequency_hz, self->frequency_hz) ||
        !rt_same(frame->gain_db, self->gain_db))
        roomtail_tracker_finish(self, frame->stream_s);
    self->frequency_hz = frame->frequency_hz;
    self->gain_db = frame->gain_db;

    rt_track *which = track_for(self, frame);
    which->frames++;
    which->heard_s = frame->stream_s;
    if (frame->has_transmitter && frame->ssid_length >= 0 &&
        frame->ssid_length <= ROOMTAIL_SSID_MAX) {
        which->ssid_length = frame->ssid_length;
        memcpy(which->ssid, frame->ssid, sizeof which->ssid);
    }
    rt_activity_add(&which->activity, frame, self->settings.memory_s);
    if (self->settings.rssi_dbm < 0 && rt_is_wanted(self, which))
        rt_rssi_source_update(&self->rssi_source, &which->activity, frame, self->settings.memory_s);
    rt_looks_add(&rt_store_of(self, which)->looks, frame, self->settings.memory_s, &self->matcher);
}

void roomtail_tracker_add_hosted(roomtail_tracker *self, const roomtail_frame *frame,
                                 const roomtail_hosted *hosted)
{
    rt_activity_add_hosted(&track_for(self, frame)->activity, hosted);
}

const roomtail_hosted *roomtail_tracker_get_hosted(const roomtail_tracker *self)
{
    return self->hosted;
}

static void emit(roomtail_tracker *self, const rt_track *which, double stream_s, bool final)
{
    roomtail_estimate estimate = {
        .stream_s = stream_s,
        .final = final,
        .has_transmitter = which->has_transmitter,
        .ssid_length = which->ssid_length,
        .frequency_hz = self->frequency_hz,
        .age_s = fmax(stream_s - which->heard_s, 0),
        .frames = which->frames,
        .pooled = rt_store_of(self, which)->link.given_ns > 0,
    };
    estimate.stale = estimate.age_s > fmin(self->settings.fixed ? FIXED_STALE_S : STALE_S,
                                           self->settings.memory_s / 2);
    memcpy(estimate.transmitter, which->transmitter, sizeof estimate.transmitter);
    memcpy(estimate.ssid, which->ssid, sizeof estimate.ssid);
    rt_activity_describe(&which->activity, self->settings.memory_s, &estimate);
    rt_judge_link(&rt_store_of(self, which)->room, &self->settings, &self->rssi_source, &estimate);
    self->hosted = &which->activity.hosted;
    rt_give_verdict(&estimate, &self->settings, self->hosted);
    if (self->on_estimate)
        self->on_estimate(&estimate, self->user);
    self->hosted = NULL;
}

static void end_track(roomtail_tracker *self, rt_track *which, double stream_s)
{
    if (rt_is_wanted(self, which))
        emit(self, which, stream_s, true);
    which->used = false;
}

void roomtail_tracker_report(roomtail_tracker *self, double stream_s)
{
    for (rt_track *next = self->tracks; next < self->tracks + RT_TRACKS; next++) {
        if (next->used && stream_s - next->heard_s > self->settings.memory_s) {
            rt_fit_final(self, next, stream_s);
            end_track(self, next, stream_s);
        }
    }
    rt_fit_running(self, stream_s);
    for (rt_track *next = self->tracks; next < self->tracks + RT_TRACKS; next++)
        if (next->fitted && rt_is_wanted(self, next))
            emit(self, next, stream_s, false);
    rt_watch_emit(&self->watch, stream_s, false);
}

void roomtail_tracker_finish(roomtail_tracker *self, double stream_s)
{
    rt_fit_final(self, NULL, stream_s);
    for (rt_track *next = self->tracks; next < self->tracks + RT_TRACKS; next++)
        end_track(self, next, stream_s);
    rt_watch_emit(&self->watch, stream_s, true);
    self->rssi_source.known = false;
}

void roomtail_tracker_join(roomtail_tracker *self, roomtail_pool *pool,
                           roomtail_room_callback *on_room, void *user)
{
    self->watch = (rt_room_watch){.pool = pool, .on_room = on_room, .user = user};
    for (rt_track *next = self->tracks; next < self->tracks + RT_TRACKS; next++)
        if (next->used)
            rt_store_of(self, next)->link = (rt_room_link){0};
}

void roomtail_tracker_reset(roomtail_tracker *self)
{
    self->rssi_source.known = false;
    memset(self->tracks, 0, sizeof self->tracks);
    roomtail_tracker_join(self, self->watch.pool, self->watch.on_room, self->watch.user);
}

void roomtail_tracker_destroy(roomtail_tracker *self)
{
    if (!self)
        return;
    rt_fft_free(&self->matcher);
    rt_fitter_destroy(self->fitter);
    free(self->stores);
    free(self);
}
