#include "recording/sigmf_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <roomtail/channel.h>
#include <roomtail/text.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "base/json_values.h"
#include "base/settings.h"
#include "recording/formats/layout.h"

enum {
    /* With as many captures, at 250 bytes each, the metadata stays under the reader's 1 GiB. */
    MAX_ANNOTATIONS = 1000000,
};

static void set_text(json_t *object, const char *key, const char *text)
{
    if (text && *text)
        json_object_set_new(object, key, rt_json_text(text, strlen(text)));
}

/* SigMF has no nulls: what is unknown is left out. */
static void set_number(json_t *object, const char *key, double value)
{
    if (isfinite(value))
        json_object_set_new(object, key, json_real(value));
}

static json_t *describe(const roomtail_recorder_settings *settings)
{
    json_t *global =
        json_pack("{ss sf ss ss+ s[{ss ss sb}] sb}", "core:datatype",
                  RT_HOST_BIG_ENDIAN ? "ci16_be" : "ci16_le", "core:sample_rate", settings->rate_hz,
                  "core:version", "1.2.5", "core:recorder", "roomtail ", roomtail_version(),
                  "core:extensions", "name", "roomtail", "version", "1.0.0", "optional", true,
                  "roomtail:frames_only", settings->frames_only);
    set_text(global, "core:description", settings->description);
    set_text(global, "core:hw", settings->hardware);
    if (settings->monitor)
        json_object_set_new(global, "roomtail:settings", rt_settings_pack(settings->monitor));
    if (settings->truth)
        json_object_set_new(global, "roomtail:truth", json_loads(settings->truth, 0, NULL));
    return global;
}

static roomtail_result cannot_write(const char *path, roomtail_error *error)
{
    return rt_fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s", path, strerror(errno));
}

/* Removed and not truncated, so that whoever is reading the old recording can go on. */
static bool make_way(const char *path, bool overwrite, roomtail_error *error)
{
    struct stat file;
    if (lstat(path, &file) != 0)
        return true;
    if (!overwrite)
        rt_fail(error, ROOMTAIL_IO_ERROR, "%s exists; choose another name, or give --overwrite",
                path);
    else if (unlink(path) != 0)
        cannot_write(path, error);
    else
        return true;
    return false;
}

bool rt_sigmf_writer_open(rt_sigmf_writer *self, const char *name,
                          const roomtail_recorder_settings *settings, roomtail_error *error)
{
    *self = (rt_sigmf_writer){.rate_hz = settings->rate_hz, .max_bytes = settings->max_bytes};
    size_t stem = strlen(name);
    if (rt_ends_with(name, ".sigmf-meta") || rt_ends_with(name, ".sigmf-data"))
        stem -= strlen(".sigmf-meta");
    if (name + stem == rt_base_name(name) || stem > PATH_MAX - 16) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "'%s' cannot be the name of a recording", name);
        return false;
    }
    char meta_path[PATH_MAX];
    snprintf(meta_path, sizeof meta_path, "%.*s.sigmf-meta", (int)stem, name);
    snprintf(self->data_path, sizeof self->data_path, "%.*s.sigmf-data", (int)stem, name);
    if (!make_way(meta_path, settings->overwrite, error) ||
        !make_way(self->data_path, settings->overwrite, error))
        return false;

    self->data = open(self->data_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (self->data >= 0 && rt_meta_file_create(&self->meta, meta_path, describe(settings)))
        return true;
    cannot_write(self->data < 0 ? self->data_path : meta_path, error);
    if (self->data >= 0) {
        close(self->data);
        unlink(self->data_path);
    }
    return false;
}

