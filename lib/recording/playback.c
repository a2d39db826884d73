/* Walks a layout's segments, and hands their samples on. */
#include <roomtail/playback.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/datetime.h"
#include "base/fail.h"
#include "base/settings.h"
#include "recording/playback_parts.h"

enum {
    /* 65536 samples of ci16: it stays in the second-level cache until the receiver has read it. */
    READ_BYTES = 1 << 18,
    /* 0.2 s of cf32 at 20 MS/s, and so two beacons. */
    SCALE_PROBE_BYTES = 1 << 25,
    FOLLOW_PATIENCE = 50, /* waits of 0.1 s without growth, after which the writer has gone */
};

typedef struct {
    roomtail_source source;
    roomtail_playback_settings settings;
    rt_layout layout;
    rt_input *input;
    rt_mapping *mapping;           /* or NULL */
    size_t stride, channel_offset; /* in bytes */
    double scale;
    rt_deskewer deskewer;
    unsigned early_notices; /* those from before the first read */
    bool direct;            /* what is read is handed on as it is */
    uint64_t end_byte;
    int64_t epoch_ns;

    size_t segment;
    uint64_t segment_byte; /* where its samples start */
    uint64_t left;         /* of its samples */
    uint64_t index, lost;  /* of the next buffer */
    uint64_t pass_samples;
    size_t held, handed; /* of `bytes`, and those of them that the last buffer took */
    int idle_waits;
    bool ended, looped;
    const uint8_t *bytes; /* `raw`, or whole samples in the mapping */
    _Alignas(64) uint8_t raw[READ_BYTES];
    uint8_t converted[2 * READ_BYTES]; /* no format more than doubles */
} playback;

void roomtail_playback_defaults(roomtail_playback_settings *settings)
{
    *settings = (roomtail_playback_settings){.rate_hz = NAN,
                                             .frequency_hz = NAN,
                                             .full_scale = NAN,
                                             .wifi_channel_hz = NAN,
                                             .iq_skew = NAN,
                                             .channel = -1};
}

/* The recorder's clock was set, if a segment's date is further off than its rounding. */
static void follow_clock(playback *self, int64_t time_ns)
{
    int64_t epoch_ns = time_ns - rt_index_ns(self->index, self->layout.rate_hz);
    if (epoch_ns > 0 && !self->looped &&
        1e-9 * (double)llabs(epoch_ns - self->epoch_ns) > 1 + self->layout.time_step_s)
        self->epoch_ns = epoch_ns;
}

/* `after_byte` is where the segment before it ended. */
static bool enter(playback *self, size_t number, uint64_t after_byte)
{
    const rt_segment *segment = &self->layout.segments[number];
    self->segment = number;
    self->segment_byte = after_byte + segment->header_bytes;
    self->left = segment->count;
    self->index += segment->gap;
    self->lost += segment->lost;
    follow_clock(self, segment->time_ns);
    self->held = self->handed = 0;
    return rt_input_seek(self->input, self->segment_byte);
}

static roomtail_result input_failed(const playback *self, roomtail_error *error)
{
    return rt_fail(error, ROOMTAIL_IO_ERROR, "%s", self->input->failure.message);
}

static void remark_on_end(playback *self)
{
    const char *name = self->input->name;
    if (self->held)
        rt_source_notice(&self->source,
                         "%s ends in the middle of a sample; its last %zu byte%s ignored", name,
                         self->held, self->held == 1 ? " is" : "s are");
    else if (self->left != RT_UNKNOWN && self->left > 0 && !self->layout.unfinished)
        rt_source_notice(&self->source, "%s is shorter than its header or metadata says", name);
    if (self->settings.loop && self->pass_samples)
        rt_source_notice(&self->source, "starting again: the same frames are no new looks at the "
                                        "room, so from here on the intervals are too narrow");
}

static roomtail_result reach_end(playback *self, roomtail_error *error)
{
    bool may_grow = self->left > 0 && self->input->rewinds && self->end_byte == RT_UNKNOWN;
    if (self->settings.follow && may_grow && self->idle_waits++ < FOLLOW_PATIENCE) {
        rt_sleep(0.1);
        return ROOMTAIL_AGAIN;
    }
    if (!self->looped)
        remark_on_end(self);
    self->ended = !self->settings.loop || !self->pass_samples || self->index > RT_MAX_INDEX;
    if (self->ended)
        return ROOMTAIL_END;
    self->looped = true;
    self->pass_samples = 0;
    self->index++; /* the seam is a gap, so that no frame is read across it */
    return enter(self, 0, 0) ? ROOMTAIL_OK : input_failed(self, error);
}

static ssize_t take_bytes(playback *self, size_t size)
{
    self->bytes = self->raw;
    ssize_t got = self->mapping && !self->held
                      ? rt_mapping_take(self->mapping, &self->bytes, size, self->stride)
                      : 0;
    return got || !size ? got : rt_input_read(self->input, self->raw + self->held, size);
}

