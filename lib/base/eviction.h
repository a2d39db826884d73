/* Who leaves a full table of transmitters. Phones make up new addresses all day, and must not push
 * out one that is heard again and again. */
#ifndef ROOMTAIL_BASE_EVICTION_H
#define ROOMTAIL_BASE_EVICTION_H

#include <stdbool.h>
#include <stdint.h>

/* The lowest goes first. Each frame, and a network's name, is worth a second of silence, up to a
 * minute. */
static inline double rt_eviction_rank(double last_heard_s, uint64_t frames, bool named)
{
    return last_heard_s + (frames < 60 ? (double)frames : 60) + named;
}

#endif