static bool same(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool continues(const roomtail_buffer *segment, const roomtail_buffer *buffer)
{
    return buffer->index == segment->index + segment->count &&
           same(buffer->frequency_hz, segment->frequency_hz) &&
           same(buffer->gain_db, segment->gain_db);
}

static roomtail_result start_capture(rt_sigmf_writer *self, const roomtail_buffer *buffer,
                                     roomtail_error *error)
{
    if (self->captures == RT_MAX_SEGMENTS)
        return rt_fail(error, ROOMTAIL_END, "%s has reached the limit of %d segments",
                       self->data_path, RT_MAX_SEGMENTS);
    json_t *capture =
        json_pack("{sI sI sI}", "core:sample_start", (json_int_t)self->samples, "core:global_index",
                  (json_int_t)buffer->index, "roomtail:samples_lost", (json_int_t)buffer->lost);
    set_number(capture, "core:frequency", buffer->frequency_hz);
    set_number(capture, "roomtail:gain_db", buffer->gain_db);
    char date[RT_DATETIME_TEXT];
    int64_t time_ns = 0;
    if (buffer->epoch_ns > 0 &&
        !__builtin_add_overflow(buffer->epoch_ns, rt_index_ns(buffer->index, self->rate_hz),
                                &time_ns))
        set_text(capture, "core:datetime", rt_datetime_format(date, time_ns));
    if (!rt_meta_file_append(&self->meta, RT_CAPTURES, capture))
        return cannot_write(self->meta.path, error);
    self->captures++;
    self->segment = *buffer;
    self->segment.count = 0;
    return ROOMTAIL_OK;
}

roomtail_result rt_sigmf_writer_write(rt_sigmf_writer *self, const roomtail_buffer *buffer,
                                      roomtail_error *error)
{
    double room = floor(self->max_bytes / RT_CI16_BYTES) - (double)self->samples;
    size_t count = room < (double)buffer->count ? (size_t)room : buffer->count;
    if (count > 0 && (self->captures == 0 || !continues(&self->segment, buffer))) {
        roomtail_result result = start_capture(self, buffer, error);
        if (result != ROOMTAIL_OK)
            return result;
    }
    size_t written = rt_write_at(self->data, buffer->samples, count * RT_CI16_BYTES,
                                 self->samples * RT_CI16_BYTES) /
                     RT_CI16_BYTES;
    self->samples += written;
    self->segment.count += written;
    if (written < count)
        return cannot_write(self->data_path, error);
    if (count < buffer->count)
        return rt_fail(error, ROOMTAIL_END, "%s has reached its size limit", self->data_path);
    return ROOMTAIL_OK;
}

roomtail_result rt_sigmf_writer_annotate(rt_sigmf_writer *self, const rt_frame_note *frame,
                                         roomtail_error *error)
{
    uint64_t end = self->segment.index + self->segment.count;
    if (frame->sample < self->segment.index || frame->sample >= end ||
        frame->sample < self->annotated || self->annotations == MAX_ANNOTATIONS)
        return ROOMTAIL_OK;
    self->annotated = frame->sample;
    char address[ROOMTAIL_ADDRESS_TEXT];
    json_t *note = json_pack(
        "{sI sI ss ss}", "core:sample_start", (json_int_t)(self->samples - (end - frame->sample)),
        "core:sample_count", (json_int_t)frame->span, "core:label",
        frame->has_transmitter ? roomtail_address_format(address, frame->transmitter) : "unknown",
        "roomtail:format", roomtail_frame_format_name(frame->format));
    set_number(note, "core:freq_lower_edge", frame->frequency_hz - ROOMTAIL_CHANNEL_WIDTH_HZ / 2);
    set_number(note, "core:freq_upper_edge", frame->frequency_hz + ROOMTAIL_CHANNEL_WIDTH_HZ / 2);
    set_number(note, "roomtail:snr_db", round(2.0 * frame->snr_db) / 2);
    self->annotations++;
    return rt_meta_file_append(&self->meta, RT_ANNOTATIONS, note)
               ? ROOMTAIL_OK
               : cannot_write(self->meta.path, error);
}

roomtail_result rt_sigmf_writer_close(rt_sigmf_writer *self, roomtail_error *error)
{
    /* A failed write may have left part of a sample. */
    bool whole = ftruncate(self->data, (off_t)(self->samples * RT_CI16_BYTES)) == 0;
    whole = close(self->data) == 0 && whole;
    roomtail_result result = whole ? ROOMTAIL_OK : cannot_write(self->data_path, error);
    rt_meta_file_close(&self->meta);
    if (self->samples == 0) {
        unlink(self->data_path);
        unlink(self->meta.path);
    }
    return result;
}
