/* A queue of records of any size in one block of memory, between one producer and one consumer.
 * Both work in place, so a record is never copied. */
#ifndef ROOMTAIL_BASE_RING_H
#define ROOMTAIL_BASE_RING_H

#include <roomtail/error.h>

#define RT_FOR_EVER_S 1e9

typedef struct rt_ring rt_ring;

/* With `resident`, its pages are touched now, so that the producer never waits for one. */
rt_ring *rt_ring_create(size_t bytes, bool resident, roomtail_error *error);

/* Room for a record of up to `size` bytes, aligned for anything; NULL if there is none in time. */
void *rt_ring_reserve(rt_ring *ring, size_t size, double timeout_s);

/* Queues the first `size` bytes of what was reserved. */
void rt_ring_commit(rt_ring *ring, size_t size);

/* The oldest record; NULL if there is none in time, or none in a closed ring. */
void *rt_ring_front(rt_ring *ring, double timeout_s);

void rt_ring_pop(rt_ring *ring);

/* No more records will come. */
void rt_ring_close(rt_ring *ring);

/* Closed, and empty. */
bool rt_ring_finished(rt_ring *ring);

/* How full it is, 0 to 1. */
double rt_ring_share(rt_ring *ring);

/* Empty and open again. Neither side may be using it. */
void rt_ring_reset(rt_ring *ring);

void rt_ring_destroy(rt_ring *ring);

#endif
