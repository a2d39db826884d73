/* What the rest of the simulator needs from a room. */
#ifndef ROOMTAIL_SIM_MULTIPATH_H
#define ROOMTAIL_SIM_MULTIPATH_H

#include <roomtail/room.h>

#include "theory/ofdm.h"

/* No path comes later than this. */
double rt_room_length_ns(const roomtail_room *room);

/* Moves to a random position in another room, which has been checked. */
void rt_channel_enter(roomtail_channel *channel, const roomtail_room *room);

#endif
