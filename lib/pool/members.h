/* The devices that a pool has heard, each once on a channel. */
#ifndef ROOMTAIL_POOL_MEMBERS_H
#define ROOMTAIL_POOL_MEMBERS_H

#include "base/fft.h"
#include "pool/grouping.h"

typedef struct {
    uint8_t address[6]; /* one of its addresses */
    bool beacons;
    double frequency_hz; /* NaN if the stream's is unknown */
    double heard_s;
    uint64_t average; /* which of the trackers' averages gave the curve; 0 for a saved one */
    rt_decay_curve curve;
} rt_member;

enum {
    RT_POOL_SIZE = 2 * RT_MOST_MEMBERS, /* for all channels */
};

struct roomtail_pool {
    int count;
    rt_member members[RT_POOL_SIZE];
    rt_odds odds[RT_POOL_SIZE];
    uint64_t changes, averages;
    double now_s;
    rt_fft matcher;
};

/* A number for a new average. */
uint64_t rt_pool_start_average(roomtail_pool *pool);

/* Of the curves of one device, under whatever addresses, the one with the most looks stays. */
void rt_pool_add(roomtail_pool *pool, const rt_member *member);

/* That average's transmitter is still there. */
void rt_pool_hear(roomtail_pool *pool, uint64_t average, double heard_s);

/* Those not heard for all of the memory leave. */
void rt_pool_advance(roomtail_pool *pool, double now_s, double memory_s);

/* From the devices on this channel, and from what the same ones showed on others of its band. */
void rt_pool_measure(const roomtail_pool *pool, double frequency_hz, rt_grouping *grouping,
                     roomtail_room_estimate *room);

#endif
