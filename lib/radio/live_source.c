/* The functions of usrp.h, and the reader's end of the ring. */
#include "radio/live_source.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/channel.h>
#include <roomtail/receiver.h>

#include "base/fail.h"
#include "radio/usb.h"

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

static void halt(rt_live_source *self)
{
    self->stopping = true;
    if (self->running)
        pthread_join(self->thread, NULL);
    self->stopping = self->running = self->holding = false;
}

static roomtail_result launch(rt_live_source *self, roomtail_error *error)
{
    if (!self->tuned)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "the radio has not been tuned");
    rt_ring_reset(self->ring);
    int cause = pthread_create(&self->thread, NULL, rt_receive_thread, self);
    if (cause != 0)
        return rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start receiving: %s", strerror(cause));
    self->running = true;
    return ROOMTAIL_OK;
}

static roomtail_result read_buffer(roomtail_source *source, roomtail_buffer *buffer,
                                   roomtail_error *error)
{
    rt_live_source *self = (rt_live_source *)source;
    roomtail_result result = self->running ? ROOMTAIL_OK : launch(self, error);
    if (result != ROOMTAIL_OK)
        return result;
    if (self->holding)
        rt_ring_pop(self->ring);
    const rt_block *next = rt_ring_front(self->ring, 0.1);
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
    buffer->gain_db = next->gain_db;
    self->read_end = next->index + next->count;
    return ROOMTAIL_OK;
}

static void destroy(roomtail_source *source)
{
    rt_live_source *self = (rt_live_source *)source;
    halt(self);
    rt_driver_destroy(self->driver);
    rt_ring_destroy(self->ring);
    roomtail_timeline_destroy(self->timeline);
    free(self);
}

static bool perform(rt_live_source *self, rt_step step, roomtail_error *error)
{
    bool done = rt_driver_perform(self->driver, step, error);
    if (done && self->driver->device.remark[0])
        rt_source_notice(&self->source, "%s", self->driver->device.remark);
    return done;
}

static bool pick_gain(rt_live_source *self, roomtail_error *error)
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

static rt_kept_gain *kept_gain(rt_live_source *self, double frequency_hz)
{
    for (unsigned n = 0; n < self->gains_kept && n < RT_KEPT_GAINS; n++)
        if (self->kept_gains[n].frequency_hz == frequency_hz)
            return &self->kept_gains[n];
    return NULL;
}

static void keep_gain(rt_live_source *self)
{
    if (!self->keeps_gains || !self->tuned || !isnan(self->given_gain_db))
        return;
    double frequency_hz = self->source.info.frequency_hz;
    rt_kept_gain *place = kept_gain(self, frequency_hz);
    place = place ? place : &self->kept_gains[self->gains_kept++ % RT_KEPT_GAINS];
    *place = (rt_kept_gain){frequency_hz, self->driver->device.gain_db, self->gain};
}

static bool set_gain(rt_live_source *self, double frequency_hz, roomtail_error *error)
{
    rt_device *device = &self->driver->device;
    const rt_kept_gain *kept = kept_gain(self, frequency_hz);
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
    rt_live_source *self = (rt_live_source *)source;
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
    self->tuned = (self->opened || rt_live_source_reopen(self, false, &fault)) &&
                  perform(self, RT_TUNE, &fault) && set_gain(self, frequency_hz, &fault);
    if (!self->tuned && fault.result != ROOMTAIL_BAD_SETTING)
        rt_live_source_close(self);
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

static bool on_slow_port(const rt_device *device, char *text, size_t size)
{
    rt_usb_radio radios[RT_USB_RADIOS];
    for (int i = rt_usb_list(radios) - 1; i >= 0; i--)
        if (rt_usb_has_serial(&radios[i], device->serial))
            return rt_usb_too_slow(&radios[i], text, size);
    return false;
}

static bool open_device(rt_live_source *self, const roomtail_usrp_settings *settings,
                        roomtail_error *error)
{
    rt_driver_kind kind = rt_driver_kind_for(settings->args);
    self->driver = settings->driver_program ? rt_driver_create_proxy(kind, settings->driver_program,
                                                                     &self->stopping, error)
                                            : rt_driver_create(kind, false, error);
    if (!self->driver)
        return false;
    rt_device *device = &self->driver->device;
    device->span_hz = settings->span_hz;
    device->lo_offset_hz = settings->lo_offset_hz;
    device->rate_hz = settings->rate_hz;
    snprintf(device->args, sizeof device->args, "%s", settings->args ? settings->args : "");
    snprintf(device->antenna, sizeof device->antenna, "%s",
             settings->antenna ? settings->antenna : "");
    self->opened = perform(self, RT_FIND, error) && perform(self, RT_OPEN, error);
    if (!self->opened)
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
        rt_source_notice(source, "the radio cannot do %.9g MS/s, and runs at %.9g MS/s",
                         settings->rate_hz / 1e6, device->rate_hz / 1e6);
    return (self->timeline = roomtail_timeline_create(device->rate_hz, error)) != NULL;
}

roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings, roomtail_error *error)
{
    rt_live_source *self =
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
