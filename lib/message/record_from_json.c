/* A field that is absent reads as unknown, so that older releases' messages open. One that holds
 * what no release writes fails the message: a report must not show it as measured. */
#include "message/record_from_json.h"

#include <stdlib.h>
#include <string.h>

#include <roomtail/text.h>
#include <roomtail/theory.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "base/json_values.h"
#include "base/units.h"
#include "message/verdict_message.h"

static roomtail_guard read_guard(fields from)
{
    const char *const bases[] = {roomtail_basis_name(0), roomtail_basis_name(1),
                                 roomtail_basis_name(2), NULL};
    return (roomtail_guard){
        .guard_ns = integer(from, "guard_ns", 0),
        .fft_size = integer(from, "fft_size", 0),
        .basis = choice(from, "basis", bases),
        .tau_r_ns = figure(from, "tau_r_ns"),
        .sir_db = figure(from, "sir_db"),
        .sir_ci_db = interval(from, "sir_ci_db"),
        .f_delay_db = figure(from, "f_delay_db"),
        .f_delay_ci_db = interval(from, "f_delay_ci_db"),
        .l_delay_db = figure(from, "l_delay_db"),
        .l_delay_ci_db = interval(from, "l_delay_ci_db"),
        .sinr_db = figure(from, "sinr_db"),
        .mcs = integer(from, "mcs", -1),
        .mcs_without_echoes = integer(from, "mcs_without_echoes", -1),
        .rate_mbps = figure(from, "rate_mbps"),
        .outage = figure(from, "outage"),
        .outage_snr_db = figure(from, "outage_snr_db"),
    };
}

static void read_apdp(roomtail_apdp *apdp, fields from)
{
    apdp->start_ns = figure(from, "start_ns");
    apdp->step_ns = figure(from, "step_ns");
    apdp->floor_db = figure(from, "floor_db");
    apdp->clear_until_ns = figure(from, "clear_until_ns");
    for (int n = 0; n < ROOMTAIL_APDP_POINTS; n++) {
        apdp->power_db[n] = (float)figure_at(from, "power_db", n);
        apdp->fit_db[n] = (float)figure_at(from, "fit_db", n);
    }
}

/* Of the kinds that share its code, the one whose words go furthest with the message's. */
static roomtail_doubt read_doubt(fields from)
{
    roomtail_doubt each = {
        .values = {(float)figure_at(from, "values", 0), (float)figure_at(from, "values", 1)}};
    roomtail_doubt best = {.kind = ROOMTAIL_DOUBT_KINDS};
    const char *text = word(from, "text");
    for (int most = -1; each.kind < ROOMTAIL_DOUBT_KINDS; each.kind++) {
        roomtail_warning words = roomtail_doubt_describe(&each);
        int alike = 0;
        while (text[alike] && text[alike] == words.text[alike])
            alike++;
        if (strcmp(words.code, word(from, "code")) == 0 && alike > most) {
            most = alike;
            best = each;
        }
    }
    return best;
}

static void read_sender(roomtail_estimate *estimate, fields from)
{
    estimate->has_transmitter = typed(from, "transmitter", JSON_STRING) != NULL;
    if (estimate->has_transmitter &&
        !roomtail_address_parse(estimate->transmitter, word(from, "transmitter")))
        reject(from, "transmitter");
    estimate->ssid_length = read_ssid(estimate->ssid, from);
}

/* The record's is a static string. */
static const char *read_calibration(fields from)
{
    static const char *const names[] = {"assumed", "noise_figure", "full_scale", "rssi"};
    for (int n = 0; n < RT_COUNT(names); n++)
        if (strcmp(word(from, "calibration"), names[n]) == 0)
            return names[n];
    return NULL;
}

static void read_estimate(roomtail_estimate *estimate, fields from)
{
    const char *const states[] = {roomtail_state_name(0), roomtail_state_name(1),
                                  roomtail_state_name(2), NULL};
    *estimate = (roomtail_estimate){
        .stream_s = amount(from, "stream_s"),
        .final = flag(from, "final"),
        .stale = flag(from, "stale"),
        .frequency_hz = amount(from, "frequency_hz"),
        .age_s = figure(from, "age_s"),
        .state = choice(from, "state", states),
        .frames = count(from, "frames"),
        .looks = figure(from, "looks"),
        .pooled = json_is_true(json_object_get(from.object, "pooled")),
        .looks_needed = figure(from, "looks_needed"),
        .snr_db = figure(from, "snr_db"),
        .tx_chains = integer(from, "tx_chains", 0),
        .calibration = read_calibration(from),
        .tau_r_ns = figure(from, "tau_r_ns"),
        .tau_r_ci_ns = interval(from, "tau_r_ci_ns"),
        .i_diff_hz = amount(from, "i_diff_hz"),
        .echo_count = length_of(from, "echoes", ROOMTAIL_MAX_ECHOES),
        .doubt_count = length_of(from, "doubts", ROOMTAIL_MAX_DOUBTS),
    };
    read_sender(estimate, from);
    for (int n = 0; n < ROOMTAIL_GUARDS; n++) {
        const roomtail_ofdm *preset = roomtail_ofdm_preset(n);
        roomtail_guard *guard = &estimate->guards[n];
        *guard = read_guard(element(from, "guards", n));
        if (guard->guard_ns != preset->guard_ns || guard->fft_size != preset->fft_size)
            reject(from, "guards");
    }
    for (int n = 0; n < estimate->echo_count; n++) {
        fields echo = element(from, "echoes", n);
        estimate->echoes[n] = (roomtail_echo){
            figure(echo, "delay_ns"), figure(echo, "extra_path_m"), figure(echo, "power_db")};
    }
    for (int n = 0; n < estimate->doubt_count; n++)
        estimate->doubts[n] = read_doubt(element(from, "doubts", n));
    rt_read_verdict(estimate, from);
    read_apdp(&estimate->apdp, inner(from, "apdp"));
}

