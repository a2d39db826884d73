/* Records as JSON. docs/messages.schema.json describes what is written here. Values are rounded
 * well below their own uncertainty, which keeps an estimate near 4 kB. */
#include <roomtail/message.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/text.h>

#include "base/fail.h"
#include "base/json_values.h"
#include "base/units.h"
#include "message/verdict_message.h"

enum {
    SENSOR_MAX = 255, /* bytes: the longest host name */
    DB = 2,           /* decimals of a level in dB */
    NS = 1,           /* decimals of a delay in ns */
    DIGITS = 4,       /* of a value that spans decades */
};

struct roomtail_formatter {
    char sensor[SENSOR_MAX + 1];
    uint64_t seq;
    char topic[48];
    char *json;
};

static json_t *counter(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *integer_if(bool known, int value)
{
    return known ? json_integer(value) : json_null();
}

/* A text field that may fill its array without a NUL. */
static json_t *text_field(const char *text, size_t size)
{
    return rt_json_text(text, strnlen(text, size));
}

static json_t *address(bool known, const uint8_t bytes[6])
{
    char text[ROOMTAIL_ADDRESS_TEXT];
    return known ? json_string(roomtail_address_format(text, bytes)) : json_null();
}

static json_t *ssid(const uint8_t *bytes, int length)
{
    if (length < 0)
        return json_null();
    return rt_json_text(bytes, length < ROOMTAIL_SSID_MAX ? length : ROOMTAIL_SSID_MAX);
}

/* Adds a member, and takes its reference. Out of memory leaves *object NULL, and it stays so. */
static void put(json_t **object, const char *name, json_t *value)
{
    if (json_object_set_new_nocheck(*object, name, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

/* The same for an array. */
static void append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

static void put_frame(json_t **to, const roomtail_frame *frame)
{
    const char *flaw = roomtail_flaw_name(frame->flaw);
    put(to, "sample", counter(frame->sample));
    put(to, "span", counter(frame->span));
    put(to, "frequency_hz", rt_json_number(frame->frequency_hz, 0));
    put(to, "gain_db", rt_json_number(frame->gain_db, DB));
    put(to, "format", json_string(roomtail_frame_format_name(frame->format)));
    /* 6 rather than 6.0, as the standard names its rates. */
    put(to, "rate_mbps", rt_json_number(frame->rate_mbps, fmod(frame->rate_mbps, 1) != 0));
    put(to, "mcs", integer_if(frame->mcs >= 0, frame->mcs));
    put(to, "guard_ns", integer_if(frame->guard_ns > 0, frame->guard_ns));
    put(to, "width_mhz", integer_if(frame->width_mhz > 0, frame->width_mhz));
    put(to, "streams", integer_if(frame->streams > 0, frame->streams));
    put(to, "length", json_integer(frame->length));
    put(to, "fcs_ok",
        frame->fcs == ROOMTAIL_FCS_UNCHECKED ? json_null()
                                             : json_boolean(frame->fcs == ROOMTAIL_FCS_GOOD));
    put(to, "flaw", flaw ? json_string(flaw) : json_null());
    put(to, "transmitter", address(frame->has_transmitter, frame->transmitter));
    put(to, "credited", json_boolean(frame->credited));
    put(to, "ssid", ssid(frame->ssid, frame->ssid_length));
    put(to, "snr_db", rt_json_number(frame->snr_db, DB));
    put(to, "cfo_hz", rt_json_number(frame->cfo_hz, 0));
    put(to, "noise", rt_json_significant(frame->noise, DIGITS));
    put(to, "channel_noise", rt_json_significant(frame->channel_noise, DIGITS));
}

json_t *rt_json_guard(const roomtail_guard *guard)
{
    /* -1 says that no MCS works, which takes a link to judge. */
    bool judged = !isnan(guard->sinr_db);
    json_t *to = json_object();
    put(&to, "guard_ns", json_integer(guard->guard_ns));
    put(&to, "fft_size", json_integer(guard->fft_size));
    put(&to, "basis", json_string(roomtail_basis_name(guard->basis)));
    put(&to, "tau_r_ns", rt_json_number(guard->tau_r_ns, NS));
    put(&to, "sir_db", rt_json_number(guard->sir_db, DB));
    put(&to, "sir_ci_db", rt_json_interval(guard->sir_ci_db, DB));
    put(&to, "f_delay_db", rt_json_number(guard->f_delay_db, DB));
    put(&to, "f_delay_ci_db", rt_json_interval(guard->f_delay_ci_db, DB));
    put(&to, "l_delay_db", rt_json_number(guard->l_delay_db, DB));
    put(&to, "l_delay_ci_db", rt_json_interval(guard->l_delay_ci_db, DB));
    put(&to, "sinr_db", rt_json_number(guard->sinr_db, DB));
    put(&to, "mcs", integer_if(judged || guard->mcs >= 0, guard->mcs));
    put(&to, "mcs_without_echoes",
        integer_if(judged || guard->mcs_without_echoes >= 0, guard->mcs_without_echoes));
    put(&to, "rate_mbps", rt_json_number(guard->rate_mbps, 1));
    put(&to, "outage", rt_json_significant(guard->outage, DIGITS));
    put(&to, "outage_snr_db", rt_json_number(guard->outage_snr_db, DB));
    return to;
}

static json_t *echo_json(const roomtail_echo *echo)
{
    json_t *to = json_object();
    put(&to, "delay_ns", rt_json_number(echo->delay_ns, NS));
    put(&to, "extra_path_m", rt_json_number(echo->extra_path_m, 1));
    put(&to, "power_db", rt_json_number(echo->power_db, DB));
    return to;
}

static json_t *profile_json(const float *power_db)
{
    json_t *to = json_array();
    for (int i = 0; i < ROOMTAIL_APDP_POINTS; i++)
        append(&to, rt_json_number(power_db[i], 1));
    return to;
}

static json_t *apdp_json(const roomtail_apdp *apdp)
{
    json_t *to = json_object();
    put(&to, "start_ns", rt_json_number(apdp->start_ns, NS));
    put(&to, "step_ns", rt_json_number(apdp->step_ns, 3));
    put(&to, "floor_db", rt_json_number(apdp->floor_db, DB));
    put(&to, "clear_until_ns", rt_json_number(apdp->clear_until_ns, NS));
    put(&to, "power_db", profile_json(apdp->power_db));
    put(&to, "fit_db", profile_json(apdp->fit_db));
    return to;
}

json_t *rt_json_warning(const roomtail_warning *warning)
{
    json_t *to = json_object();
    put(&to, "code", text_field(warning->code, sizeof warning->code));
    put(&to, "text", text_field(warning->text, sizeof warning->text));
    return to;
}

static json_t *doubts_json(const roomtail_estimate *estimate)
{
    json_t *to = json_array();
    for (int i = 0; i < estimate->doubt_count && i < ROOMTAIL_MAX_DOUBTS; i++) {
        roomtail_warning words = roomtail_doubt_describe(&estimate->doubts[i]);
        const float *values = estimate->doubts[i].values;
        json_t *doubt = rt_json_warning(&words);
        put(&doubt, "values", rt_json_interval((roomtail_interval){values[0], values[1]}, DIGITS));
        append(&to, doubt);
    }
    return to;
}

static void put_estimate(json_t **to, const roomtail_estimate *estimate,
                         const roomtail_hosted *hosted)
{
    json_t *guards = json_array(), *echoes = json_array();
    for (int i = 0; i < ROOMTAIL_GUARDS; i++) {
        json_t *guard = rt_json_guard(&estimate->guards[i]);
        put(&guard, "ruled_out", json_boolean(estimate->guards[i].ruled_out));
        append(&guards, guard);
    }
    for (int i = 0; i < estimate->echo_count && i < ROOMTAIL_MAX_ECHOES; i++)
        append(&echoes, echo_json(&estimate->echoes[i]));

    put(to, "final", json_boolean(estimate->final));
    put(to, "stale", json_boolean(estimate->stale));
    put(to, "transmitter", address(estimate->has_transmitter, estimate->transmitter));
    put(to, "ssid", ssid(estimate->ssid, estimate->ssid_length));
    put(to, "frequency_hz", rt_json_number(estimate->frequency_hz, 0));
    put(to, "age_s", rt_json_number(estimate->age_s, 3));
    put(to, "state", json_string(roomtail_state_name(estimate->state)));
    put(to, "frames", counter(estimate->frames));
    put(to, "looks", rt_json_number(estimate->looks, 1));
    put(to, "pooled", json_boolean(estimate->pooled));
    put(to, "looks_needed", rt_json_number(estimate->looks_needed, 1));
    put(to, "snr_db", rt_json_number(estimate->snr_db, DB));
    put(to, "tx_chains", integer_if(estimate->tx_chains > 0, estimate->tx_chains));
    put(to, "calibration",
        estimate->calibration ? json_string(estimate->calibration) : json_null());
    const float *error_db = estimate->calibration_ci_db;
    put(to, "calibration_ci_db",
        rt_json_interval((roomtail_interval){error_db[0], error_db[1]}, DB));
    put(to, "gain_db", rt_json_number(estimate->gain_db, DB));
    put(to, "device_snr_db", rt_json_number(estimate->device_snr_db, DB));
    put(to, "tau_r_ns", rt_json_number(estimate->tau_r_ns, NS));
    put(to, "tau_r_ci_ns", rt_json_interval(estimate->tau_r_ci_ns, NS));
    put(to, "i_diff_hz", rt_json_significant(estimate->i_diff_hz, DIGITS));
    put(to, "guards", guards);
    put(to, "echoes", echoes);
    put(to, "doubts", doubts_json(estimate));
    put(to, "network", rt_json_network(estimate, hosted));
    put(to, "traffic", rt_json_traffic(estimate));
    put(to, "verdict", rt_json_verdict(estimate));
    put(to, "apdp", apdp_json(&estimate->apdp));
}

static void put_room(json_t **to, const roomtail_room_estimate *room)
{
    json_t *doubts = json_array();
    for (int i = 0; i < room->doubt_count && i < RT_COUNT(room->doubts); i++)
        append(&doubts, rt_json_warning(&room->doubts[i]));
    put(to, "final", json_boolean(room->final));
    put(to, "frequency_hz", rt_json_number(room->frequency_hz, 0));
    put(to, "transmitters", json_integer(room->transmitters));
    put(to, "left_out", json_integer(room->left_out));
    put(to, "looks", rt_json_number(room->looks, 1));
    put(to, "tau_r_ns", rt_json_number(room->tau_r_ns, NS));
    put(to, "tau_r_ci_ns", rt_json_interval(room->tau_r_ci_ns, NS));
    put(to, "doubts", doubts);
}

static void put_status(json_t **to, const roomtail_status *status)
{
    json_t *rejected = json_object(), *warnings = json_array();
    for (int reason = 0; reason < ROOMTAIL_REJECT_REASONS; reason++)
        put(&rejected, roomtail_reject_name(reason), counter(status->rejected[reason]));
    for (int i = 0; i < status->warning_count && i < ROOMTAIL_MAX_WARNINGS; i++)
        append(&warnings, rt_json_warning(&status->warnings[i]));

    put(to, "final", json_boolean(status->final));
    put(to, "frequency_hz", rt_json_number(status->frequency_hz, 0));
    put(to, "gain_db", rt_json_number(status->gain_db, DB));
    put(to, "rate_hz", rt_json_number(status->rate_hz, 0));
    put(to, "samples", counter(status->samples));
    put(to, "samples_lost", counter(status->samples_lost));
    put(to, "samples_invalid", counter(status->samples_invalid));
    put(to, "frames", counter(status->frames));
    put(to, "frames_good_fcs", counter(status->frames_good_fcs));
    put(to, "frames_shed", counter(status->frames_shed));
    put(to, "rejected", rejected);
    put(to, "noise_dbfs", rt_json_number(status->noise_dbfs, DB));
    put(to, "peak_dbfs", rt_json_number(status->peak_dbfs, DB));
    put(to, "clipped_share", rt_json_significant(status->clipped_share, DIGITS));
    put(to, "busy_share", rt_json_significant(status->busy_share, DIGITS));
    put(to, "load", rt_json_number(status->load, 3));
    put(to, "warnings", warnings);
}

/* `name` is the transmitter's, or NULL. */
static void set_topic(roomtail_formatter *self, const char *type, const char *name)
{
    if (strcmp(type, "estimate") == 0)
        snprintf(self->topic, sizeof self->topic, "roomtail.estimate.%s", name ? name : "unknown");
    else
        snprintf(self->topic, sizeof self->topic, "roomtail.%s", type);
}

/* Starts a message of this type, and sets its topic. */
static json_t *start(roomtail_formatter *self, const char *type, const roomtail_record *record,
                     double stream_s)
{
    char name[ROOMTAIL_ADDRESS_TEXT] = "unknown";
    if (record->estimate && record->estimate->has_transmitter)
        roomtail_address_format(name, record->estimate->transmitter);
    set_topic(self, type, name);
    return rt_json_envelope(type, self->sensor, self->seq, record->epoch_ns, stream_s);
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
    if (!sensor || !sensor[0] || strlen(sensor) > SENSOR_MAX) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "the sensor's name must be 1 to %d bytes long",
                SENSOR_MAX);
        return NULL;
    }
    roomtail_formatter *self = rt_allocate(1, sizeof *self, error);
    if (self)
        snprintf(self->sensor, sizeof self->sensor, "%s", sensor);
    return self;
}

roomtail_result roomtail_formatter_execute(roomtail_formatter *self, const roomtail_record *record,
                                           roomtail_message *message, roomtail_error *error)
{
    if (!!record->frame + !!record->estimate + !!record->status + !!record->room != 1)
        return rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "a record must hold exactly one of a frame, an estimate, a status and a room");
    json_t *json = NULL;
    if (record->frame) {
        json = start(self, "frame", record, record->frame->stream_s);
        put_frame(&json, record->frame);
    } else if (record->estimate) {
        json = start(self, "estimate", record, record->estimate->stream_s);
        put_estimate(&json, record->estimate, record->hosted);
    } else if (record->room) {
        json = start(self, "room", record, record->room->stream_s);
        put_room(&json, record->room);
    } else {
        json = start(self, "status", record, record->status->stream_s);
        put_status(&json, record->status);
    }
    return finish(self, json, message, error);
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
