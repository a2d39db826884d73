#include <roomtail/monitor.h>

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "base/warning.h"
#include "message/records.h"
#include "monitor/channel_worker.h"
#include "monitor/shared_intake.h"
#include "pool/room_watch.h"

/* Shedding starts with half of the radio's ring still free, and ends well below that, so that it
 * does not flicker. */
static const double SHED_FROM_BACKLOG = 0.5, SHED_UNTIL_BACKLOG = 0.1;

enum {
    KEPT_FREQUENCIES = 8,
    LEAST_SHARED_SAMPLES = 8192, /* fewer take less time than waking a thread */
};

/* The averages on one frequency. */
typedef struct {
    roomtail_tracker *tracker;
    bool claimed;
    double frequency_hz, heard_s;
} watch;

typedef struct {
    roomtail_monitor *monitor;
    roomtail_receiver *receiver;
    rt_channel_worker *worker; /* or NULL */
    int watch_count;
    watch watches[KEPT_FREQUENCIES];
    bool room_told;      /* in this round */
    rt_room_watch quiet; /* tells of a saved room while no tracker does */
} channel;

struct roomtail_monitor {
    roomtail_record_callback *on_record;
    void *user;
    channel channels[ROOMTAIL_MAX_CHANNELS];
    int channel_count;
    int fed_count; /* of the receivers: 1 if the first takes the samples in for all */
    bool untracked, keeps_channels;
    roomtail_pool *pool;
    roomtail_tracker_settings judging;

    double rate_hz;
    uint64_t interval; /* in samples; rounds fall on its multiples */
    uint64_t next_round, position;
    bool started;
    int64_t epoch_ns;

    uint64_t frames_added, good_added; /* from elsewhere */

    double load;
    bool shedding;
    roomtail_status host; /* holds only the host's warnings */
};

static void emit(const roomtail_monitor *monitor, roomtail_record record)
{
    record.epoch_ns = monitor->epoch_ns;
    if (monitor->on_record)
        monitor->on_record(&record, monitor->user);
}

static void on_estimate(const roomtail_estimate *estimate, void *user)
{
    emit(user, (roomtail_record){.estimate = estimate, .hosted = &estimate->hosted});
}

static void on_room(const roomtail_room_estimate *room, void *user)
{
    channel *self = user;
    self->room_told = true;
    roomtail_room_estimate rounded = *room;
    rt_round_record("room", &rounded, sizeof rounded);
    emit(self->monitor, (roomtail_record){.room = &rounded});
}

static bool add_watch(channel *self, roomtail_error *error)
{
    roomtail_monitor *monitor = self->monitor;
    watch *added = &self->watches[self->watch_count];
    added->tracker = roomtail_tracker_create(&monitor->judging, on_estimate, monitor, error);
    if (!added->tracker)
        return false;
    roomtail_tracker_join(added->tracker, monitor->pool, on_room, self);
    self->watch_count++;
    return true;
}

/* With no place to spare, the longest unheard tracker gets the frame, and ends its averages. */
static roomtail_tracker *tracker_for(channel *self, double frequency_hz, double stream_s)
{
    watch *chosen = self->watches, *end = chosen + self->watch_count;
    while (chosen < end && chosen->claimed && !rt_same(chosen->frequency_hz, frequency_hz))
        chosen++;
    if (chosen == end && !(self->monitor->keeps_channels && self->watch_count < KEPT_FREQUENCIES &&
                           add_watch(self, NULL)))
        for (watch *next = chosen = self->watches; next < end; next++)
            chosen = next->heard_s < chosen->heard_s ? next : chosen;
    chosen->claimed = true;
    chosen->frequency_hz = frequency_hz;
    chosen->heard_s = stream_s;
    return chosen->tracker;
}

static void track(channel *self, const roomtail_frame *frame)
{
    if (frame->flaw != ROOMTAIL_FLAW_OFF_CHANNEL) /* whose frequency would pass for a retune */
        roomtail_tracker_add(tracker_for(self, frame->frequency_hz, frame->stream_s), frame);
}

static void pass_on(const roomtail_frame *frame, const roomtail_body *body, void *user)
{
    channel *self = user;
    emit(self->monitor, (roomtail_record){.frame = frame, .body = body});
    if (!self->monitor->untracked)
        track(self, frame);
}

static void on_frame(const roomtail_frame *frame, void *user)
{
    channel *self = user;
    const roomtail_body *body = roomtail_receiver_get_body(self->receiver);
    if (!rt_channel_worker_hold(self->worker, frame, body))
        pass_on(frame, body, self);
}

void roomtail_monitor_add_sized(roomtail_monitor *monitor, const roomtail_frame *given, size_t size)
{
    roomtail_frame frame = {0};
    memcpy(&frame, given, size < sizeof frame ? size : sizeof frame);
    monitor->frames_added++;
    monitor->good_added += frame.fcs == ROOMTAIL_FCS_GOOD;
    emit(monitor, (roomtail_record){.frame = &frame});
    track(monitor->channels, &frame);
}

