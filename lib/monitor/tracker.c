/* A table of transmitters, the schedule by which their looks are fitted, and what is said of each.
 */
#include <roomtail/tracker.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/eviction.h"
#include "base/fail.h"
#include "base/settings.h"
#include "csi/card.h"
#include "looks/tilt.h"
#include "message/records.h"
#include "pool/room_watch.h"
#include "verdict/advice.h"
#include "verdict/link_budget.h"

enum {
    TRACKS = ROOMTAIL_MAX_TRANSMITTERS + 1, /* and one for all unknown senders */

    /* A fit takes a few milliseconds, and several times that from a fresh start. So a crowd of
     * transmitters takes turns. */
    WORK_PER_REPORT = 16,
    FEW_LOOKS = 8,
    SURE_START_LOOKS = 192, /* a fresh start searches no more, so it is as good as a full store's */
};

static const double USUAL_ROUND_S = 0.5;

/* A running estimate is fitted anew when this share of its looks has changed, which moves it by a
 * fraction of its interval, or after this long. A fixed antenna's looks seldom change. */
static const double CHANGED_SHARE = 0.125, OLDEST_FIT_S = 2, OLDEST_FIXED_FIT_S = 120;

/* From this many looks on, two seconds' frames hardly move a fit, so it may grow older in step. */
static const double PATIENT_LOOKS = 200, MOST_PATIENCE = 2.5;

/* A fit of many looks costs the most, and changes the least. One look scatters by 4.5 dB, so
 * replacing a share s of N moves a figure by 4.5 sqrt(2 s / N) dB: under 0.25 dB until s is N over
 * this. The limit leaves the last fit a good start for the next. */
static const double LOOKS_PER_SHARE = 650, MOST_CHANGED_SHARE = 0.6;

/* Looks that are worth under this share of their number come from the same few spots. More of them
 * change nothing, so they wait until they have tripled, or the fit is old. */
static const double ALIKE = 0.25, ALIKE_CHANGED_SHARE = 2.0 / 3;

/* It starts from the one before, unless this share of the looks has changed since, or this many
 * times their number since the last fresh start. */
static const double AFRESH_SHARE = 0.75, AFRESH_TURNOVER = 3;

/* A link follows the room when that has moved by this share: 0.5 dB at the 800 ns guard. */
static const double ROOM_MOVED = 0.02;

/* Twenty beacons missed. A fixed sensor also hears clients, which may sleep for minutes. */
static const double STALE_S = 2, FIXED_STALE_S = 900;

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
    int fitted_count, afresh_count;
    double fitted_s;
} track;

typedef struct {
    rt_measured_room room;
    rt_warm_start start;
    rt_room_link link;
    rt_card card;
    rt_looks looks;
    rt_lane lanes[RT_CARD_LANES];
} track_store;

struct roomtail_tracker {
    roomtail_tracker_settings settings;
    roomtail_estimate_callback *on_estimate;
    void *user;
    double frequency_hz, gain_db, reported_s;
    rt_rssi_source rssi_source;
    char fault[sizeof(roomtail_verdict){0}.headline];
    const roomtail_hosted *hosted; /* of the estimate being emitted */
    rt_fft matcher;
    rt_fitter *fitter;
    rt_room_watch watch;
    track tracks[TRACKS];
    track_store *stores; /* half a megabyte each, of which only the looks heard are touched */
};

static track_store *store_of(const roomtail_tracker *self, const track *which)
{
    return &self->stores[which - self->tracks];
}

/* Whether it is in use, and passes the filters. */
static bool is_wanted(const roomtail_tracker *self, const track *which)
{
    const roomtail_tracker_settings *settings = &self->settings;
    size_t length = strlen(settings->ssid);
    if (!which->used ||
        (settings->only_transmitter &&
         (!which->has_transmitter || memcmp(which->transmitter, settings->transmitter, 6) != 0)))
        return false;
    return !length || rt_activity_hosts(&which->activity, settings->ssid) ||
           (which->ssid_length == (int)length && memcmp(which->ssid, settings->ssid, length) == 0);
}

