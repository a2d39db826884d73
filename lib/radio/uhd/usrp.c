/* The USRP source: the receive thread with its watchdog, and the reader's end of the ring. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/receiver.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/ring.h"
#include "base/source_methods.h"
#include "radio/uhd/device.h"

/* A lost network device only times out, and a B210 can stall for good. Streams that restart by
 * themselves do so within 50 ms. */
static const double RESTART_AFTER_S = 0.5, REOPEN_AFTER_S = 1.5, SEARCH_PAUSE_S = 0.25;

enum {
    BLOCK_SAMPLES = 1 << 15, /* 1.6 ms at 20 MS/s; it fits the second-level cache */
    SAMPLE_BYTES = 2 * sizeof(int16_t),
};

/* In the ring: samples, or with a count of 0 the text of a notice. */
typedef struct {
    _Alignas(64) uint64_t index;
    size_t count;
    int64_t epoch_ns;
    _Alignas(64) int16_t samples[];
} block;

typedef struct {
    roomtail_source source;
    double given_gain_db, reconnect_s;
    rt_ring *ring;
    pthread_t thread;
    atomic_bool stopping;

    /* The reader's. */
    bool running, holding, tuned;
    uint64_t read_end;

    /* The thread's, while it runs. The reader sees `failure` once the ring is finished. */
    rt_device device;
    roomtail_timeline *timeline;
    uint64_t received;
    roomtail_error failure;
    int16_t overrun[2 * BLOCK_SAMPLES]; /* takes what the ring has no room for */
} usrp;

static void post_notice(usrp *self, const char *what, const char *detail)
{
    size_t size = sizeof(block) + RT_NOTICE_SIZE;
    block *notice = rt_ring_reserve(self->ring, size, 0);
    if (!notice)
        return;
    notice->count = 0;
    snprintf((char *)notice->samples, RT_NOTICE_SIZE, "%s%.400s", what, detail);
    rt_ring_commit(self->ring, size);
}

/* Returns the samples received, or -1 if the device has failed. */
static long receive_block(usrp *self)
{
    block *next = rt_ring_reserve(self->ring, sizeof(block) + sizeof self->overrun, 0);
    rt_packet packet;
    if (!rt_device_receive(&self->device, next ? next->samples : self->overrun, BLOCK_SAMPLES,
                           &packet, &self->failure))
        return -1;
    roomtail_buffer place;
    rt_timeline_place_packet(self->timeline, &packet, &place);
    self->received += packet.count;
    if (next && packet.count) {
        *next = (block){place.index, packet.count, place.epoch_ns};
        rt_ring_commit(self->ring, sizeof(block) + packet.count * SAMPLE_BYTES);
    }
    return (long)packet.count;
}

/* Until told to stop, or until the device fails or stays silent. */
static void stream(usrp *self)
{
    double heard_s = rt_monotonic_s();
    bool restarted = false, working = rt_device_start(&self->device, &self->failure);
    while (working && !self->stopping) {
        double asked_s = rt_monotonic_s(); /* before the call, in case we were suspended in it */
        long count = receive_block(self);
        working = count >= 0;
        if (count > 0) {
            heard_s = rt_monotonic_s();
            restarted = false;
        } else if (working && restarted && asked_s - heard_s > REOPEN_AFTER_S) {
            rt_fail(&self->failure, ROOMTAIL_DEVICE_ERROR, "the USRP stopped sending samples");
            working = false;
        } else if (working && !restarted && asked_s - heard_s > RESTART_AFTER_S) {
            post_notice(self, "the USRP's stream has stalled; restarting it", "");
            rt_device_stop(&self->device);
            rt_timeline_place_packet(self->timeline, &(rt_packet){.broken = true},
                                     &(roomtail_buffer){0});
            restarted = true;
            heard_s = rt_monotonic_s() - RESTART_AFTER_S;
            working = rt_device_start(&self->device, &self->failure);
        }
    }
}

