/* A radio as a source: the thread that fills its ring, with the watchdog and the reconnecting, and
 * then the reader's end, with the functions of usrp.h. */
#include <math.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/channel.h>
#include <roomtail/receiver.h>
#include <roomtail/usrp.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/ring.h"
#include "base/source_methods.h"
#include "radio/auto_gain.h"
#include "radio/usb.h"

/* In the ring: samples, or with a count of 0 the text of a notice. */
typedef struct {
    _Alignas(64) uint64_t index;
    size_t count;
    int64_t epoch_ns;
    double gain_db;
    _Alignas(64) int16_t samples[];
} block;

/* An automatic gain, as it was when the radio left its frequency. */
typedef struct {
    double frequency_hz, gain_db;
    rt_auto_gain picked;
} gain_memory;

enum {
    KEPT_GAINS = 8,
};

typedef struct {
    roomtail_source source;
    double given_gain_db, reconnect_s;
    rt_ring *ring;
    pthread_t thread;
    atomic_bool stopping;
    atomic_bool away; /* from a failure until samples come again */

    /* The reader's. */
    bool running, holding, tuned;
    uint64_t read_end;
    bool keeps_gains;
    unsigned gains_kept;
    gain_memory kept_gains[KEPT_GAINS];

    /* The thread's, while it runs. The reader sees `failure` once the ring is finished. */
    rt_driver *driver;
    bool opened;
    rt_auto_gain gain;
    roomtail_timeline *timeline;
    uint64_t received;
    double paced_s;       /* the host's time, and */
    uint64_t paced_index; /* the stream's, when the two were last compared */
    bool said_slow, said_remark;
    roomtail_error failure;
    int16_t overrun[2 * RT_BLOCK_SAMPLES]; /* takes what the ring has no room for */
} live_source;

/* A lost network device only times out, and a B210 can stall for good. Streams that restart by
 * themselves do so within 50 ms. */
static const double RESTART_AFTER_S = 0.5, REOPEN_AFTER_S = 1.5, SEARCH_PAUSE_S = 0.25;

/* A driver's buffers hold about 0.1 s, which is 2% of this period. */
static const double PACE_PERIOD_S = 5, LEAST_PACE = 0.95;

__attribute__((format(printf, 2, 3))) static void post_notice(live_source *self, const char *format,
                                                              ...)
{
    size_t size = sizeof(block) + RT_NOTICE_SIZE;
    block *notice = rt_ring_reserve(self->ring, size, 0);
    if (!notice)
        return;
    notice->count = 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf((char *)notice->samples, RT_NOTICE_SIZE, format, arguments);
    va_end(arguments);
    rt_ring_commit(self->ring, size);
}

static bool perform_in_thread(live_source *self, rt_step step)
{
    return rt_driver_perform(self->driver, step, &self->failure);
}

static bool start(live_source *self)
{
    rt_timeline_place_packet(self->timeline, &(rt_packet){.broken = true}, &(roomtail_buffer){0});
    self->paced_s = NAN;
    bool started = perform_in_thread(self, RT_START);
    if (started && self->driver->device.remark[0] && !self->said_remark) {
        post_notice(self, "%s", self->driver->device.remark);
        self->said_remark = true;
    }
    return started;
}

/* A radio with no clock of its own may lose samples on its link, and never know. */
static void check_pace(live_source *self, double host_s, uint64_t index)
{
    if (host_s - self->paced_s < PACE_PERIOD_S)
        return;
    double rate_hz = (double)(index - self->paced_index) / (host_s - self->paced_s);
    if (rate_hz < LEAST_PACE * self->driver->device.rate_hz && !self->said_slow) {
        post_notice(
            self,
            "the radio delivers only %.3g of its %.9g MS/s, and does not say where it loses "
            "the rest, so samples_lost reads low; give it a USB port of its own",
            rate_hz / 1e6, self->driver->device.rate_hz / 1e6);
        self->said_slow = true;
    }
    self->paced_s = host_s;
    self->paced_index = index;
}

static bool pick_gain_again(live_source *self)
{
    double before_db = self->driver->device.gain_db;
    if (!perform_in_thread(self, RT_STOP) ||
        !rt_auto_gain_pick(&self->gain, self->driver, self->overrun, &self->failure))
        return false;
    post_notice(self,
                "the gain of %g dB was picked on silent air, and strong frames have come; it was "
                "picked again, and is %g dB",
                before_db, self->driver->device.gain_db);
    return start(self);
}

