/* Chooses what is recorded. A frame is known only after its samples have passed, so where frames
 * matter the samples first wait in a delay line. */
#include <roomtail/recorder.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/ring.h"
#include "recording/spooler.h"

/* Before a frame: idle air for the DC offset and the noise floor. After it: the echoes, the
 * receiver's filters, and the 6 us that an 802.11g frame adds to its length. */
static const double LEAD_S = 100e-6, TRAIL_S = 20e-6;

enum {
    /* The shortest frames, 40 us apart on all channels, for the default hold and longest buffer. */
    MAX_WAITING_FRAMES = 16384,
    LONGEST_BUFFER = 1 << 19, /* in samples; a longer one pushes out what is still held */
};

typedef struct {
    roomtail_buffer buffer;
    float samples[];
} held;

struct roomtail_recorder {
    rt_spooler *spooler; /* NULL once finished */
    roomtail_recorder_status last;
    bool frames_only, annotate, started;
    roomtail_sample_format format;
    double max_samples;
    uint64_t first_index, position, lead, trail, hold;

    rt_ring *delay;
    rt_frame_note *frames; /* by their start */
    int frame_count;
    int frames_kept;     /* those of them that `keep_until` has taken in */
    uint64_t keep_until; /* in the stream */
    uint64_t lost;       /* since the last sample that was kept */
};

void roomtail_recorder_defaults(roomtail_recorder_settings *settings)
{
    /* The longest 802.11b frame is reported after 19 ms. The buffer bridges 1.6 s at 20 MS/s. */
    *settings = (roomtail_recorder_settings){.rate_hz = 20e6,
                                             .hold_s = 0.02,
                                             .max_bytes = INFINITY,
                                             .max_duration_s = INFINITY,
                                             .buffer_bytes = 128e6};
}

static bool check(const roomtail_recorder_settings *given, roomtail_error *error)
{
    return rt_check_range(error, "the sample rate", given->rate_hz, 1, 1e10, " S/s") &&
           rt_check_range(error, "the hold", given->hold_s, 0, 10, " s") &&
           rt_check_range(error, "the size limit", given->max_bytes, 4, INFINITY, " bytes") &&
           rt_check_range(error, "the time limit", given->max_duration_s, 1e-9, INFINITY, " s") &&
           rt_check_range(error, "the recorder's buffer", given->buffer_bytes, 1e6, 4e9, " bytes");
}

