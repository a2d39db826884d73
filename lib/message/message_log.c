/* A log as it is kept: with stderr mixed in, behind a journal's prefixes, cut off, or appended to.
 */
#include <roomtail/log.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/fail.h"
#include "base/source_methods.h"
#include "base/units.h"
#include "message/records.h"
#include "recording/formats/text_lines.h"

enum {
    /* Notices, a driver's banner or a shell's prompt may come first. So many lines without a
     * message, at any place, are no log. */
    MOST_OTHER_LINES = 1000,
    SNIFFED_BYTES = 1 << 16,
};

struct roomtail_log {
    roomtail_source remarks; /* only its queue of notices */
    rt_input *input;
    rt_text_lines lines;
    const char *json;
    rt_message message; /* read from that */
    char sensor[ROOMTAIL_SENSOR_TEXT], other_sensor[ROOMTAIL_SENSOR_TEXT];

    double seq, stream_s; /* of the last message taken */
    uint64_t records, damaged_lines, first_damaged;
    bool closed; /* by a final status */
    bool ended;
};

static bool next_message(roomtail_log *self, uint64_t until_byte)
{
    for (int others = 0; others < MOST_OTHER_LINES; others++) {
        char *line = self->input->position <= until_byte ? rt_text_lines_next(&self->lines) : NULL;
        if (!line)
            return false;
        /* A run that goes on after a power cut writes straight behind the hole. */
        char *resumed = strstr(line, "?{\"");
        self->json = resumed ? resumed + 1 : strstr(line, "{\"");
        if (self->json &&
            rt_message_load(&self->message, self->json, strlen(self->json), RT_READ_WHOLE))
            return true;
        if (self->json && self->damaged_lines++ == 0)
            self->first_damaged = self->lines.number;
    }
    rt_fail(&self->input->failure, ROOMTAIL_BAD_INPUT,
            "%s: the %d lines up to line %ju hold no message, so this is no log of --json",
            self->input->name, MOST_OTHER_LINES, self->lines.number);
    return false;
}

roomtail_log *roomtail_log_create(const char *path, const char *sensor, roomtail_error *error)
{
    roomtail_log *self = rt_allocate(1, sizeof *self, error);
    if (self && (self->input = rt_input_open_unpacked(path, error))) {
        snprintf(self->sensor, sizeof self->sensor, "%s", sensor ? sensor : "");
        rt_text_lines_start(&self->lines, self->input);
        self->seq = -1;
        return self;
    }
    free(self);
    return NULL;
}

bool roomtail_log_recognise(const char *path)
{
    struct stat file;
    if (strcmp(path, "-") == 0 || stat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return false;
    roomtail_log *self = roomtail_log_create(path, NULL, NULL);
    bool found = self && next_message(self, self->lines.nuls + SNIFFED_BYTES);
    roomtail_log_destroy(self);
    return found;
}

static bool is_wanted(roomtail_log *self)
{
    const char *sensor =
        self->message.envelope.sensor[0] ? self->message.envelope.sensor : "unknown";
    if (!self->sensor[0])
        snprintf(self->sensor, sizeof self->sensor, "%s", sensor);
    bool wanted = strncmp(sensor, self->sensor, sizeof self->sensor - 1) == 0;
    if (!wanted && !self->other_sensor[0])
        snprintf(self->other_sensor, sizeof self->other_sensor, "%s", sensor);
    return wanted;
}

/* Each run counts its messages and its time from 0. Frames come a little after their time. */
static bool starts_another_run(const roomtail_log *self, double seq, double stream_s, bool frame)
{
    return seq <= self->seq || (!frame && stream_s < self->stream_s);
}

static roomtail_result reach_end(roomtail_log *self, roomtail_error *error)
{
    const char *name = self->input->name;
    self->ended = true;
    if (self->input->damaged && self->records)
        rt_source_notice(&self->remarks, "%s is cut short or damaged after line %ju", name,
                         self->lines.number);
    else if (self->input->failure.result != ROOMTAIL_OK)
        return rt_fail(error, self->input->failure.result, "%s", self->input->failure.message);
    if (self->seq < 0 && self->other_sensor[0])
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "%s has no message from the sensor '%.255s', but from '%.255s'", name,
                       self->sensor, self->other_sensor);
    if (self->records == 0)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "%s holds no estimate and no status, so it is no log of a measurement",
                       name);
    if (self->other_sensor[0])
        rt_source_notice(&self->remarks,
                         "%s holds several sensors' messages; those of '%s' were read, and not "
                         "those of '%s'",
                         name, self->sensor, self->other_sensor);
    if (self->lines.nuls)
        rt_source_notice(&self->remarks,
                         "%s has %ju NUL bytes, as a power cut or logrotate's copytruncate leaves "
                         "them; what stood there is lost, and the rest was read",
                         name, self->lines.nuls);
    if (self->damaged_lines)
        rt_source_notice(
            &self->remarks, "%s has %ju damaged line%s, from line %ju on; the rest was read", name,
            self->damaged_lines, self->damaged_lines == 1 ? "" : "s", self->first_damaged);
    if (!self->closed)
        rt_source_notice(&self->remarks,
                         "%s has no final status, so its run was cut short; its last estimates, "
                         "at %.1f s, stand for the result",
                         name, self->stream_s);
    return ROOMTAIL_END;
}

static roomtail_result take(roomtail_log *self, roomtail_record_callback *on_record, void *user,
                            roomtail_error *error)
{
    const roomtail_envelope *envelope = &self->message.envelope;
    const char *type = envelope->type;
    bool status = strcmp(type, "status") == 0, frame = strcmp(type, "frame") == 0;
    double seq = isnan(envelope->seq) ? self->seq + 1 : envelope->seq;
    double stream_s = isnan(envelope->stream_s) ? self->stream_s : envelope->stream_s;
    if (self->records && starts_another_run(self, seq, stream_s, frame)) {
        rt_source_notice(&self->remarks,
                         "%s holds several runs; only the first was read. The next starts at line "
                         "%ju: split the file there",
                         self->input->name, self->lines.number);
        return reach_end(self, error);
    }
    roomtail_error cause;
    if (rt_message_deliver(&self->message, on_record, user, &cause) != ROOMTAIL_OK)
        return rt_fail(error, cause.result, "%s, line %ju: %.500s", self->input->name,
                       self->lines.number, cause.message);
    self->seq = seq;
    self->stream_s = frame ? self->stream_s : stream_s;
    self->records += status || strcmp(type, "estimate") == 0;
    self->closed |= status && self->message.status.final;
    return ROOMTAIL_OK;
}

roomtail_result roomtail_log_read(roomtail_log *self, roomtail_record_callback *on_record,
                                  void *user, roomtail_error *error)
{
    if (self->ended)
        return ROOMTAIL_END;
    while (next_message(self, RT_UNKNOWN))
        if (is_wanted(self))
            return take(self, on_record, user, error);
    return reach_end(self, error);
}

const char *roomtail_log_json(const roomtail_log *self)
{
    return self->json;
}

const char *roomtail_log_sensor(const roomtail_log *self)
{
    return self->sensor;
}

const char *roomtail_log_next_notice(roomtail_log *self)
{
    return roomtail_source_next_notice(&self->remarks);
}

void roomtail_log_destroy(roomtail_log *self)
{
    if (self)
        rt_input_close(self->input);
    free(self);
}
