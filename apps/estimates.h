/* What the outputs share in telling estimates apart. */
#ifndef APPS_ESTIMATES_H
#define APPS_ESTIMATES_H

#include <math.h>
#include <string.h>

#include <roomtail/monitor.h>

#define USUAL_GUARD 1 /* 800 ns at FFT size 64 */

/* The one that the verdict is about. */
static inline const roomtail_guard *judged_guard(const roomtail_estimate *estimate)
{
    return &estimate->guards[estimate->judged ? estimate->judged_guard : USUAL_GUARD];
}

/* Equal, or both unknown. */
static inline bool same_frequency(double a_hz, double b_hz)
{
    return a_hz == b_hz || (isnan(a_hz) && isnan(b_hz));
}

static inline bool same_sender(const roomtail_estimate *a, const roomtail_estimate *b)
{
    return a->has_transmitter == b->has_transmitter &&
           (!a->has_transmitter || memcmp(a->transmitter, b->transmitter, 6) == 0);
}

/* It has too few looks, and no room to make up for them. */
static inline bool is_provisional(const roomtail_estimate *estimate)
{
    return estimate->state == ROOMTAIL_STATE_FEW_LOOKS && !estimate->pooled;
}

/* Puts a room in its channel's place among `count` others. The last gives way if need be. */
static inline void keep_room(roomtail_room_estimate rooms[ROOMTAIL_MAX_CHANNELS], int *count,
                             const roomtail_room_estimate *room)
{
    int place = 0;
    while (place < *count && place < ROOMTAIL_MAX_CHANNELS - 1 &&
           !same_frequency(rooms[place].frequency_hz, room->frequency_hz))
        place++;
    rooms[place] = *room;
    *count += place == *count;
}

#endif