/* Only a still link takes the room's decay: one that walks soon has a better one of its own. */
static rt_known known_of(const roomtail_tracker *self, const track *which)
{
    const track_store *store = store_of(self, which);
    rt_known known = {.chains =
                          isnan(self->settings.tx_chains) ? 0 : (int)self->settings.tx_chains};
    if (self->settings.fixed && which->fitted && store->room.looks < RT_LOOKS_NEEDED)
        rt_watch_give(&self->watch, &store->link, &known);
    return known;
}

static void refit(roomtail_tracker *self, track *which, const rt_known *known, double stream_s,
                  bool afresh)
{
    track_store *store = store_of(self, which);
    if (afresh) {
        store->start.usable = false;
        which->afresh_changes = store->looks.changes;
        which->afresh_count = store->looks.count;
    }
    which->warm = !afresh;
    rt_fitter_execute(self->fitter, &store->looks, known, &store->start, &store->room);
    rt_card_review(&store->card);
    double tilt_db = store->card.parts > 0 ? 0 : rt_find_tilt_db(&store->looks, store->room.looks);
    if (tilt_db != 0) {
        rt_doubt(&store->room, ROOMTAIL_DOUBT_ALIASED, tilt_db, 0);
        store->room.snr_db.high = store->room.gain_db.high = INFINITY;
    }
    store->link.given_ns = known->decay_ns;
    which->fitted = true;
    which->fitted_frames = which->frames;
    which->fitted_changes = store->looks.changes;
    which->fitted_count = store->looks.count;
    which->fitted_s = stream_s;
}

/* Unknown senders may be in several rooms, or be known ones again. */
static bool owes_room(const roomtail_tracker *self, const track *which, bool final)
{
    const track_store *store = store_of(self, which);
    return which->has_transmitter && !rt_card_misleads(&store->card) &&
           rt_watch_wants(&self->watch, &store->link, &store->looks, which->frames, final);
}

static void give_to_room(roomtail_tracker *self, const track *which, bool final)
{
    track_store *store = store_of(self, which);
    rt_member who = {.beacons = which->ssid_length >= 0,
                     .frequency_hz = self->frequency_hz,
                     .heard_s = which->heard_s};
    memcpy(who.address, which->transmitter, sizeof who.address);
    if (owes_room(self, which, final))
        rt_watch_take(&self->watch, &store->link, self->fitter, &store->looks, which->frames, who);
    else if (store->link.average)
        rt_pool_hear(self->watch.pool, store->link.average, which->heard_s);
}

/* Since the last fit. In a full store, many of those that came have been pushed out again. */
static uint32_t looks_changed(const track *which, const rt_looks *looks)
{
    uint32_t changed = looks->changes - which->fitted_changes, newer = 0;
    if (looks->count < RT_MOST_LOOKS)
        return changed;
    for (int n = 0; n < looks->count; n++)
        newer += looks->entries[n].heard_s > which->fitted_s;
    return newer < changed ? newer : changed;
}

static bool starts_afresh(const roomtail_tracker *self, const track *which)
{
    const track_store *store = store_of(self, which);
    int basis = which->afresh_count < SURE_START_LOOKS ? which->afresh_count : RT_MOST_LOOKS;
    return !which->fitted || !store->start.usable ||
           looks_changed(which, &store->looks) > AFRESH_SHARE * store->looks.count ||
           (uint32_t)(store->looks.changes - which->afresh_changes) > AFRESH_TURNOVER * basis;
}