/* Returns the samples received, or -1 if the device has failed. */
static long receive_block(live_source *self)
{
    rt_driver *driver = self->driver;
    block *next = rt_ring_reserve(self->ring, sizeof(block) + sizeof self->overrun, 0);
    int16_t *samples = next ? next->samples : self->overrun;
    rt_packet packet;
    roomtail_buffer place;
    if (!driver->receive(driver, samples, &packet, &self->failure))
        return -1;
    rt_timeline_place_packet(self->timeline, &packet, &place);
    if (packet.count == 0)
        return 0;
    self->received += packet.count;
    self->away = false;
    bool too_strong = rt_auto_gain_watch(&self->gain, &driver->device, samples, packet.count);
    if (next) {
        *next = (block){place.index, packet.count, place.epoch_ns, driver->device.gain_db};
        rt_ring_commit(self->ring, sizeof(block) + packet.count * RT_SAMPLE_BYTES);
    }
    if (!packet.has_time && !driver->device.bursts)
        check_pace(self, packet.host_s, place.index + packet.count);
    return too_strong && !pick_gain_again(self) ? -1 : (long)packet.count;
}

/* True when told to stop; false if the device fails or stays silent. */
static bool stream(live_source *self)
{
    bool restarted = false, working = start(self);
    double heard_s = rt_monotonic_s();
    while (working && !self->stopping) {
        double asked_s = rt_monotonic_s(); /* before the call, in case we were suspended in it */
        long count = receive_block(self);
        working = count >= 0;
        if (count > 0) {
            heard_s = rt_monotonic_s();
            restarted = false;
        } else if (working && restarted && asked_s - heard_s > REOPEN_AFTER_S) {
            rt_fail(&self->failure, ROOMTAIL_DEVICE_ERROR, "the radio stopped sending samples");
            working = false;
        } else if (working && !restarted && asked_s - heard_s > RESTART_AFTER_S) {
            post_notice(self, "the radio's stream has stalled; restarting it");
            working = perform_in_thread(self, RT_STOP) && start(self);
            restarted = true;
            heard_s = rt_monotonic_s() - RESTART_AFTER_S;
        }
    }
    return working && perform_in_thread(self, RT_STOP);
}

static void close_radio(live_source *self)
{
    rt_driver_perform(self->driver, RT_CLOSE, NULL);
    self->opened = false;
}

/* Finds and opens the radio again, with the rate that it had. */
static bool reopen_radio(live_source *self, bool announce, roomtail_error *error)
{
    rt_device *device = &self->driver->device;
    if (!rt_driver_perform(self->driver, RT_FIND, error))
        return false;
    if (announce)
        post_notice(self, "the radio was found again; opening it, which takes many seconds if it "
                          "must load its FPGA");
    double rate_hz = device->rate_hz;
    self->opened = rt_driver_perform(self->driver, RT_OPEN, error);
    if (self->opened && device->rate_hz == rate_hz)
        return true;
    if (self->opened)
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio came back with another sample rate");
    device->rate_hz = rate_hz;
    close_radio(self);
    return false;
}

/* With the rate, frequency and gain that it had, so that the averages go on. */
static bool reconnect(live_source *self, double until_s)
{
    rt_timeline_break(self->timeline);
    if (rt_monotonic_s() < until_s)
        post_notice(self, "looking for the radio again, because %.400s", self->failure.message);
    for (bool found = false; !self->stopping && rt_monotonic_s() < until_s;) {
        rt_sleep(SEARCH_PAUSE_S);
        if (reopen_radio(self, !found, NULL) && rt_driver_perform(self->driver, RT_TUNE, NULL) &&
            rt_driver_perform(self->driver, RT_SET_GAIN, NULL)) {
            post_notice(self, "the radio is back");
            return true;
        }
        found |= self->driver->device.devices_found > 0;
        if (self->opened)
            close_radio(self);
    }
    return false;
}

/* Fills the ring until `stopping`, or until the radio is lost for good; then closes the ring. */
static void *receive_thread(void *source)
{
    live_source *self = source;
    double until_s = NAN;
    do {
        /* A device that opens but gives nothing does not win more time. */
        uint64_t before = self->received;
        if (!stream(self)) {
            self->away = true;
            close_radio(self);
        }
        if (isnan(until_s) || self->received > before)
            until_s = rt_monotonic_s() + self->reconnect_s;
    } while (!self->stopping && reconnect(self, until_s));
    rt_ring_close(self->ring);
    return NULL;
}

