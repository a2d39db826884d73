/* What the rest of the simulator needs from a room. */
#ifndef ROOMTAIL_SIM_MULTIPATH_H
#define ROOMTAIL_SIM_MULTIPATH_H

#include <roomtail/room.h>

#include "theory/ofdm.h"

enum {
    /* A tail is cut into cells, over each of which it falls alike, down to exp(-20) or -87 dB. */
    RT_TAIL_DECAYS = 20,
    RT_TAIL_CELLS_PER_DECAY = 20,
    RT_TAIL_CELLS = RT_TAIL_DECAYS * RT_TAIL_CELLS_PER_DECAY,
    RT_ROOM_MAX_PATHS = 1 + ROOMTAIL_ROOM_ECHOES + 2 * RT_TAIL_CELLS,
};

typedef enum {
    RT_ARRIVAL_DIRECT,
    RT_ARRIVAL_REFLECTION,
    RT_ARRIVAL_RAY,    /* of a sparse tail */
    RT_ARRIVAL_BUNDLE, /* of a dense one: many rays from all sides */
} rt_arrival_kind;

/* What comes at one delay, with its mean power over the places in one room. */
typedef struct {
    rt_arrival_kind kind;
    double delay_ns, power;
} rt_arrival;

static inline roomtail_path rt_path(double delay_ns, double complex gain)
{
    return (roomtail_path){delay_ns, {creal(gain), cimag(gain)}};
}

/* Draws one room of this description, which has been checked. Returns the count; the powers add up
 * to 1. */
size_t rt_room_arrivals(const roomtail_room *room, uint64_t seed,
                        rt_arrival arrivals[RT_ROOM_MAX_PATHS]);

/* No path comes later than this. */
double rt_room_length_ns(const roomtail_room *room);

/* Moves to a random position in another room, which has been checked. */
void rt_channel_enter(roomtail_channel *channel, const roomtail_room *room);

#endif
