/* A record as its message has it, and the tables of its fields. */
#ifndef ROOMTAIL_MESSAGE_RECORDS_H
#define ROOMTAIL_MESSAGE_RECORDS_H

#include <roomtail/action.h>
#include <roomtail/log.h>

#include "message/fields.h"

enum {
    RT_SCHEMA_VERSION = 1,
};

typedef struct {
    roomtail_doubt_text text;
    float values[2];
} rt_told_doubt;

typedef struct {
    roomtail_envelope envelope;
    char time[32]; /* empty if unknown */
    union {        /* by the envelope's type */
        roomtail_frame frame;
        roomtail_estimate estimate;
        roomtail_status status;
        roomtail_room_estimate room;
    };

    /* What an estimate's message has in another shape than its struct. */
    int calibration, standard;            /* places in their lists of words */
    int judged_guard_ns, judged_fft_size; /* 0 for none */
    float rate_lost, rate_lost_ci[2];     /* at that guard */
    int8_t keep_moving;                   /* -1 in a message of release 0.1.0 */
    int traffic_count, action_count;
    roomtail_guard traffic[ROOMTAIL_GUARDS]; /* the guards that are in use */
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    rt_told_doubt doubts[ROOMTAIL_MAX_DOUBTS];

    const char *bad_name; /* of the first field that could not be read, or NULL */
} rt_message;

/* Of an rt_message. A type that holds no record has an empty table. */
extern const rt_field rt_envelope_fields[];
const rt_field *rt_fields_of_type(const char *type);

/* Of a roomtail_guard and a roomtail_warning. */
extern const rt_field rt_guard_fields[], rt_warning_fields[];

/* The fields that start every message, as a new reference. `epoch_ns` 0 and `stream_s` NaN give
 * nulls. */
json_t *rt_json_envelope(const char *type, const char *sensor, uint64_t seq, int64_t epoch_ns,
                         double stream_s);

/* Fills in the rest of a message that has its estimate. `hosted` is the record's. */
void rt_message_from_estimate(rt_message *message, const roomtail_hosted *hosted);

/* The inverse, for a message that has been read. */
void rt_message_to_estimate(rt_message *message, rt_reading reading);

/* Rounds a record of this type as its message will be. Every output then shows the same digits, be
 * it made from the record or from a log. */
void rt_round_record(const char *type, void *record, size_t size);

/* False unless the bytes are a JSON object with a type and a schema. */
bool rt_message_load(rt_message *message, const void *bytes, size_t size, rt_reading reading);

/* As roomtail_message_parse. */
roomtail_result rt_message_deliver(const rt_message *message, roomtail_record_callback *on_record,
                                   void *user, roomtail_error *error);

#endif