/* From 1 on, a new fit is due. Transmitters with more looks go first. */
static double urgency(const roomtail_tracker *self, const track *which, double stream_s)
{
    if (!is_wanted(self, which))
        return 0;
    const track_store *store = store_of(self, which);
    if (!which->fitted || (!store->link.has_curve && owes_room(self, which, false)))
        return 2 + store->looks.count;
    double room_ns = known_of(self, which).decay_ns, given_ns = store->link.given_ns;
    double moved = fmin(fabs(room_ns - given_ns) / (ROOM_MOVED * fmax(room_ns, 1)), 1.9);
    if (which->fitted_frames == which->frames)
        return moved;
    double changed = looks_changed(which, &store->looks);
    double oldest_s =
        self->settings.fixed
            ? OLDEST_FIXED_FIT_S
            : OLDEST_FIT_S * rt_clamp(which->fitted_count / PATIENT_LOOKS, 1, MOST_PATIENCE);
    double patience_s = fmin(oldest_s, self->settings.memory_s / 4);
    bool enough = store->room.looks >= RT_LOOKS_NEEDED; /* until then, someone watches them grow */
    double share = rt_clamp(enough ? store->looks.count / LOOKS_PER_SHARE : 0, CHANGED_SHARE,
                            MOST_CHANGED_SHARE);
    if (!self->settings.fixed && store->room.looks < ALIKE * which->fitted_count)
        share = ALIKE_CHANGED_SHARE;
    return fmax(fmax(changed / (share * (store->looks.count + 1)), moved),
                (stream_s - which->fitted_s) / patience_s);
}

static track *most_urgent(roomtail_tracker *self, double stream_s)
{
    track *most = NULL;
    double highest = 0;
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++) {
        double own = urgency(self, next, stream_s);
        most = own >= 1 && own > highest ? next : most;
        highest = fmax(highest, own);
    }
    return most;
}

static void count_heard(roomtail_tracker *self)
{
    int count = 0;
    for (const track *next = self->tracks; next < self->tracks + ROOMTAIL_MAX_TRANSMITTERS; next++)
        count += is_wanted(self, next);
    self->watch.heard = count > self->watch.heard ? count : self->watch.heard;
}

static void update_room(roomtail_tracker *self, double stream_s)
{
    rt_watch_update(&self->watch, self->frequency_hz, stream_s, self->settings.memory_s);
}

/* A round's worth of the fits that are due, and then the room. */
static void fit_running(roomtail_tracker *self, double stream_s)
{
    track *due;
    /* A longer round has time for more. */
    double rounds = rt_clamp((stream_s - self->reported_s) / USUAL_ROUND_S, 1, TRACKS);
    self->reported_s = stream_s;
    count_heard(self);
    for (int work = 0; work < WORK_PER_REPORT * rounds && (due = most_urgent(self, stream_s));) {
        bool afresh = starts_afresh(self, due);
        rt_known known = known_of(self, due);
        work += !afresh ? 1 : store_of(self, due)->looks.count < FEW_LOOKS ? 2 : 4;
        work += owes_room(self, due, false) ? 2 : 0;
        refit(self, due, &known, stream_s, afresh);
        give_to_room(self, due, false);
    }
    if (self->watch.heard)
        update_room(self, stream_s);
}

static void refit_alone(roomtail_tracker *self, track *which, double stream_s)
{
    refit(self, which, &(rt_known){.chains = known_of(self, which).chains}, stream_s, true);
}

/* Fits afresh, where needed, so that the result depends on the frames alone. NULL is all. */
static void fit_final(roomtail_tracker *self, track *which, double stream_s)
{
    track *first = which ? which : self->tracks, *end = first + (which ? 1 : TRACKS);
    count_heard(self);
    for (track *next = first; next < end; next++) {
        if (!is_wanted(self, next))
            continue;
        if (owes_room(self, next, true))
            refit_alone(self, next, stream_s);
        give_to_room(self, next, true);
    }
    if (self->watch.heard)
        update_room(self, stream_s);
    for (track *next = first; next < end; next++) {
        if (!is_wanted(self, next))
            continue;
        if (!next->fitted) /* which shows whether it stands still */
            refit_alone(self, next, stream_s);
        rt_known known = known_of(self, next);
        if (next->warm || next->fitted_frames != next->frames ||
            known.decay_ns != store_of(self, next)->link.given_ns)
            refit(self, next, &known, stream_s, true);
    }
}