static void read_warnings(roomtail_warning *to, int count, fields from, const char *key)
{
    for (int n = 0; n < count; n++) {
        copy_text(to[n].code, sizeof to[n].code, element(from, key, n), "code");
        copy_text(to[n].text, sizeof to[n].text, element(from, key, n), "text");
    }
}

static void read_status(roomtail_status *status, fields from)
{
    *status = (roomtail_status){
        .stream_s = amount(from, "stream_s"),
        .final = flag(from, "final"),
        .frequency_hz = amount(from, "frequency_hz"),
        .gain_db = figure(from, "gain_db"),
        .rate_hz = amount(from, "rate_hz"),
        .samples = count(from, "samples"),
        .samples_lost = count(from, "samples_lost"),
        .samples_invalid = count(from, "samples_invalid"),
        .frames = count(from, "frames"),
        .frames_good_fcs = count(from, "frames_good_fcs"),
        .frames_shed = count(from, "frames_shed"),
        .noise_dbfs = figure(from, "noise_dbfs"),
        .peak_dbfs = figure(from, "peak_dbfs"),
        .clipped_share = figure(from, "clipped_share"),
        .busy_share = figure(from, "busy_share"),
        .load = figure(from, "load"),
        .warning_count = length_of(from, "warnings", ROOMTAIL_MAX_WARNINGS),
    };
    for (int reason = 0; reason < ROOMTAIL_REJECT_REASONS; reason++)
        status->rejected[reason] = count(inner(from, "rejected"), roomtail_reject_name(reason));
    read_warnings(status->warnings, status->warning_count, from, "warnings");
}

static void read_room(roomtail_room_estimate *room, fields from)
{
    *room = (roomtail_room_estimate){
        .stream_s = amount(from, "stream_s"),
        .final = flag(from, "final"),
        .frequency_hz = amount(from, "frequency_hz"),
        .transmitters = integer(from, "transmitters", 0),
        .left_out = integer(from, "left_out", 0),
        .looks = figure(from, "looks"),
        .tau_r_ns = figure(from, "tau_r_ns"),
        .tau_r_ci_ns = interval(from, "tau_r_ci_ns"),
        .doubt_count = length_of(from, "doubts", RT_COUNT(room->doubts)),
    };
    read_warnings(room->doubts, room->doubt_count, from, "doubts");
}

/* `time` is cut off at the millisecond, so the middle of that is the best guess. */
static int64_t epoch_of(fields from, double stream_s)
{
    double step_s = 0;
    int64_t time_ns = rt_datetime_parse(word(from, "time"), &step_s);
    return (double)time_ns > 1e9 * stream_s ? time_ns + 500000 - llround(1e9 * stream_s) : 0;
}

json_t *rt_message_load(const char *json)
{
    json_t *message = json_loads(json, JSON_ALLOW_NUL, NULL);
    if (json_is_string(json_object_get(message, "type")) &&
        json_is_number(json_object_get(message, "schema")))
        return message;
    json_decref(message);
    return NULL;
}

roomtail_result rt_message_read(const json_t *message, roomtail_record_callback *on_record,
                                void *user, roomtail_error *error)
{
    const char *bad_key = NULL;
    fields from = {message, &bad_key};
    if (figure(from, "schema") != RT_SCHEMA_VERSION)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "the message has schema %g, and this roomtail reads %d; update it",
                       figure(from, "schema"), RT_SCHEMA_VERSION);
    roomtail_estimate estimate;
    roomtail_hosted hosted;
    roomtail_status status;
    roomtail_room_estimate room;
    roomtail_record record = {0};
    if (strcmp(word(from, "type"), "estimate") == 0) {
        read_estimate(&estimate, from);
        record.estimate = &estimate;
        record.hosted = rt_read_hosted(&hosted, from) ? &hosted : NULL;
    } else if (strcmp(word(from, "type"), "status") == 0) {
        read_status(&status, from);
        record.status = &status;
    } else if (strcmp(word(from, "type"), "room") == 0) {
        read_room(&room, from);
        record.room = &room;
    } else {
        return ROOMTAIL_OK;
    }
    double stream_s = figure(from, "stream_s");
    if (isnan(stream_s))
        reject(from, "stream_s");
    record.epoch_ns = epoch_of(from, stream_s);
    if (bad_key)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "the %s's \"%s\" is missing, or not as roomtail writes it",
                       word(from, "type"), bad_key);
    if (on_record)
        on_record(&record, user);
    return ROOMTAIL_OK;
}

roomtail_result roomtail_message_parse(const char *json, roomtail_record_callback *on_record,
                                       void *user, roomtail_error *error)
{
    json_t *message = rt_message_load(json);
    if (!message)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "a message must be a JSON object with a type and a schema");
    roomtail_result result = rt_message_read(message, on_record, user, error);
    json_decref(message);
    return result;
}