roomtail_result roomtail_monitor_observe(roomtail_monitor *monitor,
                                         const roomtail_observation *given, roomtail_error *error)
{
    monitor->frames_added += given->antenna == 0;
    return roomtail_tracker_observe(
        tracker_for(monitor->channels, given->frequency_hz, given->stream_s), given, error);
}

bool roomtail_warning_holds(const char *code, const roomtail_tracker_settings *settings)
{
    /* A calibration is made at this gain, and so with the converter's noise. */
    bool calibrated = !isnan(settings->noise_figure_db) || !isnan(settings->full_scale_dbm) ||
                      settings->rssi_dbm < 0;
    return !(calibrated && strcmp(code, "too_strong") == 0);
}

static double stream_s(const roomtail_monitor *monitor)
{
    return (double)monitor->position / monitor->rate_hz;
}

/* A room that was saved is still known on a channel where nobody has been heard yet. */
static void tell_saved_room(channel *self, double frequency_hz, bool final)
{
    const roomtail_monitor *monitor = self->monitor;
    rt_room_watch *quiet = &self->quiet;
    if (!self->room_told && monitor->pool && monitor->pool->count > 0) {
        quiet->pool = monitor->pool;
        quiet->on_room = on_room;
        quiet->user = self;
        quiet->heard = 1;
        quiet->current &= rt_same(quiet->room.frequency_hz, frequency_hz);
        rt_watch_update(quiet, frequency_hz, stream_s(monitor), monitor->judging.memory_s);
        rt_watch_emit(quiet, stream_s(monitor), final);
    }
    self->room_told = false;
}

static void for_trackers(const roomtail_monitor *monitor, void (*act)(roomtail_tracker *, double))
{
    for (int c = 0; c < monitor->channel_count; c++)
        for (int n = 0; n < monitor->channels[c].watch_count; n++)
            act(monitor->channels[c].watches[n].tracker, stream_s(monitor));
}

/* The statuses are taken first, for their faults, and sent last. */
static void emit_round(roomtail_monitor *monitor, bool final)
{
    roomtail_status statuses[ROOMTAIL_MAX_CHANNELS];
    for (int c = 0; c < monitor->channel_count; c++) {
        roomtail_status status;
        roomtail_receiver_take_status(monitor->channels[c].receiver, final, &status);
        status.load = monitor->load;
        if (monitor->frames_added && !status.samples) {
            status.frames = monitor->frames_added;
            status.frames_good_fcs = monitor->good_added;
            status.warning_count = 0;
        }
        for (int n = status.warning_count; n-- > 0;) {
            roomtail_warning warning = status.warnings[n];
            if (!roomtail_warning_holds(warning.code, &monitor->judging))
                rt_withdraw_warning(&status, warning.code);
        }
        for (int n = 0; n < monitor->host.warning_count; n++)
            rt_warn(&status, monitor->host.warnings[n].code, "%s", monitor->host.warnings[n].text);
        rt_round_record("status", &status, sizeof status);
        for (int n = 0; n < monitor->channels[c].watch_count; n++)
            roomtail_tracker_set_status(monitor->channels[c].watches[n].tracker, &status);
        statuses[c] = status;
    }
    for_trackers(monitor, final ? roomtail_tracker_finish : roomtail_tracker_report);
    for (int c = 0; c < monitor->channel_count; c++) {
        tell_saved_room(&monitor->channels[c], statuses[c].frequency_hz, final);
        emit(monitor, (roomtail_record){.status = &statuses[c]});
    }
}

void roomtail_monitor_defaults(roomtail_monitor_settings *settings)
{
    *settings = (roomtail_monitor_settings){.interval_s = 0.5, .channel_count = 1};
    roomtail_receiver_defaults(&settings->receiver);
    roomtail_tracker_defaults(&settings->tracker);
}