roomtail_result roomtail_tracker_configure(roomtail_tracker *self,
                                           const roomtail_tracker_settings *given,
                                           roomtail_error *error)
{
    if (!rt_settings_check(given, error))
        return ROOMTAIL_BAD_SETTING;
    for (int n = 0; n < TRACKS && !rt_same(given->tx_chains, self->settings.tx_chains); n++)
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
        self->stores = rt_allocate(TRACKS, sizeof *self->stores, error);
    if (self->stores)
        return self;
    roomtail_tracker_destroy(self);
    return NULL;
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
                      (is_wanted(self, next) ? 0 : filtered_out);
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
        store_of(self, found)->link = (rt_room_link){0};
        store_of(self, found)->card = (rt_card){0};
        rt_looks_clear(&store_of(self, found)->looks);
    }
    return found;
}

/* Takes in all of a frame but its channel. */
static track *hear(roomtail_tracker *self, const roomtail_frame *frame, bool is_new)
{
    if (!rt_same(frame->frequency_hz, self->frequency_hz) ||
        !rt_same(frame->gain_db, self->gain_db))
        roomtail_tracker_finish(self, frame->stream_s);
    self->frequency_hz = frame->frequency_hz;
    self->gain_db = frame->gain_db;

    track *which = track_for(self, frame);
    which->frames += is_new || !which->frames;
    which->heard_s = frame->stream_s;
    if (frame->has_transmitter && frame->ssid_length >= 0 &&
        frame->ssid_length <= ROOMTAIL_SSID_MAX) {
        which->ssid_length = frame->ssid_length;
        memcpy(which->ssid, frame->ssid, sizeof which->ssid);
    }
    rt_activity_add(&which->activity, frame, self->settings.memory_s);
    rt_activity_add_hosted(&which->activity, &frame->hosted);
    if (self->settings.rssi_dbm < 0 && is_wanted(self, which))
        rt_rssi_source_update(&self->rssi_source, &which->activity, frame, self->settings.memory_s);
    return which;
}

static roomtail_result observe(roomtail_tracker *self, const roomtail_observation *observation,
                               const roomtail_frame *frame, roomtail_error *error)
{
    track *which = hear(self, frame, observation->antenna == 0);
    track_store *store = store_of(self, which);
    which->fitted_frames -= which->fitted_frames == which->frames; /* a further antenna is news */
    return rt_card_observe(&store->card, store->lanes, observation, frame, &store->looks,
                           self->settings.memory_s, &self->matcher, error);
}

roomtail_result roomtail_tracker_observe(roomtail_tracker *self, const roomtail_observation *given,
                                         roomtail_error *error)
{
    if (!rt_observation_check(given, error))
        return ROOMTAIL_BAD_SETTING;
    roomtail_frame frame;
    roomtail_frame_defaults(&frame);
    frame.stream_s = given->stream_s;
    frame.frequency_hz = given->frequency_hz;
    frame.has_transmitter = given->has_transmitter;
    memcpy(frame.transmitter, given->transmitter, sizeof frame.transmitter);
    frame.channel_noise = given->noise;
    frame.noise = 2 * given->noise; /* an estimate is the mean of two training symbols */
    return observe(self, given, &frame, error);
}

static bool needs_mending(const roomtail_frame *frame)
{
    bool whole = frame->noise > 0;
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS && !frame->span; n++)
        whole &= isnormal(fabsf(frame->channel[n][0]) + fabsf(frame->channel[n][1]));
    return !whole && frame->flaw == ROOMTAIL_FLAW_NONE;
}

