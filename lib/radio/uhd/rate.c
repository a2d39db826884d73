/* The sample rate and the clock, with what each model needs of them. */
#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "radio/uhd/device.h"

static const double USUAL_HZ[] = {20e6,    25e6,  40e6,  50e6,  56e6,
                                  61.44e6, 100e6, 125e6, 200e6, 250e6};

/* The AD9361 is the radio of the B2xx and the E3xx. Its last half-band filter passes this share of
 * the clock rate on each side of the oscillator. */
static const double AD9361_MAX_CLOCK_HZ = 61.44e6, AD9361_PASSED_SHARE = 0.46;
static const double N2XX_MAX_RATE_HZ = 25e6;

/* UHD names some products in capitals, and others not: B210, e320. */
static bool is(const char *model, const char *family)
{
    return strncasecmp(model, family, strlen(family)) == 0;
}

void rt_usrp_add_arguments(rt_device *device, const char *product)
{
    /* The 16 USB frames that UHD queues by default hold 1.6 ms at 20 MS/s. These hold 52 ms, in 4
     * of the 16 MB that Linux grants all USB devices together. */
    if (is(product, "B2"))
        rt_add_argument(device, "num_recv_frames", "512");

    /* An E3xx keeps its clock at 16 MHz whatever rate is asked, where a B2xx's follows. */
    double rate_hz = device->rate_hz;
    for (int i = 0; i < RT_COUNT(USUAL_HZ) && !(rate_hz >= device->span_hz); i++)
        rate_hz = USUAL_HZ[i];
    char clock[32];
    snprintf(clock, sizeof clock, "%.0f", rate_hz * (2 * rate_hz <= AD9361_MAX_CLOCK_HZ ? 2 : 1));
    if (is(product, "E3") && rate_hz <= AD9361_MAX_CLOCK_HZ)
        rt_add_argument(device, "master_clock_rate", clock);
}

/* UHD coerces a rate with no more than a log line, so it is read back. */
static bool try_rate(rt_usrp *self, double rate_hz, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    /* A B2xx can shift its centre only within its clock rate, which by default may be the rate. */
    if (device->lo_offset_hz != 0 && is(self->model, "B2") && 2 * rate_hz <= AD9361_MAX_CLOCK_HZ &&
        !rt_argument(device->args, "master_clock_rate", NULL, 0) &&
        !rt_uhd_check(rt_uhd.usrp_set_master_clock_rate(self->usrp, 2 * rate_hz, 0),
                      "set its clock", error))
        return false;
    if (!rt_uhd_check(rt_uhd.usrp_set_rx_rate(self->usrp, rate_hz, 0), "set its rate", error) ||
        !rt_uhd_check(rt_uhd.usrp_get_rx_rate(self->usrp, 0, &rate_hz), "tell its rate", error))
        return false;
    device->rate_hz = rt_nominal_rate_hz(rate_hz);
    return true;
}

static double clock_hz(rt_usrp *self)
{
    double hz = 0;
    return rt_uhd.usrp_get_master_clock_rate(self->usrp, 0, &hz) == UHD_ERROR_NONE ? hz : NAN;
}

/* An odd decimation leaves out the half-band filters, and the CIC filter alone droops: by 10 dB at
 * the outer subcarriers of a channel that fills the stream. */
static bool droops(rt_usrp *self)
{
    double decimation = clock_hz(self) / self->driver.device.rate_hz;
    return decimation > 2 && fabs(remainder(decimation - 1, 2)) < 1e-3;
}

/* UHD accepts both of these, and the estimates would then be wrong or starved. */
static bool check_reach(rt_usrp *self, roomtail_error *error)
{
    const rt_device *device = &self->driver.device;
    const char *model = self->model;
    double outer_hz = fabs(device->lo_offset_hz) + device->span_hz / 2 - RT_UNUSED_EDGE_HZ;
    double reach_hz = AD9361_PASSED_SHARE * clock_hz(self);
    if (device->lo_offset_hz != 0 && (is(model, "B2") || is(model, "E3")) && outer_hz > reach_hz)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "this --lo-offset puts subcarriers %.1f MHz from the oscillator, and the %s's filter "
            "passes %.1f MHz; give a smaller one, or 0",
            outer_hz / 1e6, model, reach_hz / 1e6);
    else if ((is(model, "N2") || is(model, "USRP2")) && device->rate_hz > N2XX_MAX_RATE_HZ)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "the %s's gigabit link carries 25 MS/s, not %.9g: it measures one channel at a time",
            model, device->rate_hz / 1e6);
    else
        return true;
    return false;
}

bool rt_usrp_set_rate(rt_usrp *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    double wanted_hz = device->rate_hz;
    if (!isnan(wanted_hz) && !try_rate(self, wanted_hz, error))
        return false;
    for (int i = 0; i < RT_COUNT(USUAL_HZ) && isnan(wanted_hz); i++) {
        if (USUAL_HZ[i] < device->span_hz)
            continue;
        if (!try_rate(self, USUAL_HZ[i], error))
            return false;
        double even_hz = clock_hz(self) / (round(clock_hz(self) / device->rate_hz) - 1);
        if (droops(self) && !try_rate(self, even_hz, error))
            return false;
        if (device->rate_hz >= device->span_hz && !droops(self))
            break;
    }
    if (droops(self))
        snprintf(
            device->remark, sizeof device->remark,
            "%.9g MS/s is an odd decimation of the %s's clock, whose filter then droops across "
            "the channel and bends the estimates; leave out --rate, or give one that divides "
            "%.9g MHz by an even number",
            device->rate_hz / 1e6, self->model, clock_hz(self) / 1e6);
    if (device->rate_hz >= device->span_hz)
        return check_reach(self, error);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "the %s gave %.9g MS/s, and %.9g MS/s or more are needed; leave out --rate and "
            "master_clock_rate, or give higher ones, or fewer channels",
            self->model, device->rate_hz / 1e6, device->span_hz / 1e6);
    return false;
}