void roomtail_usrp_defaults(roomtail_usrp_settings *settings)
{
    /* A B210 that is plugged in again takes about 10 s to load its firmware and FPGA. */
    *settings = (roomtail_usrp_settings){.frequency_hz = NAN,
                                         .span_hz = ROOMTAIL_CHANNEL_WIDTH_HZ,
                                         .rate_hz = NAN,
                                         .gain_db = NAN,
                                         .buffer_s = 1,
                                         .reconnect_s = 30};
}

static void halt(live_source *self)
{
    self->stopping = true;
    if (self->running)
        pthread_join(self->thread, NULL);
    self->stopping = self->running = self->holding = false;
}

static roomtail_result launch(live_source *self, roomtail_error *error)
{
    if (!self->tuned)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "the radio has not been tuned");
    rt_ring_reset(self->ring);
    int cause = pthread_create(&self->thread, NULL, receive_thread, self);
    if (cause != 0)
        return rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start receiving: %s", strerror(cause));
    self->running = true;
    return ROOMTAIL_OK;
}

static roomtail_result read_buffer(roomtail_source *source, roomtail_buffer *buffer,
                                   roomtail_error *error)
{
    live_source *self = (live_source *)source;
    roomtail_result result = self->running ? ROOMTAIL_OK : launch(self, error);
    if (result != ROOMTAIL_OK)
        return result;
    if (self->holding)
        rt_ring_pop(self->ring);
    const block *next = rt_ring_front(self->ring, 0.1);
    self->holding = next != NULL;
    source->info.backlog_share = rt_ring_share(self->ring);
    source->info.away = !next && self->away;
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
    buffer->gain_db = next->gain_db;
    self->read_end = next->index + next->count;
    return ROOMTAIL_OK;
}

static void destroy(roomtail_source *source)
{
    live_source *self = (live_source *)source;
    halt(self);
    rt_driver_destroy(self->driver);
    rt_ring_destroy(self->ring);
    roomtail_timeline_destroy(self->timeline);
    free(self);
}

static bool perform(live_source *self, rt_step step, roomtail_error *error)
{
    bool done = rt_driver_perform(self->driver, step, error);
    if (done && self->driver->device.remark[0])
        rt_source_notice(&self->source, "%s", self->driver->device.remark);
    return done;
}

static bool pick_gain(live_source *self, roomtail_error *error)
{
    rt_auto_gain_reset(&self->gain);
    if (!rt_auto_gain_pick(&self->gain, self->driver, self->overrun, error))
        return false;
    if (self->gain.ceiling_dbfs < 0)
        rt_source_notice(&self->source,
                         "this radio saturates at %.0f dBFS, before its samples reach full scale. "
                         "The gain allows for that, but the status cannot warn of such clipping: "
                         "keep peak_dbfs under that level",
                         self->gain.ceiling_dbfs);
    return true;
}

static gain_memory *kept_gain(live_source *self, double frequency_hz)
{
    for (unsigned n = 0; n < self->gains_kept && n < KEPT_GAINS; n++)
        if (self->kept_gains[n].frequency_hz == frequency_hz)
            return &self->kept_gains[n];
    return NULL;
}

static void keep_gain(live_source *self)
{
    if (!self->keeps_gains || !self->tuned || !isnan(self->given_gain_db))
        return;
    double frequency_hz = self->source.info.frequency_hz;
    gain_memory *place = kept_gain(self, frequency_hz);
    place = place ? place : &self->kept_gains[self->gains_kept++ % KEPT_GAINS];
    *place = (gain_memory){frequency_hz, self->driver->device.gain_db, self->gain};
}

static bool set_gain(live_source *self, double frequency_hz, roomtail_error *error)
{
    rt_device *device = &self->driver->device;
    const gain_memory *kept = kept_gain(self, frequency_hz);
    if (!kept && isnan(self->given_gain_db))
        return pick_gain(self, error);
    if (kept)
        self->gain = kept->picked;
    device->gain_db = kept ? kept->gain_db : self->given_gain_db;
    return rt_check_range(error, "the gain", device->gain_db, device->least_gain_db,
                          device->most_gain_db, " dB") &&
           perform(self, RT_SET_GAIN, error);
}

