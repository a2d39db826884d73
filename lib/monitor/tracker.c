/* The table of transmitters: who is tracked, and when each one's looks are fitted. */
#include <roomtail/tracker.h>

#include <stdlib.h>
#include <string.h>

#include "base/eviction.h"
#include "base/fail.h"
#include "fit/room_fit.h"
#include "verdict/advice.h"
#include "verdict/calibration.h"
#include "verdict/link_budget.h"

enum {
    TRACKS = ROOMTAIL_MAX_TRANSMITTERS + 1, /* and the pool of unknown senders */
    /* A fit takes a few milliseconds, and several times that from a fresh start. So a crowd of
     * transmitters takes turns. */
    WORK_PER_REPORT = 16,
    FEW_LOOKS = 8,
};

/* A running estimate is fitted anew when this share of its looks has changed, which moves it by a
 * fraction of its interval, or after this long. */
static const double CHANGED_SHARE = 0.125, OLDEST_FIT_S = 2;

/* It starts from the one before, unless this share of the looks has changed since, or this many
 * times their number since the last fresh start. */
static const double AFRESH_SHARE = 0.75, AFRESH_TURNOVER = 3;

/* Twenty beacons missed. */
static const double STALE_S = 2;

typedef struct {
    bool used, has_transmitter;
    uint8_t transmitter[6];
    int ssid_length;
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    uint64_t frames;
    double heard_s;
    rt_activity activity;

    bool fitted, warm;
    uint64_t fitted_frames;
    uint32_t fitted_changes, afresh_changes;
    int afresh_count;
    double fitted_s;
} track;

typedef struct {
    rt_measured_room room;
    rt_warm_start start;
    rt_looks looks;
} track_store;

struct roomtail_tracker {
    roomtail_tracker_settings settings;
    roomtail_estimate_callback *on_estimate;
    void *user;
    double frequency_hz, gain_db;
    rt_rssi_source rssi_source;
    const roomtail_hosted *hosted; /* of the estimate being emitted */
    rt_fft matcher;
    rt_fitter *fitter;
    track tracks[TRACKS];
    track_store *stores; /* half a megabyte each, of which only the looks heard are touched */
};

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
    for (int n = 0; n < TRACKS && !rt_same(chains, self->settings.tx_chains); n++) {
        self->tracks[n].fitted = false;
        self->tracks[n].fitted_frames = 0;
    }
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
        self->stores = rt_allocate(TRACKS, sizeof *self->stores, error);
    if (self->stores)
        return self;
    roomtail_tracker_destroy(self);
    return NULL;
}

static track_store *store_of(const roomtail_tracker *self, const track *which)
{
    return &self->stores[which - self->tracks];
}

static bool is_wanted(const roomtail_tracker_settings *settings, const track *which)
{
    size_t length = strlen(settings->ssid);
    if (settings->only_transmitter &&
        (!which->has_transmitter || memcmp(which->transmitter, settings->transmitter, 6) != 0))
        return false;
    return !length || rt_activity_hosts(&which->activity, settings->ssid) ||
           (which->ssid_length == (int)length && memcmp(which->ssid, settings->ssid, length) == 0);
}

/* A free track, or else the one that is least missed. */
static track *vacancy(roomtail_tracker *self)
{
    track *least = NULL;
    double lowest = INFINITY;
    for (track *next = self->tracks; next < self->tracks + ROOMTAIL_MAX_TRANSMITTERS; next++) {
        if (!next->used)
            return next;
        const double filtered_out = 1e9;
        double rank = rt_eviction_rank(next->heard_s, next->frames, next->ssid_length >= 0) -
                      (is_wanted(&self->settings, next) ? 0 : filtered_out);
        if (!least || rank < lowest) {
            lowest = rank;
            least = next;
        }
    }
    least->used = false;
    return least;
}

