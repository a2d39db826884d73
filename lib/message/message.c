/* Records to their messages, and back. */
#include <roomtail/message.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include <roomtail/text.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "base/json_values.h"
#include "message/records.h"

enum {
    SENSOR_MAX = 255, /* bytes: the longest host name */
};

struct roomtail_formatter {
    char sensor[SENSOR_MAX + 1];
    uint64_t seq;
    char topic[48];
    char *json;
};

/* The time is cut off at the millisecond, so the middle of that is the best guess. */
static int64_t epoch_of(const rt_message *message)
{
    double step_s = 0, stream_ns = 1e9 * message->envelope.stream_s;
    int64_t time_ns = rt_datetime_parse(message->time, &step_s);
    return (double)time_ns > stream_ns ? time_ns + 500000 - llround(stream_ns) : 0;
}

json_t *rt_json_envelope(const char *type, const char *sensor, uint64_t seq, int64_t epoch_ns,
                         double stream_s)
{
    rt_message message;
    message.envelope =
        (roomtail_envelope){.schema = RT_SCHEMA_VERSION, .seq = (double)seq, .stream_s = stream_s};
    snprintf(message.envelope.type, sizeof message.envelope.type, "%s", type);
    snprintf(message.envelope.sensor, sizeof message.envelope.sensor, "%s", sensor);
    message.time[0] = '\0';
    char date[RT_DATETIME_TEXT];
    if (epoch_ns > 0 && stream_s >= 0 && (double)epoch_ns + 1e9 * stream_s < 9e18) /* it fits */
        snprintf(message.time, sizeof message.time, "%.23sZ",
                 rt_datetime_format(date, epoch_ns + llround(1e9 * stream_s)));
    return rt_fields_write(json_object(), rt_envelope_fields, &message);
}

/* `name` is the transmitter's, or NULL. */
static void set_topic(roomtail_formatter *self, const char *type, const char *name)
{
    if (strcmp(type, "estimate") == 0)
        snprintf(self->topic, sizeof self->topic, "roomtail.estimate.%s", name ? name : "unknown");
    else
        snprintf(self->topic, sizeof self->topic, "roomtail.%s", type);
}

/* Takes the reference. */
static roomtail_result finish(roomtail_formatter *self, json_t *json, roomtail_message *message,
                              roomtail_error *error)
{
    self->seq++; /* also on failure: subscribers then see that a message is missing */
    free(self->json);
    self->json = rt_json_finish(json);
    if (!self->json)
        return rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory while writing a message");
    *message = (roomtail_message){.topic = self->topic, .json = self->json};
    return ROOMTAIL_OK;
}

roomtail_formatter *roomtail_formatter_create(const char *sensor, roomtail_error *error)
{
    char host[SENSOR_MAX + 1] = "";
    if (!sensor)
        sensor = gethostname(host, SENSOR_MAX) == 0 && host[0] ? host : "roomtail";
    if (!sensor[0] || strlen(sensor) > SENSOR_MAX) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "the sensor's name must be 1 to %d bytes long",
                SENSOR_MAX);
        return NULL;
    }
    roomtail_formatter *self = rt_allocate(1, sizeof *self, error);
    if (self)
        snprintf(self->sensor, sizeof self->sensor, "%s", sensor);
    return self;
}

roomtail_result roomtail_formatter_execute_sized(roomtail_formatter *self,
                                                 const roomtail_record *record,
                                                 roomtail_message *message, roomtail_error *error,
                                                 size_t frame_size, size_t estimate_size)
{
    if (!!record->frame + !!record->estimate + !!record->status + !!record->room != 1)
        return rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "a record must hold exactly one of a frame, an estimate, a status and a room");
    const char *type = record->frame      ? "frame"
                       : record->estimate ? "estimate"
                       : record->room     ? "room"
                                          : "status";
    char name[ROOMTAIL_ADDRESS_TEXT] = "unknown";
    double stream_s = NAN;
    rt_message whole = {0};
    if (record->frame) {
        memcpy(&whole.frame, record->frame, MIN(frame_size, sizeof whole.frame));
        stream_s = whole.frame.stream_s;
    } else if (record->estimate) {
        rt_fields_clear(rt_fields_of_type(type), &whole); /* for what an older caller lacks */
        whole.estimate.hosted.count = 0;
        memcpy(&whole.estimate, record->estimate, MIN(estimate_size, sizeof whole.estimate));
        rt_message_from_estimate(&whole, record->hosted);
        if (whole.estimate.has_transmitter)
            roomtail_address_format(name, whole.estimate.transmitter);
        stream_s = whole.estimate.stream_s;
    } else if (record->room) {
        whole.room = *record->room;
        stream_s = whole.room.stream_s;
    } else {
        whole.status = *record->status;
        stream_s = whole.status.stream_s;
    }
    set_topic(self, type, name);
    json_t *json = rt_json_envelope(type, self->sensor, self->seq, record->epoch_ns, stream_s);
    return finish(self, rt_fields_write(json, rt_fields_of_type(type), &whole), message, error);
}

