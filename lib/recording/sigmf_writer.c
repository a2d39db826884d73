#include "recording/sigmf_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <roomtail/channel.h>
#include <roomtail/text.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "base/json_values.h"
#include "base/settings.h"
#include "base/units.h"
#include "recording/formats/layout.h"

enum {
    PAGE = 4096, /* larger pages are multiples of it */
    FIRST_CAPACITY = 4 * PAGE,
    MAX_ENTRY = 1024,
    /* With as many captures, at 250 bytes each, the metadata stays under the reader's 1 GiB. */
    MAX_ANNOTATIONS = 1000000,
};

/* The metadata's regions. */
enum {
    CAPTURES,
    ANNOTATIONS,
};

/* The flag comes first, so that its place is known. Both words are equally long. */
static const char OPENING[] = "{\n\"global\": {\n  \"roomtail:finished\": ";
static const char RUNNING[] = "false,", FINISHED[] = "true, ";

/* Writes all the bytes, or returns how many it did with errno set. */
static size_t write_at(int descriptor, const void *bytes, size_t size, uint64_t offset)
{
    size_t done = 0;
    while (done < size) {
        ssize_t count =
            pwrite(descriptor, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = EIO;
        if (count <= 0 && errno != EINTR)
            break;
        done += count > 0 ? count : 0;
    }
    return done;
}

static bool put(int out, const void *bytes, size_t size)
{
    return write_at(out, bytes, size, lseek(out, 0, SEEK_END)) == size;
}

static bool put_text(int out, const char *text)
{
    return put(out, text, strlen(text));
}

static bool put_region(int out, int from, struct rt_meta_region *region)
{
    char block[16 * PAGE];
    uint64_t source = region->offset;
    region->offset = lseek(out, 0, SEEK_END);
    for (uint64_t at = 0; at < region->capacity;) {
        bool spare = at >= region->used;
        uint64_t left = (spare ? region->capacity : region->used) - at;
        size_t size = left < sizeof block ? left : sizeof block;
        if (spare)
            memset(block, ' ', size);
        else if (pread(from, block, size, (off_t)(source + at)) != (ssize_t)size)
            return false;
        if (!put(out, block, size))
            return false;
        at += size;
    }
    return true;
}

static bool rebuild(rt_meta_file *self, uint64_t captures_bytes, uint64_t annotations_bytes,
                    const char *state)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s.%d.tmp", self->path, (int)getpid());
    int out = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (out < 0)
        return false;
    struct rt_meta_region regions[] = {self->regions[0], self->regions[1]};
    regions[CAPTURES].capacity = captures_bytes;
    regions[ANNOTATIONS].capacity = annotations_bytes;
    bool done = put_text(out, OPENING) && put_text(out, state) && put_text(out, self->global + 1) &&
                put_text(out, ",\n\"captures\": [") &&
                put_region(out, self->descriptor, &regions[CAPTURES]) &&
                put_text(out, "\n],\n\"annotations\": [") &&
                put_region(out, self->descriptor, &regions[ANNOTATIONS]) &&
                put_text(out, "\n]\n}\n") && rename(path, self->path) == 0;
    int cause = errno, spent = done ? self->descriptor : out;
    if (spent >= 0)
        close(spent);
    if (done) {
        self->descriptor = out;
        memcpy(self->regions, regions, sizeof regions);
    } else {
        unlink(path);
    }
    errno = cause;
    return done;
}

/* This and the next return false with errno set, and leave the file as it was. They take the
 * reference to their JSON. */
static bool create_meta(rt_meta_file *self, const char *path, json_t *global)
{
    *self = (rt_meta_file){.descriptor = -1, .global = json_dumps(global, JSON_INDENT(2))};
    json_decref(global);
    snprintf(self->path, sizeof self->path, "%s", path);
    errno = ENOMEM;
    if (self->global && rebuild(self, FIRST_CAPACITY, FIRST_CAPACITY, RUNNING))
        return true;
    free(self->global);
    return false;
}

/* Where in its region an entry of this size can go without crossing a page. */
static uint64_t next_place(const struct rt_meta_region *region, size_t size)
{
    uint64_t left_in_page = PAGE - (region->offset + region->used) % PAGE;
    return region->used + (size > left_in_page ? left_in_page : 0);
}