roomtail_recorder *roomtail_recorder_create(const char *name,
                                            const roomtail_recorder_settings *settings,
                                            roomtail_error *error)
{
    roomtail_recorder *self = check(settings, error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->frames_only = settings->frames_only;
    self->annotate = settings->annotate;
    self->format = settings->floats ? ROOMTAIL_CF32 : ROOMTAIL_CI16;
    self->max_samples = round(settings->max_duration_s * settings->rate_hz);
    self->lead = (uint64_t)ceil(LEAD_S * settings->rate_hz);
    self->trail = (uint64_t)ceil(TRAIL_S * settings->rate_hz);
    self->hold = (uint64_t)ceil(settings->hold_s * settings->rate_hz) + self->lead;
    bool delayed = self->frames_only || self->annotate;
    if (delayed) {
        /* Twice over, for the headers of many short buffers. */
        self->delay = rt_ring_create(
            2 * (self->hold + LONGEST_BUFFER) * rt_sample_bytes(self->format), false, error);
        self->frames = rt_allocate(MAX_WAITING_FRAMES, sizeof *self->frames, error);
    }
    if (!delayed || (self->delay && self->frames))
        self->spooler = rt_spooler_create(name, settings, error);
    if (self->spooler)
        return self;
    roomtail_recorder_destroy(self);
    return NULL;
}

static roomtail_buffer slice(const roomtail_buffer *buffer, uint64_t from, uint64_t to)
{
    roomtail_buffer part = *buffer;
    part.samples =
        (const char *)buffer->samples + (from - buffer->index) * rt_sample_bytes(buffer->format);
    part.index = from;
    part.count = to - from;
    part.lost = from == buffer->index ? buffer->lost : 0;
    return part;
}

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* Takes in the frames whose lead has begun at `at`, and returns where the next one's does. */
static uint64_t extend_keep(roomtail_recorder *self, uint64_t at)
{
    for (; self->frames_kept < self->frame_count; self->frames_kept++) {
        const rt_frame_note *frame = &self->frames[self->frames_kept];
        if (frame->sample > at + self->lead)
            return frame->sample - self->lead;
        if (frame->sample + frame->span + self->trail > self->keep_until)
            self->keep_until = frame->sample + frame->span + self->trail;
    }
    return UINT64_MAX;
}

/* Annotates and forgets the frames that start before `end`. */
static void retire_frames(roomtail_recorder *self, uint64_t end)
{
    extend_keep(self, end - smaller(end, self->lead));
    int count = 0;
    for (; count < self->frames_kept && self->frames[count].sample < end; count++)
        if (self->annotate)
            rt_spooler_annotate(self->spooler, &self->frames[count]);
    self->frame_count -= count;
    self->frames_kept -= count;
    memmove(self->frames, self->frames + count, self->frame_count * sizeof *self->frames);
}

static void release_oldest(roomtail_recorder *self, const held *oldest)
{
    uint64_t at = oldest->buffer.index, end = at + oldest->buffer.count;
    self->lost += oldest->buffer.lost;
    while (at < end) {
        uint64_t next_lead = extend_keep(self, at);
        uint64_t until = self->frames_only ? smaller(self->keep_until, end) : end;
        if (until <= at) {
            at = smaller(next_lead, end);
            continue;
        }
        roomtail_buffer part = slice(&oldest->buffer, at, until);
        part.lost = self->lost;
        self->lost = 0;
        rt_spooler_write(self->spooler, &part);
        retire_frames(self, until);
        at = until;
    }
    rt_ring_pop(self->delay);
}

static void release_before(roomtail_recorder *self, uint64_t index)
{
    const held *oldest = NULL;
    while (self->delay && (oldest = rt_ring_front(self->delay, 0)) &&
           oldest->buffer.index + oldest->buffer.count <= index)
        release_oldest(self, oldest);
}

static void hold(roomtail_recorder *self, const roomtail_buffer *buffer)
{
    size_t size = sizeof(held) + buffer->count * rt_sample_bytes(self->format);
    held *newest = NULL;
    while (!(newest = rt_ring_reserve(self->delay, size, 0)))
        release_oldest(self, rt_ring_front(self->delay, 0));
    newest->buffer = rt_copy_samples(newest->samples, self->format, buffer);
    rt_ring_commit(self->delay, size);
}

void roomtail_recorder_write(roomtail_recorder *self, const roomtail_buffer *buffer)
{
    if (!self->spooler || rt_spooler_ended(self->spooler) || buffer->count == 0)
        return;
    if (!self->started)
        self->first_index = self->position = buffer->index;
    self->started = true;

    /* By where the stream stood before this buffer: the frames that a gap cuts off come after it.
     */
    uint64_t settled = self->position - smaller(self->position, self->hold);
    release_before(self, settled);
    self->position = buffer->index + buffer->count;

    double limit = (double)self->first_index + self->max_samples;
    uint64_t end = limit < (double)self->position ? (uint64_t)limit : self->position;
    for (uint64_t at = buffer->index; at < end; at += RT_SPOOL_SAMPLES) {
        roomtail_buffer part = slice(buffer, at, smaller(at + RT_SPOOL_SAMPLES, end));
        if (self->delay)
            hold(self, &part);
        else
            rt_spooler_write(self->spooler, &part);
    }
    if (limit < (double)(self->delay ? settled : self->position))
        rt_spooler_end(self->spooler, "its time limit");
}

void roomtail_recorder_add_frame(roomtail_recorder *self, const roomtail_frame *frame)
{
    if (!self->spooler || !self->delay || self->frame_count == MAX_WAITING_FRAMES)
        return;
    int at = self->frame_count++;
    for (; at > self->frames_kept && self->frames[at - 1].sample > frame->sample; at--)
        self->frames[at] = self->frames[at - 1];
    self->frames[at] = (rt_frame_note){.sample = frame->sample,
                                       .span = frame->span,
                                       .frequency_hz = frame->frequency_hz,
                                       .snr_db = frame->snr_db,
                                       .format = frame->format,
                                       .has_transmitter = frame->has_transmitter};
    memcpy(self->frames[at].transmitter, frame->transmitter, sizeof frame->transmitter);
}

void roomtail_recorder_get_status(roomtail_recorder *self, roomtail_recorder_status *status)
{
    if (self->spooler)
        rt_spooler_get_status(self->spooler, status);
    else
        *status = self->last;
}

void roomtail_recorder_keep_earlier(roomtail_recorder *self)
{
    if (self->spooler)
        rt_spooler_keep_earlier(self->spooler);
}

roomtail_result roomtail_recorder_finish(roomtail_recorder *self, roomtail_error *error)
{
    if (self->spooler) {
        release_before(self, UINT64_MAX);
        rt_spooler_finish(self->spooler, &self->last);
        self->spooler = NULL;
    }
    const roomtail_error *ending = &self->last.ending;
    if (ending->result == ROOMTAIL_OK || ending->result == ROOMTAIL_END)
        return ROOMTAIL_OK;
    return rt_fail(error, ending->result, "%s", ending->message);
}

void roomtail_recorder_destroy(roomtail_recorder *self)
{
    if (!self)
        return;
    roomtail_recorder_finish(self, NULL);
    rt_ring_destroy(self->delay);
    free(self->frames);
    free(self);
}
