#include "dashboard/roster.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

/* How long a transmitter stays listed after its running sensor has stopped reporting it. */
static const double FORGET_AFTER_S = 60;
static const double HISTORY_SPAN_S = 3600, ROOM_HISTORY_SPAN_S = 48 * 3600;
/* No process starts, opens a radio and publishes three times over with so little between. */
static const double QUICK_RESTART_S = 1.5;
enum {
    QUICK_RESTARTS_OF_TWINS = 3,
    PAUSES_UNTIL_LOST = 3,
    SCHEMA = 1,
};

/* A message on its way in. */
typedef struct {
    roster *site;
    const char *json, *only_sensor;
    size_t size;
    double now_s;
    roomtail_envelope envelope;
    drop_reason reason;
    bool has_record;
} arrival;

roster *roster_create(double lost_after_s)
{
    roster *self = allocated(calloc(1, sizeof *self));
    pthread_mutex_init(&self->lock, NULL);
    self->lost_after_s = lost_after_s;
    return self;
}

static void remove_track(roster *self, roster_sensor *sensor, int index)
{
    free(sensor->tracks[index]->message.json);
    free(sensor->tracks[index]);
    sensor->tracks[index] = sensor->tracks[--sensor->track_count];
    self->track_count--;
}

static void remove_channel(roster_sensor *sensor, int index)
{
    free(sensor->channels[index].message.json);
    memmove(&sensor->channels[index], &sensor->channels[index + 1],
            (--sensor->channel_count - index) * sizeof(roster_channel));
}

static void remove_room(roster_sensor *sensor, int index)
{
    free(sensor->rooms[index]->message.json);
    free(sensor->rooms[index]);
    memmove(&sensor->rooms[index], &sensor->rooms[index + 1],
            (--sensor->room_count - index) * sizeof(roster_track *));
}

static void remove_sensor(roster *self, int index)
{
    roster_sensor *sensor = self->sensors[index];
    while (sensor->track_count)
        remove_track(self, sensor, sensor->track_count - 1);
    while (sensor->room_count)
        remove_room(sensor, sensor->room_count - 1);
    while (sensor->channel_count)
        remove_channel(sensor, sensor->channel_count - 1);
    free(sensor);
    self->changes++;
    memmove(&self->sensors[index], &self->sensors[index + 1],
            (--self->sensor_count - index) * sizeof(roster_sensor *));
}