static bool append_meta(rt_meta_file *self, int array, json_t *entry)
{
    struct rt_meta_region *region = &self->regions[array];
    char text[MAX_ENTRY];
    size_t start = (size_t)sprintf(text, "%s\n  ", region->used ? "," : "");
    size_t size = start + json_dumpb(entry, text + start, sizeof text - start, 0);
    json_decref(entry);
    errno = ENOMEM;
    if (size == start || size > sizeof text)
        return false;
    if (next_place(region, size) + size > region->capacity &&
        !rebuild(self, self->regions[CAPTURES].capacity << (array == CAPTURES),
                 self->regions[ANNOTATIONS].capacity << (array == ANNOTATIONS), RUNNING))
        return false;
    uint64_t place = next_place(region, size);
    if (write_at(self->descriptor, text, size, region->offset + place) != size)
        return false;
    region->used = place + size;
    return true;
}

/* Sets roomtail:finished, and drops the spare space if there is room for a copy. */
static void close_meta(rt_meta_file *self)
{
    if (!rebuild(self, self->regions[CAPTURES].used, self->regions[ANNOTATIONS].used, FINISHED))
        write_at(self->descriptor, FINISHED, strlen(FINISHED), strlen(OPENING));
    close(self->descriptor);
    free(self->global);
}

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
        json_pack("{ss+ sf ss ss+ s[{ss ss sb}] sb}", "core:datatype",
                  settings->floats ? "cf32" : "ci16", RT_HOST_BIG_ENDIAN ? "_be" : "_le",
                  "core:sample_rate", settings->rate_hz, "core:version", "1.2.5", "core:recorder",
                  "roomtail ", roomtail_version(), "core:extensions", "name", "roomtail", "version",
                  "1.0.0", "optional", true, "roomtail:frames_only", settings->frames_only);
    set_text(global, "core:description", settings->description);
    set_text(global, "core:hw", settings->hardware);
    if (settings->floats)
        json_object_set_new(global, "roomtail:unscaled", json_boolean(settings->unscaled));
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

static const char *const ENDINGS[] = {".sigmf-data", ".sigmf-meta"}, STAGED[] = ".roomtail-new";

static char *name_file(char path[PATH_MAX], const char *stem, const char *middle, int ending)
{
    snprintf(path, PATH_MAX, "%.*s%s%s", PATH_MAX - 32, stem, middle, ENDINGS[ending]);
    return path;
}

/* Locks both names, and says whether either is taken. Only the data's lock needs to last. */
static bool claim(rt_sigmf_writer *self, const char *stem, bool overwrite, bool *taken,
                  roomtail_error *error)
{
    static const roomtail_file_kind kind = {"a recording", .asked = true}, staged = {0};
    roomtail_draft meta = {0};
    bool claimed = true;
    char path[PATH_MAX];
    for (int n = 0; n < 2 && claimed; n++) {
        struct stat file;
        claimed = roomtail_draft_open(n ? &meta : &self->lock, name_file(path, stem, "", n), &kind,
                                      error);
        *taken |= lstat(path, &file) == 0;
        if (claimed && *taken && !overwrite)
            claimed = !rt_fail(error, ROOMTAIL_IO_ERROR,
                               "%s exists; choose another name, or give --overwrite", path);
    }
    roomtail_draft_close(&meta);
    if (claimed && *taken) /* what an earlier run left there will go, so it must be no input */
        claimed = roomtail_draft_open(&meta, name_file(path, stem, STAGED, 0), &staged, error);
    roomtail_draft_close(&meta);
    return claimed;
}