roomtail_result roomtail_usrp_tune(roomtail_source *source, double frequency_hz,
                                   roomtail_error *error)
{
    live_source *self = (live_source *)source;
    if (source->read != read_buffer)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "only a radio can be tuned");
    if (!rt_check_range(error, "the frequency", frequency_hz, 0, 1e12, " Hz"))
        return ROOMTAIL_BAD_SETTING;
    halt(self);
    keep_gain(self);
    rt_timeline_break(self->timeline);
    if (self->received > 0)
        self->read_end = UINT64_MAX; /* the gap is on purpose */
    roomtail_error fault = {0};
    self->driver->device.frequency_hz = frequency_hz;
    self->tuned = (self->opened || reopen_radio(self, false, &fault)) &&
                  perform(self, RT_TUNE, &fault) && set_gain(self, frequency_hz, &fault);
    if (!self->tuned && fault.result != ROOMTAIL_BAD_SETTING)
        close_radio(self);
    if (!self->tuned)
        return rt_fail(error, fault.result, "%s", fault.message);
    source->info.frequency_hz = frequency_hz;
    source->info.gain_db = self->driver->device.gain_db;
    return ROOMTAIL_OK;
}

bool rt_live_source_check(const roomtail_usrp_settings *given, roomtail_error *error)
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

bool rt_live_source_bursts(const roomtail_source *source)
{
    return ((const live_source *)source)->driver->device.bursts;
}

static bool on_slow_port(const rt_device *device, char *text, size_t size)
{
    rt_usb_radio radios[RT_USB_RADIOS];
    for (int i = rt_usb_list(radios) - 1; i >= 0; i--)
        if (rt_usb_has_serial(&radios[i], device->serial))
            return rt_usb_too_slow(&radios[i], text, size);
    return false;
}

static bool open_device(live_source *self, const roomtail_usrp_settings *settings,
                        roomtail_error *error)
{
    self->driver =
        rt_driver_for(rt_driver_kind_for(settings->args), settings, &self->stopping, error);
    if (!self->driver)
        return false;
    rt_device *device = &self->driver->device;
    self->opened = perform(self, RT_FIND, error) && perform(self, RT_OPEN, error);
    if (!self->opened)
        return false;

    roomtail_source *source = &self->source;
    source->info = (roomtail_source_info){
        .rate_hz = device->rate_hz, .frequency_hz = NAN, .gain_db = NAN, .real_time = true};
    memcpy(source->info.description, device->description, sizeof device->description);
    if (device->devices_found > 1)
        rt_source_notice(source, "%zu radios were found; using the %s. --args picks one of %s",
                         device->devices_found, device->description, device->found);
    if (fabs(device->rate_hz / settings->rate_hz - 1) > ROOMTAIL_RATE_TOLERANCE)
        rt_source_notice(source, "the radio cannot do %.9g MS/s, and runs at %.9g MS/s",
                         settings->rate_hz / 1e6, device->rate_hz / 1e6);
    return (self->timeline = roomtail_timeline_create(device->rate_hz, error)) != NULL;
}

roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings, roomtail_error *error)
{
    live_source *self =
        rt_live_source_check(settings, error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    roomtail_source *source = &self->source;
    source->read = read_buffer;
    source->destroy = destroy;
    self->given_gain_db = settings->gain_db;
    self->keeps_gains = settings->keeps_gains;
    self->reconnect_s = settings->reconnect_s;
    if (open_device(self, settings, error) &&
        (isnan(settings->frequency_hz) ||
         roomtail_usrp_tune(source, settings->frequency_hz, error) == ROOMTAIL_OK))
        self->ring = rt_ring_create(
            (size_t)(settings->buffer_s * source->info.rate_hz) * RT_SAMPLE_BYTES, true, error);

    char port[256];
    bool slow = self->driver && on_slow_port(&self->driver->device, port, sizeof port);
    if (self->ring && slow)
        rt_source_notice(source, "%s, so samples will be lost; " RT_USB_CURE, port);
    if (self->ring)
        return source;
    if (slow && error && error->result == ROOMTAIL_DEVICE_ERROR)
        rt_append(error->message, sizeof error->message, ". The likely cause: %s; " RT_USB_CURE,
                  port);
    destroy(source);
    return NULL;
}
