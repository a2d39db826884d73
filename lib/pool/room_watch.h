/* One channel's dealings with a pool: what its links give to the room, and what they take. */
#ifndef ROOMTAIL_POOL_ROOM_WATCH_H
#define ROOMTAIL_POOL_ROOM_WATCH_H

#include "fit/room_fit.h"
#include "pool/members.h"

/* All zeros has no pool, and does nothing. */
typedef struct {
    roomtail_pool *pool;
    roomtail_room_callback *on_room;
    void *user;
    int heard; /* transmitters since the averages began, up to two */
    bool current;
    uint64_t changes; /* the pool's, when it was measured */
    rt_grouping grouping;
    roomtail_room_estimate room;
} rt_room_watch;

/* Per transmitter. It starts as all zeros. */
typedef struct {
    uint64_t average;
    uint32_t changes; /* of the looks, when the curve was found */
    uint64_t frames;  /* heard by then */
    bool has_curve, has_odds;
    rt_odds odds;
    double given_ns; /* the room's decay time that the last fit was given, or 0 */
} rt_room_link;

/* Whether there is a room to speak of, so that links should give their curves. */
bool rt_watch_is_open(const rt_room_watch *watch);

/* Whether the link has more to say than its last curve did, after this many frames. */
bool rt_watch_wants(const rt_room_watch *watch, const rt_room_link *link, const rt_looks *looks,
                    uint64_t frames, bool final);

/* Right after the fitter has fitted these looks. `who` has all but the curve and the average. */
void rt_watch_take(rt_room_watch *watch, rt_room_link *link, const rt_fitter *fitter,
                   const rt_looks *looks, uint64_t frames, rt_member who);

/* Measures the room anew, if the pool has changed. */
void rt_watch_update(rt_room_watch *watch, double frequency_hz, double stream_s, double memory_s);

/* The room's decay, if it is known and this link shares it. */
void rt_watch_give(const rt_room_watch *watch, const rt_room_link *link, rt_known *known);

/* A final one ends the averages. */
void rt_watch_emit(rt_room_watch *watch, double stream_s, bool final);

#endif
