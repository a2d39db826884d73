/* Choosing a driver, and what the drivers share. */
#include "radio/driver.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/receiver.h>

#include "base/fail.h"

static const double COARSEST_GAIN_STEP_DB = 2; /* a HackRF's */

#ifndef ROOMTAIL_HAVE_UHD
rt_driver *rt_uhd_create(roomtail_error *error)
{
    rt_fail(error, ROOMTAIL_UNSUPPORTED,
            "this roomtail was built without UHD, so it cannot use a USRP; install UHD "
            "(libuhd-dev) and build it again, or pipe samples into `roomtail replay -`");
    return NULL;
}
#endif

#ifndef ROOMTAIL_HAVE_SOAPY
rt_driver *rt_soapy_create(bool own_process, roomtail_error *error)
{
    (void)own_process;
    rt_fail(error, ROOMTAIL_UNSUPPORTED,
            "this roomtail was built without SoapySDR, which `driver=` selects; install it "
            "(libsoapysdr-dev) and build roomtail again, or pipe samples into `roomtail replay -`");
    return NULL;
}
#endif

rt_driver_kind rt_driver_kind_for(const char *args)
{
    return args && rt_argument(args, "driver", NULL, 0) ? RT_SOAPY : RT_UHD;
}

rt_driver *rt_driver_create(rt_driver_kind kind, bool own_process, roomtail_error *error)
{
    rt_driver *self = kind == RT_SOAPY ? rt_soapy_create(own_process, error) : rt_uhd_create(error);
    if (self)
        self->device.kind = kind;
    return self;
}

rt_driver *rt_driver_for(rt_driver_kind kind, const roomtail_usrp_settings *settings,
                         const atomic_bool *cancelled, roomtail_error *error)
{
    const char *program = settings->driver_program;
    rt_driver *self = program ? rt_driver_create_proxy(kind, program, cancelled, error)
                              : rt_driver_create(kind, false, error);
    if (!self)
        return NULL;
    rt_device *device = &self->device;
    device->span_hz = settings->span_hz;
    device->lo_offset_hz = settings->lo_offset_hz;
    device->rate_hz = settings->rate_hz;
    snprintf(device->args, sizeof device->args, "%s", settings->args ? settings->args : "");
    snprintf(device->antenna, sizeof device->antenna, "%s",
             settings->antenna ? settings->antenna : "");
    return self;
}

/* Settings are trusted only once the stream is up: until then a bladeRF 2.0 takes no gain, and
 * reads an old one back. */
static bool confirm_settings(rt_driver *self, roomtail_error *error)
{
    const rt_device *device = &self->device;
    double rate_hz = NAN, frequency_hz = NAN;
    if (!self->read_back(self, &rate_hz, &frequency_hz, error))
        return false;
    if (rt_rate_covers(fmin(rate_hz, device->rate_hz), fmax(rate_hz, device->rate_hz)) &&
        fabs(frequency_hz - device->frequency_hz) <= RT_TUNING_TOLERANCE_HZ)
        return self->perform(self, RT_SET_GAIN, error);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "the radio started at %.9g MHz and %.9g MS/s, and not as it was set",
            frequency_hz / 1e6, rate_hz / 1e6);
    return false;
}

bool rt_driver_perform(rt_driver *self, rt_step step, roomtail_error *error)
{
    double asked_db = self->device.gain_db;
    self->device.remark[0] = '\0';
    bool done = self->perform(self, step, error);
    if (step == RT_SET_GAIN && fabs(self->device.gain_db - asked_db) > COARSEST_GAIN_STEP_DB / 2)
        self->device.gain_db = asked_db; /* a stale reading, until the start shows otherwise */
    return done && (step != RT_START || !self->read_back || confirm_settings(self, error));
}

void rt_driver_destroy(rt_driver *self)
{
    if (!self)
        return;
    rt_driver_perform(self, RT_CLOSE, NULL);
    if (self->destroy)
        self->destroy(self);
    free(self);
}

bool rt_argument(const char *args, const char *key, char *value, size_t size)
{
    for (const char *at = args; *at; at += strcspn(at, ",")) {
        at += strspn(at, ", ");
        size_t length = strcspn(at, "=, ");
        if (length != strlen(key) || strncmp(at, key, length) != 0)
            continue;
        at += length + strspn(at + length, "= ");
        for (length = strcspn(at, ","); length && at[length - 1] == ' ';)
            length--;
        snprintf(value, size, "%.*s", (int)length, at);
        return true;
    }
    return false;
}

void rt_add_argument(rt_device *device, const char *key, const char *value)
{
    if (value && value[0] && !rt_argument(device->args, key, NULL, 0))
        rt_append(device->args, sizeof device->args, "%s%s=%s", device->args[0] ? "," : "", key,
                  value);
}

double rt_nominal_rate_hz(double rate_hz)
{
    double whole_hz = 1e3 * round(rate_hz / 1e3);
    return fabs(rate_hz - whole_hz) < 1 ? whole_hz : rate_hz;
}

bool rt_rate_covers(double rate_hz, double span_hz)
{
    return rate_hz >= span_hz * (1 - ROOMTAIL_RATE_TOLERANCE);
}
