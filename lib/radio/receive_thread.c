/* The thread between a radio and its ring: the watchdog, and reconnecting. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/fail.h"
#include "radio/live_source.h"

/* A lost network device only times out, and a B210 can stall for good. Streams that restart by
 * themselves do so within 50 ms. */
static const double RESTART_AFTER_S = 0.5, REOPEN_AFTER_S = 1.5, SEARCH_PAUSE_S = 0.25;

/* A driver's buffers hold about 0.1 s, which is 2% of this period. */
static const double PACE_PERIOD_S = 5, LEAST_PACE = 0.95;

__attribute__((format(printf, 2, 3))) static void post_notice(rt_live_source *self,
                                                              const char *format, ...)
{
    size_t size = sizeof(rt_block) + RT_NOTICE_SIZE;
    rt_block *notice = rt_ring_reserve(self->ring, size, 0);
    if (!notice)
        return;
    notice->count = 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf((char *)notice->samples, RT_NOTICE_SIZE, format, arguments);
    va_end(arguments);
    rt_ring_commit(self->ring, size);
}

static bool perform(rt_live_source *self, rt_step step)
{
    return rt_driver_perform(self->driver, step, &self->failure);
}

static bool start(rt_live_source *self)
{
    rt_timeline_place_packet(self->timeline, &(rt_packet){.broken = true}, &(roomtail_buffer){0});
    self->paced_s = NAN;
    return perform(self, RT_START);
}

/* A radio with no clock of its own may lose samples on its link, and never know. */
static void check_pace(rt_live_source *self, double host_s, uint64_t index)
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

static bool pick_gain_again(rt_live_source *self)
{
    double before_db = self->driver->device.gain_db;
    if (!perform(self, RT_STOP) ||
        !rt_auto_gain_pick(&self->gain, self->driver, self->overrun, &self->failure))
        return false;
    post_notice(self,
                "the gain of %g dB was picked on silent air, and strong frames have come; it was "
                "picked again, and is %g dB",
                before_db, self->driver->device.gain_db);
    return start(self);
}

/* Returns the samples received, or -1 if the device has failed. */
static long receive_block(rt_live_source *self)
{
    rt_driver *driver = self->driver;
    rt_block *next = rt_ring_reserve(self->ring, sizeof(rt_block) + sizeof self->overrun, 0);
    int16_t *samples = next ? next->samples : self->overrun;
    rt_packet packet;
    roomtail_buffer place;
    if (!driver->receive(driver, samples, &packet, &self->failure))
        return -1;
    rt_timeline_place_packet(self->timeline, &packet, &place);
    if (packet.count == 0)
        return 0;
    self->received += packet.count;
    bool too_strong = rt_auto_gain_watch(&self->gain, &driver->device, samples, packet.count);
    if (next) {
        *next = (rt_block){place.index, packet.count, place.epoch_ns, driver->device.gain_db};
        rt_ring_commit(self->ring, sizeof(rt_block) + packet.count * RT_SAMPLE_BYTES);
    }
    if (!packet.has_time && !driver->device.bursts)
        check_pace(self, packet.host_s, place.index + packet.count);
    return too_strong && !pick_gain_again(self) ? -1 : (long)packet.count;
}

/* True when told to stop; false if the device fails or stays silent. */
static bool stream(rt_live_source *self)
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
            working = perform(self, RT_STOP) && start(self);
            restarted = true;
            heard_s = rt_monotonic_s() - RESTART_AFTER_S;
        }
    }
    return working && perform(self, RT_STOP);
}

void rt_live_source_close(rt_live_source *self)
{
    rt_driver_perform(self->driver, RT_CLOSE, NULL);
    self->opened = false;
}

bool rt_live_source_reopen(rt_live_source *self, bool announce, roomtail_error *error)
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
    rt_live_source_close(self);
    return false;
}

/* With the rate, frequency and gain that it had, so that the averages go on. */
static bool reconnect(rt_live_source *self, double until_s)
{
    rt_timeline_break(self->timeline);
    if (rt_monotonic_s() < until_s)
        post_notice(self, "looking for the radio again, because %.400s", self->failure.message);
    for (bool found = false; !self->stopping && rt_monotonic_s() < until_s;) {
        rt_sleep(SEARCH_PAUSE_S);
        if (rt_live_source_reopen(self, !found, NULL) &&
            rt_driver_perform(self->driver, RT_TUNE, NULL) &&
            rt_driver_perform(self->driver, RT_SET_GAIN, NULL)) {
            post_notice(self, "the radio is back");
            return true;
        }
        found |= self->driver->device.devices_found > 0;
        if (self->opened)
            rt_live_source_close(self);
    }
    return false;
}

void *rt_receive_thread(void *source)
{
    rt_live_source *self = source;
    double until_s = NAN;
    do {
        /* A device that opens but gives nothing does not win more time. */
        uint64_t before = self->received;
        if (!stream(self))
            rt_live_source_close(self);
        if (isnan(until_s) || self->received > before)
            until_s = rt_monotonic_s() + self->reconnect_s;
    } while (!self->stopping && reconnect(self, until_s));
    rt_ring_close(self->ring);
    return NULL;
}
