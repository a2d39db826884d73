/* The sample rate and the clock, with what each model needs of them. */
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "radio/arguments.h"
#include "radio/uhd/device.h"

static const double B2XX_MAX_CLOCK_HZ = 61.44e6;

/* Its last half-band filter passes this share of the clock rate on each side of the oscillator. */
static const double B2XX_PASSED_SHARE = 0.46;
static const double UNUSED_EDGE_HZ = 1.8e6; /* of a 20 MHz channel, beyond its outer subcarrier */
static const double N2XX_MAX_RATE_HZ = 25e6;

static bool is_offset_b2xx(const rt_device *self, const char *model)
{
    return self->lo_offset_hz != 0 && strncmp(model, "B2", 2) == 0;
}

/* UHD coerces a rate with no more than a log line, so it is read back. */
static bool try_rate(rt_device *self, const char *model, double rate_hz, roomtail_error *error)
{
    /* A B2xx can shift its centre only within its clock rate, which by default may be the rate. */
    if (is_offset_b2xx(self, model) && 2 * rate_hz <= B2XX_MAX_CLOCK_HZ &&
        !rt_argument(self->args, "master_clock_rate", NULL, 0) &&
        !rt_uhd_check(rt_uhd.usrp_set_master_clock_rate(self->usrp, 2 * rate_hz, 0),
                      "set its clock", error))
        return false;
    return rt_uhd_check(rt_uhd.usrp_set_rx_rate(self->usrp, rate_hz, 0), "set its rate", error) &&
           rt_uhd_check(rt_uhd.usrp_get_rx_rate(self->usrp, 0, &self->rate_hz), "tell its rate",
                        error);
}

static double clock_hz(rt_device *self)
{
    double hz = 0;
    return rt_uhd.usrp_get_master_clock_rate(self->usrp, 0, &hz) == UHD_ERROR_NONE ? hz : NAN;
}

/* An odd one leaves out the half-band filters, and the band's edges droop. */
static bool decimates_evenly(rt_device *self)
{
    return fabs(remainder(clock_hz(self) / self->rate_hz, 2)) < 1e-6;
}

static bool is_n2xx(const char *model)
{
    return strncmp(model, "N2", 2) == 0 || strncmp(model, "USRP2", 5) == 0;
}

/* UHD accepts both of these, and the estimates would then be wrong or starved. */
static bool check_reach(rt_device *self, const char *model, roomtail_error *error)
{
    double outer_hz = fabs(self->lo_offset_hz) + self->span_hz / 2 - UNUSED_EDGE_HZ;
    double reach_hz = B2XX_PASSED_SHARE * clock_hz(self);
    if (is_offset_b2xx(self, model) && outer_hz > reach_hz)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "this --lo-offset puts subcarriers %.1f MHz from the oscillator, and the %s's filter "
            "passes %.1f MHz; give a smaller one, or 0",
            outer_hz / 1e6, model, reach_hz / 1e6);
    else if (is_n2xx(model) && self->rate_hz > N2XX_MAX_RATE_HZ)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "the %s's gigabit link carries 25 MS/s, not %.9g: it measures one channel at a time",
            model, self->rate_hz / 1e6);
    else
        return true;
    return false;
}

bool rt_device_set_rate(rt_device *self, const char *model, roomtail_error *error)
{
    static const double usual_hz[] = {20e6,    25e6,  40e6,  50e6,  56e6,
                                      61.44e6, 100e6, 125e6, 200e6, 250e6};
    /* Clocks are set in steps, so that 20 MS/s may read back a fraction of a hertz off. */
    static const double SLACK_HZ = 1;
    double wanted_hz = self->rate_hz;
    if (!isnan(wanted_hz) && !try_rate(self, model, wanted_hz, error))
        return false;
    /* An N2xx reaches 20 MS/s by an odd decimation. */
    for (int i = is_n2xx(model); i < RT_COUNT(usual_hz) && isnan(wanted_hz); i++) {
        if (usual_hz[i] < self->span_hz)
            continue;
        if (!try_rate(self, model, usual_hz[i], error))
            return false;
        /* A device that cannot do 20 gets 25, unless what it offered instead is as good. */
        if (self->rate_hz > self->span_hz - SLACK_HZ &&
            (i > 0 || self->rate_hz < 20e6 + SLACK_HZ || decimates_evenly(self)))
            break;
    }
    if (fabs(self->rate_hz - 1e3 * round(self->rate_hz / 1e3)) < SLACK_HZ)
        self->rate_hz = 1e3 * round(self->rate_hz / 1e3);
    if (self->rate_hz >= self->span_hz)
        return check_reach(self, model, error);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "the %s gave %.9g MS/s, and %.9g MS/s or more are needed; give a higher --rate that it "
            "supports (25M suits N210, N310 and X410), a faster clock (an E3xx needs --args "
            "master_clock_rate=40e6), or fewer channels",
            model, self->rate_hz / 1e6, self->span_hz / 1e6);
    return false;
}