roomtail_result(roomtail_formatter_execute)(roomtail_formatter *self, const roomtail_record *record,
                                            roomtail_message *message, roomtail_error *error)
{
    return roomtail_formatter_execute_sized(self, record, message, error,
                                            offsetof(roomtail_frame, hosted),
                                            offsetof(roomtail_estimate, hosted));
}

roomtail_result roomtail_formatter_adopt(roomtail_formatter *self, const char *json,
                                         roomtail_message *message, roomtail_error *error)
{
    json_t *given = json_loads(json, JSON_ALLOW_NUL, NULL);
    const char *type = json_string_value(json_object_get(given, "type"));
    const char *name = json_string_value(json_object_get(given, "transmitter"));
    if (!type) {
        json_decref(given);
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "a message must be a JSON object with a type");
    }
    set_topic(self, type, name);
    json_t *own = rt_json_envelope(type, self->sensor, self->seq, 0, NAN);
    json_object_del(given, "sensor");
    json_object_del(given, "seq");
    if (json_object_update_new(own, given) != 0) {
        json_decref(own);
        own = NULL;
    }
    return finish(self, own, message, error);
}

void roomtail_formatter_destroy(roomtail_formatter *self)
{
    if (!self)
        return;
    free(self->json);
    free(self);
}

bool rt_message_load(rt_message *self, const void *bytes, size_t size, rt_reading reading)
{
    /* The type says which table reads the rest, and it may come anywhere. */
    memset(self, 0, sizeof *self);
    rt_fields_clear(rt_envelope_fields, self);
    rt_fields_read(rt_envelope_fields, self, bytes, size, RT_READ_START, &self->bad_name);
    const char *type = self->envelope.type;
    const rt_field *table = rt_fields_of_type(strcmp(type, "frame") == 0 ? "" : type);
    rt_fields_clear(table, self);
    if (!rt_fields_read(table, self, bytes, size, reading, &self->bad_name) || !type[0] ||
        isnan(self->envelope.schema))
        return false;
    if (table->name && isnan(self->envelope.stream_s))
        self->bad_name = "stream_s";
    if (strcmp(type, "estimate") == 0) {
        self->estimate.stream_s = self->envelope.stream_s;
        rt_message_to_estimate(self, reading);
    } else if (strcmp(type, "status") == 0) {
        self->status.stream_s = self->envelope.stream_s;
    } else if (strcmp(type, "room") == 0) {
        self->room.stream_s = self->envelope.stream_s;
    }
    return true;
}

/* A field that holds what no release writes fails the message: a report must not show it as
 * measured. */
roomtail_result rt_message_deliver(const rt_message *self, roomtail_record_callback *on_record,
                                   void *user, roomtail_error *error)
{
    const char *type = self->envelope.type;
    if (self->envelope.schema != RT_SCHEMA_VERSION)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "the message has schema %g, and this roomtail reads %d; update it",
                       self->envelope.schema, RT_SCHEMA_VERSION);
    if (self->bad_name)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "the %s's \"%s\" is missing, or not as roomtail writes it", type,
                       self->bad_name);
    roomtail_record record = {
        .estimate = strcmp(type, "estimate") == 0 ? &self->estimate : NULL,
        .status = strcmp(type, "status") == 0 ? &self->status : NULL,
        .room = strcmp(type, "room") == 0 ? &self->room : NULL,
        .epoch_ns = epoch_of(self),
    };
    record.hosted = record.estimate ? &record.estimate->hosted : NULL;
    if (on_record && (record.estimate || record.status || record.room))
        on_record(&record, user);
    return ROOMTAIL_OK;
}

static roomtail_result parse(const void *bytes, size_t size, rt_reading reading,
                             roomtail_envelope *envelope, roomtail_record_callback *on_record,
                             void *user, roomtail_error *error)
{
    rt_message message;
    bool loaded = rt_message_load(&message, bytes, size, reading);
    if (envelope)
        *envelope = message.envelope;
    return loaded ? rt_message_deliver(&message, on_record, user, error)
                  : rt_fail(error, ROOMTAIL_BAD_INPUT,
                            "a message must be a JSON object with a type and a schema");
}

roomtail_result roomtail_message_parse(const char *json, roomtail_record_callback *on_record,
                                       void *user, roomtail_error *error)
{
    return parse(json, strlen(json), RT_READ_WHOLE, NULL, on_record, user, error);
}

roomtail_result roomtail_message_parse_brief(const void *bytes, size_t size,
                                             roomtail_envelope *envelope,
                                             roomtail_record_callback *on_record, void *user,
                                             roomtail_error *error)
{
    return parse(bytes, size, RT_READ_BRIEF, envelope, on_record, user, error);
}
