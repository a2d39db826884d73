/* Gaps from time stamps, for a host's own radio and for ours. */
#include "radio/driver.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/datetime.h"
#include "base/fail.h"

/* A radio's own clock starts at 0 when it is opened, and would need 31 years to reach the first.
 * The second keeps nanoseconds within 64 bits. */
static const int64_t EARLIEST_UTC_S = 1000000000, LATEST_UTC_S = 4000000000;
static const double CLOCK_SET_S = 86400;   /* a longer step is a GPSDO that locks, not a gap */
static const double MOST_MISSING = 0x1p53; /* the last count that a double holds exactly */

/* NTP slews both of the host's clocks alike, so they part only when the wall clock is set. */
static const int64_t LEAST_STEP_NS = 2000000000;

struct roomtail_timeline {
    double rate_hz;
    uint64_t index, lost; /* of the next sample */
    int64_t epoch_ns;
    bool stamped;
    roomtail_stamp last;
    uint64_t last_index;
    bool broken; /* samples are known to be missing since the last packet */
    size_t least_lost, held;
    double last_host_s;
    int64_t wall_ahead_ns; /* of the host's wall clock over its monotonic one */
};

roomtail_timeline *roomtail_timeline_create(double rate_hz, roomtail_error *error)
{
    roomtail_timeline *self = rt_allocate(1, sizeof *self, error);
    if (self && roomtail_timeline_set_rate(self, rate_hz, error) == ROOMTAIL_OK)
        return self;
    free(self);
    return NULL;
}

roomtail_result roomtail_timeline_set_rate(roomtail_timeline *self, double rate_hz,
                                           roomtail_error *error)
{
    if (!rt_check_range(error, "the sample rate", rate_hz, 1, 1e12, " Hz"))
        return ROOMTAIL_BAD_SETTING;
    if (self->index > 0 && rate_hz != self->rate_hz) {
        self->index = (uint64_t)ceil((double)self->index / self->rate_hz * rate_hz);
        self->stamped = false;
    }
    self->rate_hz = rate_hz;
    return ROOMTAIL_OK;
}

/* NaN if the clock was set. Only neighbouring stamps are compared, so rounding never adds up. */
static double missing_before(const roomtail_timeline *self, const roomtail_stamp *stamp)
{
    double apart_s = ((double)stamp->whole_s - (double)self->last.whole_s) +
                     (stamp->fraction_s - self->last.fraction_s);
    double missing = round(apart_s * self->rate_hz) - (double)(self->index - self->last_index);
    double most = stamp->has_lost ? MOST_MISSING : CLOCK_SET_S * self->rate_hz;
    return missing >= 0 && missing <= most ? missing : NAN;
}

static int64_t epoch_of(const roomtail_timeline *self, const roomtail_stamp *stamp)
{
    bool dated = stamp->epoch_ns != 0 || stamp->whole_s >= EARLIEST_UTC_S;
    if (!dated || stamp->whole_s < 0 || stamp->whole_s > LATEST_UTC_S ||
        !(fabs(stamp->fraction_s) <= 1) || stamp->epoch_ns < 0 ||
        stamp->epoch_ns / 1000000000 > LATEST_UTC_S)
        return 0;
    int64_t clock_ns = stamp->whole_s * 1000000000 + llround(1e9 * stamp->fraction_s);
    int64_t ahead_ns = clock_ns - rt_index_ns(self->index, self->rate_hz);
    /* Rounding alone must not move the epoch, or a recorder would start a segment for it. */
    int64_t epoch_ns = stamp->epoch_ns + (llabs(ahead_ns) > 1 ? ahead_ns : 0);
    return (double)llabs(epoch_ns - self->epoch_ns) * 1e-9 * self->rate_hz < 1 ? self->epoch_ns
                                                                               : epoch_ns;
}

void roomtail_timeline_stamp(roomtail_timeline *self, const roomtail_stamp *stamp)
{
    /* From `last`, still zero: a recording of frames alone opens with a gap. */
    bool opens_late = self->index == 0 && stamp->has_lost && stamp->whole_s < EARLIEST_UTC_S;
    double missing = self->stamped || opens_late ? missing_before(self, stamp) : 0;
    self->index += isnan(missing) ? 1 : (uint64_t)missing;
    self->lost += stamp->has_lost ? stamp->lost : (uint64_t)fmax(missing, 0);
    self->epoch_ns = epoch_of(self, stamp);
    self->stamped = true;
    self->last = *stamp;
    self->last_index = self->index;
}

void roomtail_timeline_place(roomtail_timeline *self, roomtail_buffer *buffer)
{
    buffer->index = self->index;
    buffer->lost = self->lost;
    buffer->epoch_ns = self->epoch_ns;
    self->index += buffer->count;
    self->lost = 0;
}

void rt_timeline_place_packet(roomtail_timeline *self, const rt_packet *packet,
                              roomtail_buffer *buffer)
{
    self->broken |= packet->broken;
    if (packet->least_lost) {
        self->least_lost += packet->least_lost;
        self->held = packet->held;
    }
    buffer->count = packet->count;
    if (packet->count == 0)
        return;
    double missing = self->broken ? NAN : 0;
    if (packet->has_time && self->stamped)
        missing = missing_before(self, &packet->stamp);
    if (isnan(missing))
        missing = fmax((packet->host_s - self->last_host_s) * self->rate_hz -
                           fmax((double)packet->count, (double)self->held),
                       fmax((double)self->least_lost, 1));
    if (self->index > 0)
        self->index += (uint64_t)missing;
    int64_t wall_ns = rt_clock_ns(CLOCK_REALTIME),
            ahead_ns = wall_ns - rt_clock_ns(CLOCK_MONOTONIC);
    if (self->index == 0 || llabs(ahead_ns - self->wall_ahead_ns) > LEAST_STEP_NS) {
        self->epoch_ns = wall_ns - rt_index_ns(self->index + packet->count, self->rate_hz);
        self->wall_ahead_ns = ahead_ns;
    }
    self->broken = false;
    self->least_lost = self->held = 0;
    self->stamped = packet->has_time;
    self->last = packet->stamp;
    self->last_index = self->index;
    self->last_host_s = packet->host_s;
    roomtail_timeline_place(self, buffer);
}

void rt_timeline_break(roomtail_timeline *self)
{
    self->broken = true;
    self->stamped = false;
    self->held = 0;
}

roomtail_stamp roomtail_stamp_of(const roomtail_buffer *buffer, double rate_hz)
{
    double whole_s = floor((double)buffer->index / rate_hz);
    return (roomtail_stamp){
        .whole_s = (int64_t)whole_s,
        .fraction_s = fmax(((double)buffer->index - whole_s * rate_hz) / rate_hz, 0),
        .has_lost = true,
        .lost = buffer->lost,
        .epoch_ns = buffer->epoch_ns,
    };
}

void roomtail_timeline_destroy(roomtail_timeline *self)
{
    free(self);
}