void roomtail_tracker_add_sized(roomtail_tracker *self, const roomtail_frame *frame, size_t size)
{
    roomtail_frame own;
    /* No receiver made a frame that has no span, so its shift of 0 was not measured. */
    if (size < sizeof own || !frame->span) {
        frame = memcpy(memset(&own, 0, sizeof own), frame, size < sizeof own ? size : sizeof own);
        own.shift_ns = own.span || own.shift_ns != 0 ? own.shift_ns : NAN;
    }
    if (frame->flaw == ROOMTAIL_FLAW_OFF_CHANNEL)
        return;
    if (needs_mending(frame)) {
        roomtail_observation observation;
        roomtail_observation_defaults(&observation);
        observation.channel = (const float *)frame->channel;
        observe(self, &observation, frame, NULL);
        return;
    }
    rt_looks_add(&store_of(self, hear(self, frame, true))->looks, frame, self->settings.memory_s,
                 &self->matcher);
}

void(roomtail_tracker_add)(roomtail_tracker *self, const roomtail_frame *frame)
{
    roomtail_tracker_add_sized(self, frame, offsetof(roomtail_frame, hosted));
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
        .pooled = store_of(self, which)->link.given_ns > 0,
        .hosted = which->activity.hosted,
    };
    estimate.stale = estimate.age_s > fmin(self->settings.fixed ? FIXED_STALE_S : STALE_S,
                                           self->settings.memory_s / 2);
    memcpy(estimate.transmitter, which->transmitter, sizeof estimate.transmitter);
    memcpy(estimate.ssid, which->ssid, sizeof estimate.ssid);
    rt_activity_describe(&which->activity, self->settings.memory_s, &estimate);
    const rt_card *card = &store_of(self, which)->card;
    rt_measured_room room = store_of(self, which)->room;
    rt_card_limit(card, &self->settings, &room);
    rt_judge_link(&room, &self->settings, &self->rssi_source, &estimate);
    if (card->parts > 0 && !card->has_level)
        estimate.snr_db = rt_db(store_of(self, which)->room.signal / card->floor);
    /* The rates follow from the figures as they are published, and so alike from a log. */
    rt_round_record("estimate", &estimate, sizeof estimate);
    rt_judge_rates(&room, &which->activity, &self->settings, &estimate);
    rt_round_record("estimate", &estimate, sizeof estimate);
    self->hosted = &estimate.hosted;
    rt_give_verdict(&estimate, &self->settings, self->hosted);
    if (self->fault[0]) {
        memcpy(estimate.verdict.headline, self->fault, sizeof self->fault);
        estimate.keep_moving = false;
    }
    if (self->on_estimate)
        self->on_estimate(&estimate, self->user);
    self->hosted = NULL;
}

static void end_track(roomtail_tracker *self, track *which, double stream_s)
{
    if (is_wanted(self, which))
        emit(self, which, stream_s, true);
    which->used = false;
}

void roomtail_tracker_set_status(roomtail_tracker *self, const roomtail_status *status)
{
    const char *fault = roomtail_status_fault(status);
    snprintf(self->fault, sizeof self->fault, "%s", fault ? fault : "");
}

void roomtail_tracker_report(roomtail_tracker *self, double stream_s)
{
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++) {
        if (next->used && stream_s - next->heard_s > self->settings.memory_s) {
            fit_final(self, next, stream_s);
            end_track(self, next, stream_s);
        }
    }
    fit_running(self, stream_s);
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (next->fitted && is_wanted(self, next))
            emit(self, next, stream_s, false);
    rt_watch_emit(&self->watch, stream_s, false);
}

void roomtail_tracker_finish(roomtail_tracker *self, double stream_s)
{
    fit_final(self, NULL, stream_s);
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        end_track(self, next, stream_s);
    rt_watch_emit(&self->watch, stream_s, true);
    self->rssi_source.known = false;
}

void roomtail_tracker_join(roomtail_tracker *self, roomtail_pool *pool,
                           roomtail_room_callback *on_room, void *user)
{
    self->watch = (rt_room_watch){.pool = pool, .on_room = on_room, .user = user};
    for (track *next = self->tracks; next < self->tracks + TRACKS; next++)
        if (next->used)
            store_of(self, next)->link = (rt_room_link){0};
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
