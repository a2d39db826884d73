#include "dashboard/roster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* How long a transmitter stays listed after its running sensor has stopped reporting it. */
static const double FORGET_AFTER_S = 60;
static const double HISTORY_SPAN_S = 3600, ROOM_HISTORY_SPAN_S = 48 * 3600;
/* No process starts, opens a radio and publishes three times over with so little between. */
static const double QUICK_RESTART_S = 1.5;
enum {
    QUICK_RESTARTS_OF_TWINS = 3,
    PAUSES_UNTIL_LOST = 3,
};

roster *roster_create(double lost_after_s)
{
    roster *self = calloc(1, sizeof *self);
    if (self) {
        pthread_mutex_init(&self->lock, NULL);
        self->lost_after_s = lost_after_s;
    }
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
    while (sensor->channel_count)
        remove_channel(sensor, sensor->channel_count - 1);
    while (sensor->room_count)
        remove_room(sensor, sensor->room_count - 1);
    free(sensor);
    memmove(&self->sensors[index], &self->sensors[index + 1],
            (--self->sensor_count - index) * sizeof(roster_sensor *));
}

void roster_destroy(roster *self)
{
    if (!self)
        return;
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
    return now_s - sensor->heard_s > patience_s(self, sensor) ? SENSOR_LOST : SENSOR_LIVE;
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
    if (message->common.final)
        return message->common.stream_s >= sensor->stream_s &&
               roster_sensor_state(self, sensor, now_s) != SENSOR_LOST;
    return now_s - message->heard_s <= patience_s(self, sensor);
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
    memcpy(sensor->name, name, sizeof sensor->name);
    int place = self->sensor_count++;
    for (; place > 0 && strcmp(self->sensors[place - 1]->name, name) > 0; place--)
        self->sensors[place] = self->sensors[place - 1];
    self->sensors[place] = sensor;
    return sensor;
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

static void follow(roster_sensor *sensor, const parsed_message *got, double now_s)
{
    if (sensor->messages && got->seq <= sensor->seq)
        note_restart(sensor, now_s);
    else if (sensor->messages)
        sensor->messages_missed += (uint64_t)(got->seq - sensor->seq - 1);
    sensor->messages++;
    sensor->seq = got->seq;
    sensor->heard_s = now_s;
    sensor->ended = got->type == PARSED_STATUS && got->common.final;
    if (got->type != PARSED_OTHER)
        sensor->stream_s = fmax(sensor->stream_s, got->common.stream_s);
}

/* On one line, as an event stream needs it. In valid JSON a line break is only white space. */
static char *copy_line(const char *json, size_t size)
{
    char *line = strndup(json, size);
    for (char *at = line; at && (at = strpbrk(at, "\r\n"));)
        *at = ' ';
    return line;
}

static void keep(kept_message *kept, const parsed_message *got, char *json, double now_s)
{
    free(kept->json);
    *kept = (kept_message){.common = got->common, .json = json, .heard_s = now_s};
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

static roster_track *track_for(roster *self, roster_sensor *sensor, const parsed_message *got,
                               double now_s)
{
    for (int i = 0; i < sensor->track_count; i++) {
        roster_track *each = sensor->tracks[i];
        if (strcmp(each->estimate.transmitter, got->estimate.transmitter) == 0 &&
            same_frequency(each->message.common.frequency_hz, got->common.frequency_hz))
            return each;
    }
    roster_track *track =
        make_room_for_track(self, sensor, now_s) ? calloc(1, sizeof *track) : NULL;
    if (track) {
        sensor->tracks[sensor->track_count++] = track;
        self->track_count++;
    }
    return track;
}

/* When all places are taken, the room that was heard of first gives way. */
static roster_track *room_for(roster_sensor *sensor, const parsed_message *got)
{
    for (int i = 0; i < sensor->room_count; i++)
        if (same_frequency(sensor->rooms[i]->message.common.frequency_hz, got->common.frequency_hz))
            return sensor->rooms[i];
    if (sensor->room_count == ROOMTAIL_MAX_CHANNELS)
        remove_room(sensor, 0);
    roster_track *room = calloc(1, sizeof *room);
    if (room)
        sensor->rooms[sensor->room_count++] = room;
    return room;
}

/* Of a transmitter, or of a room. */
static bool keep_estimate(roster *self, roster_sensor *sensor, const parsed_message *got,
                          char *json, double now_s)
{
    bool is_room = got->type == PARSED_ROOM;
    roster_track *track = is_room ? room_for(sensor, got) : track_for(self, sensor, got, now_s);
    if (!track)
        return false;
    const parsed_estimate *new = &got->estimate;
    history_point point = {.time_s = sensor->clock_offset_s + sensor->stream_s,
                           .after_break = track->run != sensor->restarts ||
                                          track->message.common.final || track->estimate.stale ||
                                          now_s - track->message.heard_s > patience_s(self, sensor),
                           .tau_r_ns = {new->tau_r_ns, new->tau_r_ci_ns[0], new->tau_r_ci_ns[1]}};
    for (int i = 0; i < HISTORY_GUARDS; i++) {
        const parsed_guard *guard = &new->guards[i];
        point.l_delay_db[i] =
            (history_value){guard->l_delay_db, guard->l_delay_ci_db[0], guard->l_delay_ci_db[1]};
    }
    if (!new->stale)
        history_add(&track->history, &point, is_room ? ROOM_HISTORY_SPAN_S : HISTORY_SPAN_S);
    track->room = got->room;
    track->estimate = *new;
    track->run = sensor->restarts;
    keep(&track->message, got, json, now_s);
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
    roster_rank(self, sensor, now_s, ranked);
    for (int i = 0; i < sensor->track_count; i++)
        ((roster_track *)ranked[i])->favour = i == 0 ? 0.5 : i < ROSTER_LEADERS ? 0.2 : 0;
}

static bool keep_status(roster *self, roster_sensor *sensor, const parsed_message *got, char *json,
                        double now_s)
{
    roster_channel *channel = sensor->channels, *end = channel + sensor->channel_count;
    while (channel < end &&
           !same_frequency(channel->message.common.frequency_hz, got->common.frequency_hz))
        channel++;
    if (channel < end) {
        /* The lesser of the two clocks: a link that was down stretches only the wall's, and a fast
         * replay only the stream's. */
        sensor->pause_s = fmin(now_s - channel->message.heard_s,
                               got->common.stream_s - channel->message.common.stream_s);
    } else {
        if (sensor->channel_count == ROOMTAIL_MAX_CHANNELS)
            remove_channel(sensor, 0);
        channel = &sensor->channels[sensor->channel_count++];
        channel->message.json = NULL;
    }
    channel->status = got->status;
    keep(&channel->message, got, json, now_s);
    forget_the_silent(self, sensor, now_s);
    favour_the_leaders(self, sensor, now_s);
    return true;
}

static drop_reason store(roster *self, const parsed_message *got, const char *json, size_t size,
                         double now_s)
{
    roster_sensor *sensor = roster_find(self, got->sensor);
    if (!sensor && !(sensor = add_sensor(self, got->sensor, now_s)))
        return DROP_NO_ROOM;
    follow(sensor, got, now_s);
    if (got->type == PARSED_OTHER)
        return DROP_NONE;
    char *line = copy_line(json, size);
    if (line &&
        (got->type == PARSED_STATUS ? keep_status : keep_estimate)(self, sensor, got, line, now_s))
        return DROP_NONE;
    free(line);
    return DROP_NO_ROOM;
}

drop_reason roster_accept(roster *self, const void *json, size_t size, const char *only_sensor,
                          double now_s)
{
    parsed_message got;
    drop_reason reason = message_parse(&got, json, size);
    if (reason == DROP_NONE && only_sensor && strcmp(only_sensor, got.sensor) != 0)
        reason = DROP_WRONG_NAME;
    if (reason == DROP_NONE) {
        pthread_mutex_lock(&self->lock);
        reason = store(self, &got, json, size, now_s);
        pthread_mutex_unlock(&self->lock);
    }
    if (reason != DROP_NONE)
        roster_count_drop(self, reason);
    return reason;
}

void roster_count_drop(roster *self, drop_reason reason)
{
    pthread_mutex_lock(&self->lock);
    self->dropped[reason]++;
    pthread_mutex_unlock(&self->lock);
}
