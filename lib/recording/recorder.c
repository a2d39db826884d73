/* Chooses what is recorded, and hands it through a ring to the thread that waits for the disk. A
 * frame is known only after its samples have passed, so where frames matter the samples first wait
 * in a delay line. */
#include <roomtail/recorder.h>

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <volk/volk.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/ring.h"
#include "recording/sigmf_writer.h"

/* Before a frame: idle air for the DC offset and the noise floor. After it: the echoes, the
 * receiver's filters, and the 6 us that an 802.11g frame adds to its length. */
static const double LEAD_S = 100e-6, TRAIL_S = 20e-6;

/* Longer than a sleeping hard disk takes to spin up. */
static const double STALL_LIMIT_S = 10;

/* To replace an earlier recording, it waits for all that the kernel has yet to write. */
static const double SYNC_LIMIT_S = 300;

enum {
    PIECE = 1 << 15, /* the most samples in one job */
    /* The shortest frames, 40 us apart on all channels, for the default hold and longest buffer. */
    MAX_WAITING_FRAMES = 16384,
    LONGEST_BUFFER = 1 << 19, /* in samples; a longer one pushes out what is still job */
};

/* In either ring: samples, or with a count of 0 a note. */
typedef struct {
    rt_frame_note note;
    roomtail_buffer buffer;
    float samples[];
} job;

struct roomtail_recorder {
    bool frames_only, annotate, real_time, started;
    roomtail_sample_format format;
    double max_samples;
    uint64_t first_index, position, lead, trail, hold;

    rt_ring *delay;
    rt_frame_note *frames; /* by their start */
    int frame_count;
    int frames_kept;        /* those of them that `keep_until` has taken in */
    uint64_t keep_until;    /* in the stream */
    uint64_t lost, dropped; /* the first since the last sample that was queued */

    rt_ring *queue;
    pthread_t thread;
    atomic_int owners; /* the caller and the thread; whichever leaves last frees it */
    bool closed, finished;
    roomtail_error given_up; /* why the caller stopped: a limit of its own, or a disk that hangs */