void roster_destroy(roster *self)
{
    while (self->sensor_count)
        remove_sensor(self, self->sensor_count - 1);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

static int by_name(const void *name, const void *sensor)
{
    return strcmp(name, (*(roster_sensor *const *)sensor)->name);
}

roster_sensor *roster_find(const roster *self, const char *name)
{
    roster_sensor **found =
        bsearch(name, self->sensors, self->sensor_count, sizeof(roster_sensor *), by_name);
    return found ? *found : NULL;
}

/* The silence after which something counts as gone. A sensor with a long --interval gets more. */
static double patience_s(const roster *self, const roster_sensor *sensor)
{
    return fmax(self->lost_after_s, PAUSES_UNTIL_LOST * sensor->pause_s);
}

sensor_state roster_sensor_state(const roster *self, const roster_sensor *sensor, double now_s)
{
    if (sensor->ended)
        return SENSOR_ENDED;
    bool silent = sensor->messages == 0 || now_s - sensor->heard_s > patience_s(self, sensor);
    return silent ? SENSOR_LOST : SENSOR_LIVE;
}

bool roster_name_is_shared(const roster_sensor *sensor, double now_s)
{
    return sensor->quick_restarts >= QUICK_RESTARTS_OF_TWINS &&
           now_s - sensor->restarted_s < 2 * QUICK_RESTART_S;
}

bool roster_track_is_current(const roster *self, const roster_sensor *sensor,
                             const roster_track *track, double now_s)
{
    const kept_message *message = &track->message;
    if (track->estimate.stale || track->run != sensor->restarts)
        return false;
    /* A final estimate from before the stream's end is of an average that was closed early. */
    if (message->final)
        return message->stream_s >= sensor->stream_s &&
               roster_sensor_state(self, sensor, now_s) != SENSOR_LOST;
    return now_s - message->heard_s <= patience_s(self, sensor);
}

typedef struct {
    const roster_track *track;
    bool current, by_harm;
} contender;

static int by_rank(const void *first, const void *second)
{
    const contender *a = first, *b = second;
    const roomtail_estimate *one = &a->track->estimate, *other = &b->track->estimate;
    int order = 4 * (b->current - a->current) + 2 * (b->by_harm - a->by_harm) +
                other->has_transmitter - one->has_transmitter;
    if (!order && a->by_harm)
        order = worst_first(one, other);
    double lead = (double)one->frames * (1 + a->track->favour) -
                  (double)other->frames * (1 + b->track->favour);
    if (!order)
        order = (lead < 0) - (lead > 0);
    return order ? order : strcmp(a->track->transmitter, b->track->transmitter);
}

int roster_rank(const roster *self, const roster_sensor *sensor, rank_order order, double now_s,
                const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR])
{
    contender all[ROSTER_TRACKS_PER_SENSOR];
    int count = 0;
    for (int i = 0; i < sensor->track_count; i++) {
        const roster_track *track = sensor->tracks[i];
        bool is_link = track->estimate.has_transmitter && !is_provisional(&track->estimate);
        all[i] = (contender){track, roster_track_is_current(self, sensor, track, now_s),
                             order == RANK_BY_HARM && is_link};
        count += all[i].current && (order == RANK_BY_USE || is_link);
    }
    qsort(all, sensor->track_count, sizeof all[0], by_rank);
    for (int i = 0; i < sensor->track_count; i++)
        ranked[i] = all[i].track;
    return count;
}

/* Forgets the sensor that has been silent longest. One that is live never has to give way. */
static bool evict_sensor(roster *self, const roster_sensor *spared, double now_s)
{
    int oldest = -1;
    for (int i = 0; i < self->sensor_count; i++) {
        const roster_sensor *each = self->sensors[i];
        if (each != spared && roster_sensor_state(self, each, now_s) != SENSOR_LIVE &&
            (oldest < 0 || each->heard_s < self->sensors[oldest]->heard_s))
            oldest = i;
    }
    if (oldest >= 0)
        remove_sensor(self, oldest);
    return oldest >= 0;
}

static roster_sensor *add_sensor(roster *self, const char *name, double now_s)
{
    if (self->sensor_count == ROSTER_SENSORS && !evict_sensor(self, NULL, now_s))
        return NULL;
    roster_sensor *sensor = calloc(1, sizeof *sensor);
    if (!sensor)
        return NULL;
    snprintf(sensor->name, sizeof sensor->name, "%s", name);
    sensor->heard_s = now_s;
    self->changes++;
    int place = self->sensor_count++;
    for (; place > 0 && strcmp(self->sensors[place - 1]->name, name) > 0; place--)
        self->sensors[place] = self->sensors[place - 1];
    self->sensors[place] = sensor;
    return sensor;
}

void roster_expect(roster *self, const char *name, double now_s)
{
    if (!roster_find(self, name))
        add_sensor(self, name, now_s);
}

bool roster_forget(roster *self, const char *name, double now_s)
{
    pthread_mutex_lock(&self->lock);
    const roster_sensor *sensor = roster_find(self, name);
    bool live = sensor && roster_sensor_state(self, sensor, now_s) == SENSOR_LIVE;
    for (int i = self->sensor_count - 1; i >= 0 && !live; i--)
        if (self->sensors[i] == sensor)
            remove_sensor(self, i);
    pthread_mutex_unlock(&self->lock);
    return !live;
}

