#include "pool/room_watch.h"

/* A curve costs as much as a fit, and is found anew when this share of its looks has changed. */
static const double CHANGED_SHARE = 0.4;

/* Over a sender's first frames its distortion is learnt, and the same look gets a lower floor.
 * That takes this many frames, and shows once their number has grown by this factor. */
static const uint64_t LEARNING_FRAMES = 48, MORE_FRAMES = 4;

/* With fewer, a link's own curve is much of the room's, and nobody can be told to be elsewhere. */
static const int LEAST_TRANSMITTERS = 3;

bool rt_watch_is_open(const rt_room_watch *self)
{
    return self->pool && (self->heard >= 2 || self->pool->count > 0);
}

bool rt_watch_wants(const rt_room_watch *self, const rt_room_link *link, const rt_looks *looks,
                    uint64_t frames, bool final)
{
    uint32_t changed = looks->changes - link->changes;
    return rt_watch_is_open(self) &&
           (!link->has_curve || changed > (final ? 0 : CHANGED_SHARE * looks->count) ||
            (link->frames < LEARNING_FRAMES && frames > (final ? 1 : MORE_FRAMES) * link->frames));
}

void rt_watch_take(rt_room_watch *self, rt_room_link *link, const rt_fitter *fitter,
                   const rt_looks *looks, uint64_t frames, rt_member who)
{
    if (!link->average)
        link->average = rt_pool_start_average(self->pool);
    who.average = link->average;
    rt_fitter_find_curve(fitter, &who.curve);
    rt_pool_add(self->pool, &who);
    link->changes = looks->changes;
    link->frames = frames;
    link->has_curve = true;
    link->has_odds = who.curve.looks > 0;
    if (link->has_odds)
        rt_find_odds(&who.curve, &link->odds);
}

void rt_watch_update(rt_room_watch *self, double frequency_hz, double stream_s, double memory_s)
{
    if (!self->pool)
        return;
    rt_pool_advance(self->pool, stream_s, memory_s);
    if (self->current && self->changes == self->pool->changes)
        return;
    rt_pool_measure(self->pool, frequency_hz, &self->grouping, &self->room);
    self->changes = self->pool->changes;
    self->current = true;
}

void rt_watch_give(const rt_room_watch *self, const rt_room_link *link, rt_known *known)
{
    if (!self->current || self->room.transmitters < LEAST_TRANSMITTERS ||
        isnan(self->room.tau_r_ns) || !link->has_odds ||
        !rt_is_in_room(&self->grouping, &link->odds))
        return;
    known->decay_ns = self->room.tau_r_ns;
    known->decay_error = self->grouping.link_error;
}

void rt_watch_emit(rt_room_watch *self, double stream_s, bool final)
{
    roomtail_room_estimate room = self->room;
    room.stream_s = stream_s;
    room.final = final;
    bool worth = self->heard >= 2 || (self->heard == 1 && room.transmitters + room.left_out >= 2);
    if (self->pool && self->on_room && worth)
        self->on_room(&room, self->user);
    if (final) {
        self->heard = 0;
        self->current = false;
    }
}