static track *track_for(roomtail_tracker *self, const roomtail_frame *frame)
{
    track *found = &self->tracks[ROOMTAIL_MAX_TRANSMITTERS];
    if (frame->has_transmitter) {
        for (track *next = self->tracks; next < found; next++)
            if (next->used && memcmp(next->transmitter, frame->transmitter, 6) == 0)
                return next;
        found = vacancy(self);
    }
    if (!found->used) {
        *found =
            (track){.used = true, .has_transmitter = frame->has_transmitter, .ssid_length = -1};
        if (frame->has_transmitter)
            memcpy(found->transmitter, frame->transmitter, sizeof found->transmitter);
        rt_looks_clear(&store_of(self, found)->looks);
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

    track *which = track_for(self, frame);
    which->frames++;
    which->heard_s = frame->stream_s;
    if (frame->has_transmitter && frame->ssid_length >= 0 &&
        frame->ssid_length <= ROOMTAIL_SSID_MAX) {
        which->ssid_length = frame->ssid_length;
        memcpy(which->ssid, frame->ssid, sizeof which->ssid);
    }
    rt_activity_add(&which->activity, frame, self->settings.memory_s);
    if (self->settings.rssi_dbm < 0 && is_wanted(&self->settings, which))
        rt_rssi_source_update(&self->rssi_source, &which->activity, frame, self->settings.memory_s);
    rt_looks_add(&store_of(self, which)->looks, frame, self->settings.memory_s, &self->matcher);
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

static bool starts_afresh(const roomtail_tracker *self, const track *which)
{
    const track_store *store = store_of(self, which);
    return !which->fitted || !store->start.usable ||
           (uint32_t)(store->looks.changes - which->fitted_changes) >
               AFRESH_SHARE * store->looks.count ||
           (uint32_t)(store->looks.changes - which->afresh_changes) >
               AFRESH_TURNOVER * which->afresh_count;
}

static void refit(roomtail_tracker *self, track *which, double stream_s, bool afresh)
{
    track_store *store = store_of(self, which);
    if (afresh) {
        store->start.usable = false;
        which->afresh_changes = store->looks.changes;
        which->afresh_count = store->looks.count;
    }
    which->warm = !afresh;
    int chains = isnan(self->settings.tx_chains) ? 0 : (int)self->settings.tx_chains;
    rt_fitter_execute(self->fitter, &store->looks, chains, &store->start, &store->room);
    which->fitted = true;
    which->fitted_frames = which->frames;
    which->fitted_changes = store->looks.changes;
    which->fitted_s = stream_s;
}

static void emit(roomtail_tracker *self, const track *which, double stream_s, bool final)
{
    roomtail_estimate estimate = {
        .stream_s = stream_s,
        .final = final,
        .has_transmitter = which->has_transmitter,
        .ssid_length = which->ssid_length,
        .frequency_hz = self->frequency_hz,
        .age_s = fmax(stream_s - which->heard_s, 0),
        .frames = which->frames,
    };
    estimate.stale = estimate.age_s > fmin(STALE_S, self->settings.memory_s / 2);
    memcpy(estimate.transmitter, which->transmitter, sizeof estimate.transmitter);
    memcpy(estimate.ssid, which->ssid, sizeof estimate.ssid);
    rt_activity_describe(&which->activity, self->settings.memory_s, &estimate);
    rt_judge_link(&store_of(self, which)->room, &self->settings, &self->rssi_source, &estimate);
    self->hosted = &which->activity.hosted;
    rt_give_verdict(&estimate, &self->settings, self->hosted);
    if (self->on_estimate)
        self->on_estimate(&estimate, self->user);
    self->hosted = NULL;
}

static void end_track(roomtail_tracker *self, track *which, double stream_s)
{
    if (is_wanted(&self->settings, which)) {
        if (!which->fitted || which->warm || which->fitted_frames != which->frames)
            refit(self, which, stream_s, true); /* so that it depends on the frames alone */
        emit(self, which, stream_s, true);
    }
    which->used = false;
}

/* From 1 on, a new fit is due. Transmitters with more looks go first. */
static double urgency(const roomtail_tracker *self, const track *which, double stream_s)
{
    if (!which->used || !is_wanted(&self->settings, which) || which->fitted_frames == which->frames)
        return 0;
    const rt_looks *looks = &store_of(self, which)->looks;
    if (!which->fitted)
        return 1 + looks->count;
    double changed = (uint32_t)(looks->changes - which->fitted_changes);
    double patience_s = fmin(OLDEST_FIT_S, self->settings.memory_s / 4);
    return fmax(changed / (CHANGED_SHARE * (looks->count + 1)),
                (stream_s - which->fitted_s) / patience_s);
}

static track *most_urgent(roomtail_tracker *self, double stream_s)
{
    track *most = NULL;
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (urgency(self, next, stream_s) >= 1 &&
            (!most || urgency(self, next, stream_s) > urgency(self, most, stream_s)))
            most = next;
    return most;
}

void roomtail_tracker_report(roomtail_tracker *self, double stream_s)
{
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (next->used && stream_s - next->heard_s > self->settings.memory_s)
            end_track(self, next, stream_s);
    track *due;
    for (int work = 0; work < WORK_PER_REPORT && (due = most_urgent(self, stream_s));) {
        bool afresh = starts_afresh(self, due);
        work += !afresh ? 1 : store_of(self, due)->looks.count < FEW_LOOKS ? 2 : 4;
        refit(self, due, stream_s, afresh);
    }
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (next->used && next->fitted && is_wanted(&self->settings, next))
            emit(self, next, stream_s, false);
}

void roomtail_tracker_finish(roomtail_tracker *self, double stream_s)
{
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (next->used)
            end_track(self, next, stream_s);
    self->rssi_source.known = false;
}

void roomtail_tracker_reset(roomtail_tracker *self)
{
    self->rssi_source.known = false;
    memset(self->tracks, 0, sizeof self->tracks);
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