static void note_restart(roster_sensor *sensor, double now_s)
{
    bool quick = sensor->restarts && now_s - sensor->restarted_s < QUICK_RESTART_S;
    sensor->quick_restarts = quick ? sensor->quick_restarts + 1 : 0;
    sensor->restarts++;
    sensor->restarted_s = now_s;
    sensor->clock_offset_s += sensor->stream_s + (now_s - sensor->heard_s);
    sensor->stream_s = 0;
    while (sensor->channel_count)
        remove_channel(sensor, sensor->channel_count - 1);
}

static void follow(roster_sensor *sensor, const roomtail_envelope *got,
                   const roomtail_record *record, double now_s)
{
    if (sensor->messages && got->seq <= sensor->seq)
        note_restart(sensor, now_s);
    else if (sensor->messages)
        sensor->messages_missed += (uint64_t)(got->seq - sensor->seq - 1);
    sensor->messages++;
    sensor->seq = got->seq;
    sensor->heard_s = now_s;
    sensor->ended = record && record->status && record->status->final;
    if (record)
        sensor->stream_s = fmax(sensor->stream_s, got->stream_s);
}

static void add_code(kept_message *to, const char *code)
{
    for (int n = 0; n < to->code_count; n++)
        if (strcmp(to->codes[n], code) == 0)
            return;
    if (code[0])
        snprintf(to->codes[to->code_count++], sizeof to->codes[0], "%s", code);
}

#define COMMON(of)                                                             \
    {                                                                          \
        .stream_s = (of)->stream_s, .frequency_hz = round((of)->frequency_hz), \
        .final = (of)->final                                                   \
    }

static kept_message describe(const roomtail_record *record)
{
    kept_message got = record->estimate ? (kept_message)COMMON(record->estimate)
                       : record->room   ? (kept_message)COMMON(record->room)
                                        : (kept_message)COMMON(record->status);
    for (int n = 0; record->estimate && n < record->estimate->doubt_count; n++)
        add_code(&got, roomtail_estimate_doubt(record->estimate, n).words.code);
    for (int n = 0; record->room && n < record->room->doubt_count; n++)
        add_code(&got, record->room->doubts[n].code);
    for (int n = 0; record->status && n < record->status->warning_count; n++)
        add_code(&got, record->status->warnings[n].code);
    return got;
}

static bool make_room_for_track(roster *self, roster_sensor *sensor, double now_s)
{
    bool full = sensor->track_count == ROSTER_TRACKS_PER_SENSOR;
    while (!full && self->track_count == ROSTER_TRACKS)
        full = !evict_sensor(self, sensor, now_s);
    for (int i = 0; full && i < sensor->track_count; i++)
        if (!roster_track_is_current(self, sensor, sensor->tracks[i], now_s)) {
            remove_track(self, sensor, i);
            return true;
        }
    return !full;
}

static roster_track *track_for(roster *self, roster_sensor *sensor,
                               const roomtail_estimate *estimate, const kept_message *got)
{
    for (int i = 0; i < sensor->track_count; i++) {
        roster_track *each = sensor->tracks[i];
        if (same_sender(&each->estimate, estimate) &&
            same_frequency(each->message.frequency_hz, got->frequency_hz))
            return each;
    }
    roster_track *track =
        make_room_for_track(self, sensor, got->heard_s) ? calloc(1, sizeof *track) : NULL;
    if (track) {
        sensor->tracks[sensor->track_count++] = track;
        self->track_count++;
    }
    return track;
}

/* When all places are taken, the room that was heard of first gives way. */
static roster_track *room_for(roster_sensor *sensor, const kept_message *got)
{
    for (int i = 0; i < sensor->room_count; i++)
        if (same_frequency(sensor->rooms[i]->message.frequency_hz, got->frequency_hz))
            return sensor->rooms[i];
    if (sensor->room_count == ROOMTAIL_MAX_CHANNELS)
        remove_room(sensor, 0);
    roster_track *room = calloc(1, sizeof *room);
    if (room)
        sensor->rooms[sensor->room_count++] = room;
    return room;
}