/* With the rate, frequency and gain that it had, so that the averages go on. */
static bool reopen(usrp *self)
{
    rt_device *device = &self->device;
    double rate_hz = device->rate_hz;
    bool same = rt_device_open(device, NULL) && device->rate_hz == rate_hz &&
                rt_device_tune(device, device->frequency_hz, NULL) == ROOMTAIL_OK &&
                rt_device_set_gain(device, device->gain_db, NULL);
    device->rate_hz = rate_hz;
    if (!same)
        rt_device_close(device);
    return same;
}

static bool reconnect(usrp *self, double until_s)
{
    rt_device_close(&self->device);
    rt_timeline_break(self->timeline);
    if (rt_monotonic_s() < until_s)
        post_notice(self, "looking for the radio again, because ", self->failure.message);
    while (!self->stopping && rt_monotonic_s() < until_s) {
        rt_sleep(SEARCH_PAUSE_S);
        if (reopen(self)) {
            post_notice(self, "the USRP is back", "");
            return true;
        }
    }
    return false;
}

static void *receive(void *user)
{
    usrp *self = user;
    double until_s = NAN;
    do {
        /* A device that opens but gives nothing does not win more time. */
        uint64_t before = self->received;
        stream(self);
        if (isnan(until_s) || self->received > before)
            until_s = rt_monotonic_s() + self->reconnect_s;
    } while (!self->stopping && reconnect(self, until_s));
    rt_device_stop(&self->device);
    rt_ring_close(self->ring);
    return NULL;
}

static void halt(usrp *self)
{
    self->stopping = true;
    if (self->running)
        pthread_join(self->thread, NULL);
    self->stopping = self->running = self->holding = false;
}

static roomtail_result launch(usrp *self, roomtail_error *error)
{
    if (!self->tuned)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "the USRP has not been tuned");
    rt_ring_reset(self->ring);
    int cause = pthread_create(&self->thread, NULL, receive, self);
    if (cause != 0)
        return rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start receiving: %s", strerror(cause));
    self->running = true;
    return ROOMTAIL_OK;
}

static roomtail_result read_buffer(roomtail_source *source, roomtail_buffer *buffer,
                                   roomtail_error *error)
{
    usrp *self = (usrp *)source;
    roomtail_result result = self->running ? ROOMTAIL_OK : launch(self, error);
    if (result != ROOMTAIL_OK)
        return result;
    if (self->holding)
        rt_ring_pop(self->ring);
    const block *next = rt_ring_front(self->ring, 0.1);
    self->holding = next != NULL;
    source->info.backlog_share = rt_ring_share(self->ring);
    if (!next && rt_ring_finished(self->ring))
        return rt_fail(error, ROOMTAIL_DEVICE_ERROR,
                       "%s; it did not come back within %g s. Check its cable and its power",
                       self->failure.message, self->reconnect_s);
    if (next && next->count == 0)
        rt_source_notice(source, "%s", (const char *)next->samples);
    if (!next || next->count == 0)
        return ROOMTAIL_AGAIN;

    buffer->samples = next->samples;
    buffer->format = ROOMTAIL_CI16;
    buffer->count = next->count;
    buffer->index = next->index;
    buffer->lost = next->index > self->read_end ? next->index - self->read_end : 0;
    buffer->epoch_ns = next->epoch_ns;
    self->read_end = next->index + next->count;
    return ROOMTAIL_OK;
}

static void destroy(roomtail_source *source)
{
    usrp *self = (usrp *)source;
    halt(self);
    rt_device_close(&self->device);
    rt_ring_destroy(self->ring);
    roomtail_timeline_destroy(self->timeline);
    free(self);
}

static bool set_gain(usrp *self, roomtail_error *error)
{
    rt_device *device = &self->device;
    if (isnan(self->given_gain_db))
        return rt_device_pick_gain(device, error);
    return rt_check_range(error, "the gain", self->given_gain_db, device->least_gain_db,
                          device->most_gain_db, " dB") &&
           rt_device_set_gain(device, self->given_gain_db, error);
}