bool rt_sigmf_writer_open(rt_sigmf_writer *self, const char *name,
                          const roomtail_recorder_settings *settings, roomtail_error *error)
{
    *self = (rt_sigmf_writer){.rate_hz = settings->rate_hz,
                              .max_bytes = settings->max_bytes,
                              .format = settings->floats ? ROOMTAIL_CF32 : ROOMTAIL_CI16,
                              .irreplaceable = settings->real_time};
    size_t stem = strlen(name) - rt_ending(name, ".sigmf-meta .sigmf-data");
    if (name + stem == rt_base_name(name) || stem > PATH_MAX - 48) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "'%s' cannot be the name of a recording", name);
        return false;
    }
    char meta_path[PATH_MAX], bare[PATH_MAX];
    bool taken = false;
    snprintf(bare, sizeof bare, "%.*s", (int)stem, name);
    if (claim(self, bare, settings->overwrite, &taken, error)) {
        snprintf(self->earlier, sizeof self->earlier, "%s", taken ? bare : "");
        name_file(self->data_path, bare, taken ? STAGED : "", 0);
        name_file(meta_path, bare, taken ? STAGED : "", 1);
        if (taken) {
            unlink(self->data_path);
            self->data = open(self->data_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        } else { /* the locked file itself becomes the data */
            self->data = fcntl(self->lock.descriptor, F_DUPFD_CLOEXEC, 0);
        }
        bool made = self->data >= 0 && (taken || roomtail_draft_publish(&self->lock));
        if (made && create_meta(&self->meta, meta_path, describe(settings)))
            return true;
        cannot_write(made ? meta_path : self->data_path, error);
        close(self->data);
        unlink(self->data_path);
    }
    roomtail_draft_close(&self->lock);
    return false;
}

static bool continues(const roomtail_buffer *segment, const roomtail_buffer *buffer)
{
    return buffer->index == segment->index + segment->count &&
           buffer->epoch_ns == segment->epoch_ns &&
           rt_same(buffer->frequency_hz, segment->frequency_hz) &&
           rt_same(buffer->gain_db, segment->gain_db);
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
    if (!append_meta(&self->meta, CAPTURES, capture))
        return cannot_write(self->meta.path, error);
    self->captures++;
    self->segment = *buffer;
    self->segment.count = 0;
    return ROOMTAIL_OK;
}

roomtail_result rt_sigmf_writer_write(rt_sigmf_writer *self, const roomtail_buffer *buffer,
                                      roomtail_error *error)
{
    size_t each = rt_sample_bytes(self->format);
    double room = floor(self->max_bytes / (double)each) - (double)self->samples;
    size_t count = room < (double)buffer->count ? (size_t)room : buffer->count;
    if (count > 0 && (self->captures == 0 || !continues(&self->segment, buffer))) {
        roomtail_result result = start_capture(self, buffer, error);
        if (result != ROOMTAIL_OK)
            return result;
    }
    size_t written =
        write_at(self->data, buffer->samples, count * each, self->samples * each) / each;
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
    return append_meta(&self->meta, ANNOTATIONS, note) ? ROOMTAIL_OK
                                                       : cannot_write(self->meta.path, error);
}

/* The disk has the new pair before the old one goes. */
static bool replace_earlier(const rt_sigmf_writer *self)
{
    char path[PATH_MAX];
    int meta = open(self->meta.path, O_RDONLY | O_CLOEXEC);
    bool replaced = fsync(self->data) == 0 && fsync(meta) == 0 &&
                    rename(self->data_path, name_file(path, self->earlier, "", 0)) == 0 &&
                    rename(self->meta.path, name_file(path, self->earlier, "", 1)) == 0;
    close(meta);
    return replaced;
}

void rt_sigmf_writer_close(rt_sigmf_writer *self, roomtail_error *ending)
{
    bool good = ending->result == ROOMTAIL_OK || ending->result == ROOMTAIL_END;
    /* A failed write may have left part of a sample. */
    off_t size = (off_t)(self->samples * rt_sample_bytes(self->format));
    if (ftruncate(self->data, size) != 0 && good)
        good = !cannot_write(self->data_path, ending);
    close_meta(&self->meta);
    bool replaces = self->earlier[0] && self->samples > 0;
    if (replaces && good && self->broken)
        good = !rt_fail(ending, ROOMTAIL_IO_ERROR, "the new recording is not whole");
    if (replaces && good && !replace_earlier(self))
        good = !cannot_write(self->data_path, ending);
    if (close(self->data) != 0 && good)
        cannot_write(self->data_path, ending);
    const roomtail_error cause = *ending;
    if (replaces && !good)
        rt_fail(ending, ending->result, "%.400s, so the earlier %.200s stays%s%.200s",
                cause.message, self->earlier, self->irreplaceable ? "; the new one is " : "",
                self->irreplaceable ? self->meta.path : "");
    if (self->samples == 0 || (replaces && !good && !self->irreplaceable)) {
        unlink(self->data_path);
        unlink(self->meta.path);
    }
    roomtail_draft_close(&self->lock);
}