roomtail_monitor *roomtail_monitor_create(const roomtail_monitor_settings *settings,
                                          roomtail_record_callback *on_record, void *user,
                                          roomtail_error *error)
{
    if (!rt_check_range(error, "the interval", settings->interval_s, 1e-3, 1e6, " s") ||
        !rt_check_range(error, "the number of channels", settings->channel_count, 1,
                        ROOMTAIL_MAX_CHANNELS, ""))
        return NULL;
    roomtail_monitor *monitor = rt_allocate(1, sizeof *monitor, error);
    if (!monitor)
        return NULL;
    monitor->channel_count = settings->channel_count;
    monitor->judging = settings->tracker;
    monitor->keeps_channels = settings->keeps_channels;
    monitor->pool = settings->pool;
    for (int c = 0; c < settings->channel_count; c++) {
        channel *self = &monitor->channels[c];
        roomtail_receiver_settings receiver = settings->receiver;
        receiver.offset_hz = settings->offsets_hz[c];
        self->monitor = monitor;
        self->receiver = roomtail_receiver_create(&receiver, on_frame, self, error);
        if (!self->receiver || !add_watch(self, error)) {
            roomtail_monitor_destroy(monitor);
            return NULL;
        }
    }
    roomtail_receiver *receivers[ROOMTAIL_MAX_CHANNELS];
    for (int c = 0; c < settings->channel_count; c++)
        receivers[c] = monitor->channels[c].receiver;
    monitor->fed_count =
        rt_receivers_share_intake(receivers, settings->channel_count) ? 1 : settings->channel_count;
    for (int c = 1; settings->parallel && c < monitor->fed_count; c++)
        monitor->channels[c].worker = rt_channel_worker_create(receivers[c]);
    monitor->on_record = on_record;
    monitor->user = user;
    monitor->untracked = settings->untracked;
    monitor->rate_hz = settings->receiver.rate_hz;
    monitor->interval = (uint64_t)llround(settings->interval_s * monitor->rate_hz);
    monitor->load = NAN;
    return monitor;
}

static void schedule_after(roomtail_monitor *monitor, uint64_t index)
{
    monitor->next_round = (index / monitor->interval + 1) * monitor->interval;
}

static void feed(roomtail_monitor *monitor, const roomtail_buffer *piece)
{
    channel *first = monitor->channels, *end = first + monitor->fed_count;
    bool shared = piece->count >= LEAST_SHARED_SAMPLES;
    for (channel *each = first; each < end; each++)
        if (shared && each->worker)
            rt_channel_worker_start(each->worker, piece);
    for (channel *each = first; each < end; each++)
        if (shared && each->worker)
            rt_channel_worker_finish(each->worker, pass_on, each);
        else
            roomtail_receiver_execute(each->receiver, piece);
    monitor->position = piece->index + piece->count;
}

void roomtail_monitor_execute(roomtail_monitor *monitor, const roomtail_buffer *buffer)
{
    size_t sample_size = 2 * (buffer->format == ROOMTAIL_CI16 ? sizeof(int16_t) : sizeof(float));
    monitor->epoch_ns = buffer->epoch_ns;
    if (!monitor->started)
        schedule_after(monitor, buffer->index);
    monitor->started = true;

    /* Buffers are cut where a round falls. The rounds that fall in one gap make one, at its end. */
    roomtail_buffer piece = *buffer;
    size_t left = buffer->count;
    for (;;) {
        uint64_t room = monitor->next_round > piece.index ? monitor->next_round - piece.index : 0;
        piece.count = left < room ? left : (size_t)room;
        feed(monitor, &piece);
        if (monitor->position >= monitor->next_round) {
            emit_round(monitor, false);
            schedule_after(monitor, monitor->position);
        }
        left -= piece.count;
        if (!left)
            return;
        piece.samples = (const char *)piece.samples + piece.count * sample_size;
        piece.index += piece.count;
        piece.lost = 0;
    }
}

void roomtail_monitor_set_load(roomtail_monitor *monitor, double load, double backlog_share)
{
    monitor->load = load;
    monitor->shedding =
        backlog_share > (monitor->shedding ? SHED_UNTIL_BACKLOG : SHED_FROM_BACKLOG);
    for (int c = 0; c < monitor->channel_count; c++)
        roomtail_receiver_shed(monitor->channels[c].receiver, monitor->shedding);
}

void roomtail_monitor_warn(roomtail_monitor *monitor, const char *code, const char *text)
{
    if (text)
        rt_warn(&monitor->host, code, "%s", text);
    else
        rt_withdraw_warning(&monitor->host, code);
}

void roomtail_monitor_report(roomtail_monitor *monitor)
{
    emit_round(monitor, false);
}

void roomtail_monitor_restart(roomtail_monitor *monitor)
{
    for_trackers(monitor, roomtail_tracker_finish);
}

void roomtail_monitor_finish(roomtail_monitor *monitor)
{
    for (int c = 0; c < monitor->fed_count; c++)
        roomtail_receiver_flush(monitor->channels[c].receiver);
    emit_round(monitor, true);
}

void roomtail_monitor_destroy(roomtail_monitor *monitor)
{
    if (!monitor)
        return;
    for (int c = 0; c < monitor->channel_count; c++) {
        rt_channel_worker_destroy(monitor->channels[c].worker);
        roomtail_receiver_destroy(monitor->channels[c].receiver);
        for (int n = 0; n < monitor->channels[c].watch_count; n++)
            roomtail_tracker_destroy(monitor->channels[c].watches[n].tracker);
    }
    free(monitor);
}