/* Returns ROOMTAIL_OK if it is worth looking at `bytes` again. */
static roomtail_result read_more(playback *self, roomtail_error *error)
{
    uint64_t position = self->input->position;
    if (self->left == 0 && self->segment + 1 < self->layout.segment_count)
        return enter(self, self->segment + 1, position) ? ROOMTAIL_OK : input_failed(self, error);
    if (self->left == 0 && self->layout.overruns && self->layout.overruns(self->input)) {
        rt_source_notice(&self->source, "%s goes on beyond the length in its header; reading on",
                         self->input->name);
        self->left = RT_UNKNOWN;
    }

    uint64_t wanted = MIN(self->left, READ_BYTES / self->stride) * self->stride - self->held;
    uint64_t room = self->end_byte > position ? self->end_byte - position : 0;
    ssize_t got = take_bytes(self, wanted < room ? wanted : room);
    if (got == 0)
        return reach_end(self, error);
    if (got < 0)
        return got == RT_INPUT_IDLE ? ROOMTAIL_AGAIN : input_failed(self, error);
    self->held += got;
    self->idle_waits = 0;
    return ROOMTAIL_OK;
}

static roomtail_result read_buffer(roomtail_source *source, roomtail_buffer *buffer,
                                   roomtail_error *error)
{
    playback *self = (playback *)source;
    if (self->ended)
        return ROOMTAIL_END;
    self->held -= self->handed;
    memmove(self->raw, self->raw + self->handed, self->held); /* part of a sample, at most */
    self->handed = 0;
    while (self->held < self->stride) {
        roomtail_result result = read_more(self, error);
        if (result != ROOMTAIL_OK)
            return result;
    }

    const rt_segment *segment = &self->layout.segments[self->segment];
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a sample has two bytes or more */
    size_t count = self->held / self->stride;
    if (!self->direct)
        rt_datatype_convert(self->converted, self->layout.type, self->bytes + self->channel_offset,
                            count, self->stride, self->scale, self->settings.swap_iq);
    if (self->deskewer.samples)
        rt_deskew(&self->deskewer, self->converted, count, rt_datatype_format(self->layout.type));
    *buffer = (roomtail_buffer){.samples = self->direct ? self->bytes : self->converted,
                                .format = rt_datatype_format(self->layout.type),
                                .count = count,
                                .index = self->index,
                                .lost = self->lost,
                                .frequency_hz = segment->frequency_hz,
                                .gain_db = segment->gain_db,
                                .epoch_ns = self->epoch_ns};
    self->handed = count * self->stride;
    self->left -= self->left == RT_UNKNOWN ? 0 : count;
    self->index += count;
    self->pass_samples += count;
    self->lost = 0;
    return ROOMTAIL_OK;
}

static void destroy(roomtail_source *source)
{
    playback *self = (playback *)source;
    rt_mapping_destroy(self->mapping);
    rt_input_close(self->input);
    rt_layout_free(&self->layout);
    rt_free_aligned(self);
}

/* How many samples the input holds, and the clock of the first segment that has one. */
static void inspect(playback *self)
{
    uint64_t size = self->input->size, trailing = self->layout.trailing_bytes;
    self->end_byte =
        trailing ? (size > trailing ? size - trailing : 0) : self->layout.readable_bytes;
    uint64_t bytes = size < self->end_byte ? size : self->end_byte, total = 0, index = 0;
    for (size_t i = 0; i < self->layout.segment_count; i++) {
        const rt_segment *each = &self->layout.segments[i];
        bytes -= each->header_bytes < bytes ? each->header_bytes : bytes;
        uint64_t count = bytes / self->stride < each->count ? bytes / self->stride : each->count;
        index += each->gap;
        if (each->time_ns && !self->epoch_ns && index <= RT_MAX_INDEX)
            self->epoch_ns = each->time_ns - rt_index_ns(index, self->layout.rate_hz);
        bytes -= count * self->stride;
        total += count;
        index += count;
    }
    self->epoch_ns = self->epoch_ns > 0 ? self->epoch_ns : 0;
    bool endless = size == RT_UNKNOWN || self->settings.loop || self->settings.follow;
    self->source.info.total_samples = endless ? 0 : total;
}