static void describe_track(roster_track *track, const roomtail_estimate *estimate)
{
    track->estimate = *estimate;
    track->link = judged_guard(estimate)->link;
    if (!estimate->judged)
        track->link.rate_lost = track->link.rate_lost_ci[0] = track->link.rate_lost_ci[1] = NAN;
    strcpy(track->transmitter, "unknown");
    if (estimate->has_transmitter)
        roomtail_address_format(track->transmitter, estimate->transmitter);
    roomtail_text_printable(track->ssid, sizeof track->ssid, estimate->ssid,
                            estimate->ssid_length > 0 ? estimate->ssid_length : 0);
}

static void keep_message(const arrival *in, const kept_message *got, kept_message *kept)
{
    free(kept->json);
    *kept = *got;
    kept->json = allocated(strndup(in->json, in->size));
}

/* Of a transmitter, or of a room. */
static bool keep_estimate(const arrival *in, roster_sensor *sensor, const roomtail_record *record,
                          const kept_message *got)
{
    const roomtail_estimate *new = record->estimate;
    roster_track *track = new ? track_for(in->site, sensor, new, got) : room_for(sensor, got);
    if (!track)
        return false;
    bool after_break = track->run != sensor->restarts || track->message.final ||
                       track->estimate.stale ||
                       got->heard_s - track->message.heard_s > patience_s(in->site, sensor);
    history_add(&track->history, record, sensor->clock_offset_s + sensor->stream_s, after_break,
                new ? HISTORY_SPAN_S : ROOM_HISTORY_SPAN_S);
    if (new)
        describe_track(track, new);
    else
        track->room = *record->room;
    track->run = sensor->restarts;
    keep_message(in, got, &track->message);
    return true;
}

static void forget_the_silent(roster *self, roster_sensor *sensor, double now_s)
{
    double patience = patience_s(self, sensor);
    for (int i = sensor->track_count - 1; i >= 0; i--)
        if (now_s - sensor->tracks[i]->message.heard_s > patience + FORGET_AFTER_S)
            remove_track(self, sensor, i);
    for (int i = sensor->room_count - 1; i >= 0; i--)
        if (now_s - sensor->rooms[i]->message.heard_s > ROOM_HISTORY_SPAN_S)
            remove_room(sensor, i);
    for (int i = sensor->channel_count - 1; i >= 0; i--)
        if (now_s - sensor->channels[i].message.heard_s > patience)
            remove_channel(sensor, i);
}

/* Access points all send ten beacons a second. Without this, they would swap ranks at each one. */
static void favour_the_leaders(const roster *self, roster_sensor *sensor, double now_s)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR];
    roster_rank(self, sensor, RANK_BY_USE, now_s, ranked);
    for (int i = 0; i < sensor->track_count; i++)
        ((roster_track *)ranked[i])->favour = i == 0 ? 0.5 : i < ROSTER_LEADERS ? 0.2 : 0;
}

static void keep_status(const arrival *in, roster_sensor *sensor, const roomtail_record *record,
                        const kept_message *got)
{
    double now_s = got->heard_s;
    roster_channel *channel = sensor->channels, *end = channel + sensor->channel_count;
    while (channel < end && !same_frequency(channel->message.frequency_hz, got->frequency_hz))
        channel++;
    if (channel < end) {
        /* The lesser of the two clocks: a link that was down stretches only the wall's, and a fast
         * replay only the stream's. */
        sensor->pause_s =
            fmin(now_s - channel->message.heard_s, got->stream_s - channel->message.stream_s);
    } else {
        /* Until a second round comes, its messages so far tell how many rounds there have been. */
        if (sensor->channel_count == 0 && got->stream_s > 0)
            sensor->pause_s = got->stream_s * fmin((double)sensor->messages / (sensor->seq + 1), 1);
        if (sensor->channel_count == ROOMTAIL_MAX_CHANNELS)
            remove_channel(sensor, 0);
        channel = &sensor->channels[sensor->channel_count++];
        channel->message.json = NULL;
    }
    channel->status = *record->status;
    keep_message(in, got, &channel->message);
    forget_the_silent(in->site, sensor, now_s);
    favour_the_leaders(in->site, sensor, now_s);
}

