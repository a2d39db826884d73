#include "recording/spooler.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/ring.h"

/* Longer than a sleeping hard disk takes to spin up. */
static const double STALL_LIMIT_S = 10;

/* To replace an earlier recording, it waits for all that the kernel has yet to write. */
static const double SYNC_LIMIT_S = 300;

typedef struct {
    bool is_note;
    rt_frame_note note;
    roomtail_buffer buffer;
    float samples[];
} job;

struct rt_spooler {
    rt_ring *ring;
    pthread_t thread;
    bool real_time;
    atomic_int owners; /* the caller and the thread; whichever leaves last frees it */

    /* The caller's. */
    bool closed;
    uint64_t dropped, unreported; /* the second awaits the next buffer's `lost` */
    roomtail_error limit;

    /* The thread's. `ending` may be read once `stopped` is set. */
    rt_sigmf_writer writer;
    roomtail_error ending;
    atomic_bool stopped, replacing;
    atomic_uint_fast64_t written;
};

roomtail_buffer rt_copy_samples(void *to, roomtail_sample_format format,
                                const roomtail_buffer *buffer)
{
    roomtail_buffer copy = *buffer;
    if (buffer->format == format)
        memcpy(to, buffer->samples, buffer->count * rt_sample_bytes(format));
    else if (format == ROOMTAIL_CI16)
        volk_32f_s32f_convert_16i(to, buffer->samples, 32768, 2 * buffer->count);
    else
        volk_16i_s32f_convert_32f(to, buffer->samples, 32768, 2 * buffer->count);
    copy.samples = to;
    copy.format = format;
    return copy;
}

void rt_spooler_keep_earlier(rt_spooler *self)
{
    self->writer.broken = true;
}

static void leave(rt_spooler *self)
{
    if (--self->owners > 0)
        return;
    rt_ring_destroy(self->ring);
    free(self);
}

static void *spool(void *user)
{
    rt_spooler *self = user;
    roomtail_result result = ROOMTAIL_OK;
    while (result == ROOMTAIL_OK && !rt_ring_finished(self->ring)) {
        const job *next = rt_ring_front(self->ring, 1);
        if (!next)
            continue;
        result = next->is_note ? rt_sigmf_writer_annotate(&self->writer, &next->note, &self->ending)
                               : rt_sigmf_writer_write(&self->writer, &next->buffer, &self->ending);
        self->written = self->writer.samples;
        rt_ring_pop(self->ring);
    }
    self->replacing = self->writer.earlier[0];
    rt_sigmf_writer_close(&self->writer, &self->ending);
    self->stopped = true;
    leave(self);
    return NULL;
}

rt_spooler *rt_spooler_create(const char *name, const roomtail_recorder_settings *settings,
                              roomtail_error *error)
{
    rt_spooler *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->real_time = settings->real_time;
    self->ring = rt_ring_create((size_t)settings->buffer_bytes, false, error);
    if (self->ring && rt_sigmf_writer_open(&self->writer, name, settings, error)) {
        self->owners = 2;
        int cause = pthread_create(&self->thread, NULL, spool, self);
        if (cause == 0)
            return self;
        rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start the recorder: %s", strerror(cause));
        rt_sigmf_writer_close(&self->writer, &self->ending);
    }
    rt_ring_destroy(self->ring);
    free(self);
    return NULL;
}

bool rt_spooler_ended(const rt_spooler *self)
{
    return self->closed || self->stopped;
}

static job *reserve(rt_spooler *self, size_t size)
{
    job *next = NULL;
    while (!rt_spooler_ended(self) &&
           !(next = rt_ring_reserve(self->ring, size, self->real_time ? 0 : 0.05)) &&
           !self->real_time)
        continue;
    return next;
}

void rt_spooler_write(rt_spooler *self, const roomtail_buffer *buffer)
{
    size_t size = sizeof(job) + buffer->count * rt_sample_bytes(self->writer.format);
    self->unreported += buffer->lost;
    job *next = reserve(self, size);
    if (!next) {
        self->unreported += buffer->count;
        self->dropped += rt_spooler_ended(self) ? 0 : buffer->count;
        return;
    }
    next->is_note = false;
    next->buffer = rt_copy_samples(next->samples, self->writer.format, buffer);
    next->buffer.lost = self->unreported;
    self->unreported = 0;
    rt_ring_commit(self->ring, size);
}

void rt_spooler_annotate(rt_spooler *self, const rt_frame_note *frame)
{
    job *next = reserve(self, sizeof *next);
    if (!next)
        return;
    next->is_note = true;
    next->note = *frame;
    rt_ring_commit(self->ring, sizeof *next);
}

void rt_spooler_end(rt_spooler *self, const char *reason)
{
    if (reason && !self->closed)
        rt_fail(&self->limit, ROOMTAIL_END, "%s has reached %s", self->writer.data_path, reason);
    self->closed = true;
    rt_ring_close(self->ring);
}

void rt_spooler_get_status(rt_spooler *self, roomtail_recorder_status *status)
{
    bool stopped = self->stopped;
    *status = (roomtail_recorder_status){.samples_written = self->written,
                                         .samples_dropped = self->dropped};
    if (stopped)
        status->ending = self->ending.result != ROOMTAIL_OK ? self->ending : self->limit;
}

void rt_spooler_finish(rt_spooler *self, roomtail_recorder_status *status)
{
    rt_spooler_end(self, NULL);
    double progress_s = rt_monotonic_s();
    for (uint64_t seen = 0;
         !self->stopped &&
         rt_monotonic_s() - progress_s < (self->replacing ? SYNC_LIMIT_S : STALL_LIMIT_S);) {
        rt_sleep(1e-3);
        if (seen != self->written)
            progress_s = rt_monotonic_s();
        seen = self->written;
    }
    bool stopped = self->stopped;
    rt_spooler_get_status(self, status);
    if (stopped) {
        pthread_join(self->thread, NULL);
    } else {
        /* A write cannot be cancelled, so the thread is left to it. */
        pthread_detach(self->thread);
        rt_fail(&status->ending, ROOMTAIL_IO_ERROR,
                "cannot write %s: the disk has taken nothing for %g s", self->writer.data_path,
                STALL_LIMIT_S);
    }
    leave(self);
}
