#include "radio/uhd/time_stamps.h"

#include <math.h>

#include "base/clock.h"

/* A step of over a day is a clock being set, as a GPSDO does when it locks. */
static const double LONGEST_GAP_S = 86400;

/* Only neighbouring stamps are compared, so that rounding never adds up. */
static uint64_t missing_before(const rt_timeline *self, const rt_packet *packet, double rate_hz,
                               double host_s)
{
    const rt_packet *last = &self->last;
    if (packet->has_time && last->has_time) {
        double apart_s =
            (double)(packet->whole_s - last->whole_s) + (packet->fraction_s - last->fraction_s);
        double missing = round(apart_s * rate_hz) - (double)last->count;
        if (missing >= 0 && apart_s <= LONGEST_GAP_S)
            return (uint64_t)missing;
    } else if (!self->broken) {
        return 0;
    }
    return (uint64_t)fmax((host_s - self->last_host_s) * rate_hz - (double)packet->count, 1);
}

uint64_t rt_timeline_place(rt_timeline *self, const rt_packet *packet, double rate_hz)
{
    if (packet->count == 0) {
        self->broken |= packet->broken;
        return self->end;
    }
    double host_s = rt_monotonic_s();
    uint64_t index = 0;
    if (self->end > 0)
        index = self->end + missing_before(self, packet, rate_hz, host_s);
    else
        self->epoch_ns =
            rt_clock_ns(CLOCK_REALTIME) - llround(1e9 * (double)packet->count / rate_hz);
    self->end = index + packet->count;
    self->broken = packet->broken;
    self->last = *packet;
    self->last_host_s = host_s;
    return index;
}

void rt_timeline_break(rt_timeline *self)
{
    self->broken = true;
    self->last.has_time = false;
}