/* The record is NULL for a frame, or a type of a later release. */
static drop_reason store(const arrival *in, const roomtail_record *record)
{
    roster_sensor *sensor = roster_find(in->site, in->envelope.sensor);
    if (!sensor && !(sensor = add_sensor(in->site, in->envelope.sensor, in->now_s)))
        return DROP_NO_ROOM;
    follow(sensor, &in->envelope, record, in->now_s);
    if (!record)
        return DROP_NONE;
    kept_message got = describe(record);
    got.heard_s = in->now_s;
    if (record->status)
        keep_status(in, sensor, record, &got);
    return record->status || keep_estimate(in, sensor, record, &got) ? DROP_NONE : DROP_NO_ROOM;
}

static void admit(const roomtail_record *record, void *user)
{
    arrival *in = user;
    in->has_record = true;
    if (!in->envelope.sensor[0] || isnan(in->envelope.seq)) {
        in->reason = DROP_MALFORMED;
    } else if (in->only_sensor && strcmp(in->only_sensor, in->envelope.sensor) != 0) {
        in->reason = DROP_WRONG_NAME;
    } else {
        pthread_mutex_lock(&in->site->lock);
        in->reason = store(in, record);
        pthread_mutex_unlock(&in->site->lock);
    }
}

drop_reason roster_accept(roster *self, const void *json, size_t size, const char *only_sensor,
                          double now_s)
{
    arrival in = {
        .site = self, .json = json, .only_sensor = only_sensor, .size = size, .now_s = now_s};
    if (size > ROSTER_MESSAGE_BYTES)
        in.reason = DROP_OVERSIZED;
    else if (roomtail_message_parse_brief(json, size, &in.envelope, admit, &in, NULL) !=
             ROOMTAIL_OK)
        in.reason = in.envelope.schema > SCHEMA ? DROP_OTHER_SCHEMA : DROP_MALFORMED;
    else if (!in.has_record)
        admit(NULL, &in);
    if (in.reason != DROP_NONE)
        roster_count_drop(self, in.reason);
    return in.reason;
}

void roster_count_drop(roster *self, drop_reason reason)
{
    pthread_mutex_lock(&self->lock);
    self->dropped[reason]++;
    pthread_mutex_unlock(&self->lock);
}

const char *drop_reason_name(drop_reason reason)
{
    static const char *const names[DROP_REASONS] = {"none",         "malformed",  "oversized",
                                                    "other_schema", "wrong_name", "no_room"};
    return names[reason];
}

const roster_track *roster_room_around(const roster_sensor *sensor, const roster_track *link)
{
    for (int i = sensor->room_count - 1; i >= 0; i--)
        if (!link ||
            same_frequency(sensor->rooms[i]->message.frequency_hz, link->message.frequency_hz))
            return sensor->rooms[i];
    return NULL;
}

phrase roster_key(const roster_track *track)
{
    return phrase_of("%s@%.0f", track->transmitter, fmax(track->message.frequency_hz, 0));
}

const roster_track *roster_choose(const roster *self, const roster_sensor *sensor, const char *key,
                                  double now_s)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR] = {NULL};
    for (int i = 0; i < sensor->track_count; i++)
        if (strcmp(roster_key(sensor->tracks[i]).text, key) == 0)
            return sensor->tracks[i];
    roster_rank(self, sensor, RANK_BY_USE, now_s, ranked);
    return ranked[0];
}