roomtail_result roomtail_usrp_tune(roomtail_source *source, double frequency_hz,
                                   roomtail_error *error)
{
    usrp *self = (usrp *)source;
    if (source->read != read_buffer)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "only a USRP can be tuned");
    if (!rt_check_range(error, "the frequency", frequency_hz, 0, 1e12, " Hz"))
        return ROOMTAIL_BAD_SETTING;
    halt(self);
    self->tuned = false;
    rt_timeline_break(self->timeline);
    if (self->received > 0)
        self->read_end = UINT64_MAX; /* the gap is on purpose */
    roomtail_error fault = {0};
    if ((self->device.usrp || rt_device_open(&self->device, &fault)) &&
        rt_device_tune(&self->device, frequency_hz, &fault) == ROOMTAIL_OK)
        self->tuned = set_gain(self, &fault);
    if (!self->tuned)
        return rt_fail(error, fault.result, "%s", fault.message);
    source->info.frequency_hz = frequency_hz;
    source->info.gain_db = self->device.gain_db;
    return ROOMTAIL_OK;
}

static bool check(const roomtail_usrp_settings *given, roomtail_error *error)
{
    double most_hz = ROOMTAIL_MAX_RATE_HZ;
    return rt_check_range(error, "the span", given->span_hz / 1e6, 20, most_hz / 1e6, " MHz") &&
           (isnan(given->rate_hz) ||
            rt_check_range(error, "the rate that covers these channels", given->rate_hz / 1e6,
                           given->span_hz / 1e6, most_hz / 1e6, " MS/s")) &&
           rt_check_range(error, "the LO offset", given->lo_offset_hz, -most_hz, most_hz, " Hz") &&
           rt_check_range(error, "the buffer", given->buffer_s, 0.01, 60, " s") &&
           rt_check_range(error, "the time to reconnect", given->reconnect_s, 0, INFINITY, " s") &&
           rt_check_range(error, "the length of the device arguments",
                          given->args ? (double)strlen(given->args) : 0, 0, 600, " bytes");
}

static bool open_device(usrp *self, const roomtail_usrp_settings *settings, roomtail_error *error)
{
    rt_device *device = &self->device;
    *device = (rt_device){.span_hz = settings->span_hz,
                          .lo_offset_hz = settings->lo_offset_hz,
                          .rate_hz = settings->rate_hz};
    snprintf(device->args, sizeof device->args, "%s", settings->args ? settings->args : "");
    snprintf(device->antenna, sizeof device->antenna, "%s",
             settings->antenna ? settings->antenna : "");
    if (!rt_device_find(device, error) || !rt_device_open(device, error))
        return false;

    roomtail_source *source = &self->source;
    source->info = (roomtail_source_info){
        .rate_hz = device->rate_hz, .frequency_hz = NAN, .gain_db = NAN, .real_time = true};
    memcpy(source->info.description, device->description, sizeof device->description);
    if (device->devices_found > 1)
        rt_source_notice(source,
                         "%zu radios were found; using the %s. --args serial=... picks another",
                         device->devices_found, device->description);
    if (fabs(device->rate_hz - settings->rate_hz) >= 1)
        rt_source_notice(source, "the USRP cannot do %.9g MS/s, and runs at %.9g MS/s",
                         settings->rate_hz / 1e6, device->rate_hz / 1e6);
    return true;
}

roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings, roomtail_error *error)
{
    usrp *self = check(settings, error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->source.read = read_buffer;
    self->source.destroy = destroy;
    self->given_gain_db = settings->gain_db;
    self->reconnect_s = settings->reconnect_s;
    if (open_device(self, settings, error) &&
        (self->timeline = roomtail_timeline_create(self->device.rate_hz, error)) &&
        (isnan(settings->frequency_hz) ||
         roomtail_usrp_tune(&self->source, settings->frequency_hz, error) == ROOMTAIL_OK))
        self->ring = rt_ring_create(
            (size_t)(settings->buffer_s * self->device.rate_hz) * SAMPLE_BYTES, true, error);
    if (self->ring)
        return &self->source;
    destroy(&self->source);
    return NULL;
}