static void choose_scale(playback *self)
{
    self->scale = 1;
    if (self->layout.type.kind != 'f')
        return;
    if (!isnan(self->settings.full_scale)) {
        self->scale = 1 / self->settings.full_scale;
        return;
    }
    self->source.info.unscaled = self->layout.unscaled;
    if (self->layout.scale_stated)
        return;
    /* Up to the first bytes that are not samples. */
    uint64_t samples = 0, most = SCALE_PROBE_BYTES / self->stride;
    for (size_t i = 0; i < self->layout.segment_count && samples < most; i++) {
        const rt_segment *each = &self->layout.segments[i];
        if (i > 0 && each->header_bytes)
            break;
        samples += each->count < most - samples ? each->count : most - samples;
    }
    uint64_t end = MAX(MIN(self->end_byte, self->input->size), self->segment_byte);
    size_t size = MIN(samples * self->stride, end - self->segment_byte);
    self->scale =
        rt_resolve_scale(self->layout.type, self->input, size, &self->source.info.unscaled);
    self->source.info.unscaled |= self->layout.unscaled;
}

static bool prepare(playback *self, roomtail_error *error)
{
    const rt_layout *layout = &self->layout;
    size_t sample_bytes = 2 * (size_t)layout->type.width;
    self->stride = sample_bytes * layout->channels;
    self->channel_offset =
        sample_bytes * (layout->channels > 1 ? MAX(self->settings.channel, 0) : 0);
    if (self->settings.loop && !self->input->rewinds)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING, "--loop needs a file; %s cannot be read twice",
                        self->input->name);
    inspect(self);
    if (!enter(self, 0, 0))
        return !input_failed(self, error);
    choose_scale(self);
    self->direct = rt_datatype_native(layout->type) && layout->channels == 1 && self->scale == 1 &&
                   !self->settings.swap_iq;
    self->mapping = self->settings.mapped ? rt_mapping_create(self->input) : NULL;

    char type[RT_DATATYPE_NAME];
    roomtail_source_info *info = &self->source.info;
    info->rate_hz = layout->rate_hz;
    info->frequency_hz = layout->segments->frequency_hz;
    info->wide = layout->type.width > 2;
    info->gain_db = layout->segments->gain_db;
    snprintf(info->description, sizeof info->description, "%.200s (%s, %s)",
             rt_base_name(self->input->name), layout->container,
             rt_datatype_name(type, layout->type));
    return true;
}

bool roomtail_playback_rewind(roomtail_source *source)
{
    playback *self = (playback *)source;
    if (source->read != read_buffer || !self->input->rewinds)
        return false;
    self->index = self->lost = self->pass_samples = 0;
    self->ended = self->looped = false;
    self->idle_waits = 0;
    self->deskewer = (rt_deskewer){.samples = self->deskewer.samples};
    if (source->notices_read <= self->early_notices)
        source->notices_written = self->early_notices;
    enter(self, 0, 0); /* the next read tells of a failure */
    return true;
}

static void correct_skew(playback *self)
{
    const roomtail_playback_settings given = self->settings;
    int samples = isnan(given.iq_skew) ? 0 : (int)given.iq_skew;
    self->early_notices = self->source.notices_written;
    if (isnan(given.iq_skew) && self->input->rewinds) {
        self->settings.loop = self->settings.follow = false;
        samples = rt_find_skew(&self->source);
        self->settings = given;
        roomtail_playback_rewind(&self->source);
        if (samples)
            rt_source_notice(
                &self->source,
                "in %s, %s comes %d sample%s late. That skew would pass for echoes, and "
                "is corrected; --iq-skew 0 leaves it",
                self->input->name, samples > 0 ? "Q" : "I", abs(samples),
                abs(samples) > 1 ? "s" : "");
    }
    self->early_notices = self->source.notices_written;
    self->deskewer.samples = samples;
    self->direct &= samples == 0;
}

roomtail_source *roomtail_playback_create(const char *path,
                                          const roomtail_playback_settings *settings,
                                          roomtail_error *error)
{
    if (!isnan(settings->full_scale) &&
        !rt_check_range(error, "the full scale", settings->full_scale, 1e-300, 1e300, ""))
        return NULL;
    if (!isnan(settings->iq_skew) && !rt_check_range(error, "the skew", settings->iq_skew,
                                                     -RT_MOST_SKEW, RT_MOST_SKEW, " samples"))
        return NULL;
    playback *self = rt_allocate_aligned(sizeof *self, error);
    if (!self)
        return NULL;
    self->source.read = read_buffer;
    self->source.destroy = destroy;
    self->settings = *settings;
    rt_layout_init(&self->layout, &self->source, &self->settings);
    self->input = rt_identify(&self->layout, path, error);
    if (self->input && rt_resolve(&self->layout, self->input, error) && prepare(self, error)) {
        correct_skew(self);
        return &self->source;
    }
    destroy(&self->source);
    return NULL;
}

bool roomtail_playback_recall(const roomtail_source *source, roomtail_monitor_settings *settings)
{
    const playback *self = (const playback *)source;
    if (source->read != read_buffer || !json_is_object(self->layout.settings))
        return false;
    rt_settings_unpack(settings, self->layout.settings);
    return true;
}