    /* The thread's. `ending` may be read once `stopped` is set. */
    rt_sigmf_writer writer;
    roomtail_error ending;
    atomic_bool stopped, replacing;
    atomic_uint_fast64_t written;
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

static void leave(roomtail_recorder *self)
{
    if (--self->owners > 0)
        return;
    rt_ring_destroy(self->queue);
    rt_ring_destroy(self->delay);
    free(self->frames);
    free(self);
}

static void *spool(void *user)
{
    roomtail_recorder *self = user;
    roomtail_result result = ROOMTAIL_OK;
    for (const job *next;
         result == ROOMTAIL_OK && (next = rt_ring_front(self->queue, RT_FOR_EVER_S));) {
        result = next->buffer.count
                     ? rt_sigmf_writer_write(&self->writer, &next->buffer, &self->ending)
                     : rt_sigmf_writer_annotate(&self->writer, &next->note, &self->ending);
        self->written = self->writer.samples;
        rt_ring_pop(self->queue);
    }
    self->replacing = self->writer.earlier[0];
    rt_sigmf_writer_close(&self->writer, &self->ending);
    self->stopped = true;
    leave(self);
    return NULL;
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
    self->real_time = settings->real_time;
    self->owners = 2;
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
        self->queue = rt_ring_create((size_t)settings->buffer_bytes, false, error);
    if (self->queue && rt_sigmf_writer_open(&self->writer, name, settings, error)) {
        int cause = pthread_create(&self->thread, NULL, spool, self);
        if (cause == 0)
            return self;
        rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start the recorder: %s", strerror(cause));
        rt_sigmf_writer_close(&self->writer, &self->ending);
    }
    self->owners = 1;
    leave(self);
    return NULL;
}

static size_t size_of(const roomtail_recorder *self, const roomtail_buffer *buffer)
{
    return sizeof(job) + buffer->count * rt_sample_bytes(self->format);
}

static void copy_samples(job *to, roomtail_sample_format format, const roomtail_buffer *buffer)
{
    void *samples = to->samples;
    if (buffer->format == format)
        memcpy(samples, buffer->samples, buffer->count * rt_sample_bytes(format));
    else if (format == ROOMTAIL_CI16)
        volk_32f_s32f_convert_16i(samples, buffer->samples, 32768, 2 * buffer->count);
    else
        volk_16i_s32f_convert_32f(samples, buffer->samples, 32768, 2 * buffer->count);
    to->buffer = *buffer;
    to->buffer.samples = samples;
    to->buffer.format = format;
}

static bool has_ended(const roomtail_recorder *self)
{
    return self->closed || self->stopped;
}

static job *reserve(roomtail_recorder *self, size_t size)
{
    job *next = NULL;
    while (!has_ended(self) &&
           !(next = rt_ring_reserve(self->queue, size, self->real_time ? 0 : 0.05)) &&
           !self->real_time)
        continue;
    return next;
}

static void queue_samples(roomtail_recorder *self, const roomtail_buffer *buffer)
{
    job *next = reserve(self, size_of(self, buffer));
    if (!next) {
        self->lost += buffer->count;
        self->dropped += has_ended(self) ? 0 : buffer->count;
        return;
    }
    copy_samples(next, self->format, buffer);
    next->buffer.lost = self->lost;
    self->lost = 0;
    rt_ring_commit(self->queue, size_of(self, buffer));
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
    extend_keep(self, end - MIN(end, self->lead));
    int count = 0;
    for (job *next; count < self->frames_kept && self->frames[count].sample < end; count++)
        if (self->annotate && (next = reserve(self, sizeof *next))) {
            *next = (job){.note = self->frames[count]};
            rt_ring_commit(self->queue, sizeof *next);
        }
    self->frame_count -= count;
    self->frames_kept -= count;
    memmove(self->frames, self->frames + count, self->frame_count * sizeof *self->frames);
}

static void release_oldest(roomtail_recorder *self, const job *oldest)
{
    uint64_t at = oldest->buffer.index, end = at + oldest->buffer.count;
    self->lost += oldest->buffer.lost;
    while (at < end) {
        uint64_t next_lead = extend_keep(self, at);
        uint64_t until = self->frames_only ? MIN(self->keep_until, end) : end;
        if (until <= at) {
            at = MIN(next_lead, end);
            continue;
        }
        roomtail_buffer part = slice(&oldest->buffer, at, until);
        queue_samples(self, &part);
        retire_frames(self, until);
        at = until;
    }
    rt_ring_pop(self->delay);
}

static void release_before(roomtail_recorder *self, uint64_t index)
{
    const job *oldest = NULL;
    while (self->delay && (oldest = rt_ring_front(self->delay, 0)) &&
           oldest->buffer.index + oldest->buffer.count <= index)
        release_oldest(self, oldest);
}

static void hold(roomtail_recorder *self, const roomtail_buffer *buffer)
{
    size_t size = size_of(self, buffer);
    job *newest = NULL;
    while (!(newest = rt_ring_reserve(self->delay, size, 0)))
        release_oldest(self, rt_ring_front(self->delay, 0));
    copy_samples(newest, self->format, buffer);
    rt_ring_commit(self->delay, size);
}

void roomtail_recorder_write(roomtail_recorder *self, const roomtail_buffer *buffer)
{
    if (has_ended(self) || buffer->count == 0)
        return;
    if (!self->started)
        self->first_index = self->position = buffer->index;
    self->started = true;

    /* By where the stream stood before this buffer: the frames that a gap cuts off come after it.
     */
    uint64_t settled = self->position - MIN(self->position, self->hold);
    release_before(self, settled);
    self->position = buffer->index + buffer->count;

    self->lost += self->delay ? 0 : buffer->lost;
    double limit = (double)self->first_index + self->max_samples;
    uint64_t end = limit < (double)self->position ? (uint64_t)limit : self->position;
    for (uint64_t at = buffer->index; at < end; at += PIECE) {
        roomtail_buffer part = slice(buffer, at, MIN(at + PIECE, end));
        if (self->delay)
            hold(self, &part);
        else
            queue_samples(self, &part);
    }
    if (limit < (double)(self->delay ? settled : self->position)) {
        rt_fail(&self->given_up, ROOMTAIL_END, "%s has reached its time limit",
                self->writer.data_path);
        self->closed = true;
        rt_ring_close(self->queue);
    }
}

void roomtail_recorder_add_frame(roomtail_recorder *self, const roomtail_frame *frame)
{
    if (self->finished || !self->delay || self->frame_count == MAX_WAITING_FRAMES)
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
    bool stopped = self->stopped, hung = self->given_up.result == ROOMTAIL_IO_ERROR;
    *status = (roomtail_recorder_status){.samples_written = self->written,
                                         .samples_dropped = self->dropped};
    if (stopped || hung)
        status->ending = hung || self->ending.result == ROOMTAIL_OK ? self->given_up : self->ending;
}

void roomtail_recorder_keep_earlier(roomtail_recorder *self)
{
    self->writer.broken = true;
}

static void await_disk(roomtail_recorder *self)
{
    double progress_s = rt_monotonic_s();
    for (uint64_t seen = 0;
         !self->stopped &&
         rt_monotonic_s() - progress_s < (self->replacing ? SYNC_LIMIT_S : STALL_LIMIT_S);) {
        rt_sleep(1e-3);
        if (seen != self->written)
            progress_s = rt_monotonic_s();
        seen = self->written;
    }
    if (self->stopped) {
        pthread_join(self->thread, NULL);
        return;
    }
    pthread_detach(self->thread); /* a write cannot be cancelled, so the thread is left to it */
    rt_fail(&self->given_up, ROOMTAIL_IO_ERROR,
            "cannot write %s: the disk has taken nothing for %g s", self->writer.data_path,
            STALL_LIMIT_S);
}

roomtail_result roomtail_recorder_finish(roomtail_recorder *self, roomtail_error *error)
{
    if (!self->finished) {
        release_before(self, UINT64_MAX);
        self->closed = self->finished = true;
        rt_ring_close(self->queue);
        await_disk(self);
    }
    roomtail_recorder_status last;
    roomtail_recorder_get_status(self, &last);
    if (last.ending.result == ROOMTAIL_OK || last.ending.result == ROOMTAIL_END)
        return ROOMTAIL_OK;
    return rt_fail(error, last.ending.result, "%s", last.ending.message);
}

void roomtail_recorder_destroy(roomtail_recorder *self)
{
    if (!self)
        return;
    roomtail_recorder_finish(self, NULL);
    leave(self);
}
