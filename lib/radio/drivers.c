/* Choosing a driver, and what the drivers share. */
#include "radio/driver.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/receiver.h>

#include "base/fail.h"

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

bool rt_driver_perform(rt_driver *self, rt_step step, roomtail_error *error)
{
    self->device.remark[0] = '\0';
    return self->perform(self, step, error);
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
