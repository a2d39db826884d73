#include "base/ring.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/fail.h"

enum {
    ALIGNMENT = 64, /* a cache line; also the room for each record's size */
};

/* Records lie in [tail, head), or once wrapped in [tail, end) and then [0, head). The lock is held
 * for a few instructions, and never while a record is worked on. */
struct rt_ring {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint8_t *bytes;
    size_t capacity, head, tail, end, used;
    bool wrapped, closed;
};

static size_t footprint(size_t size)
{
    return ALIGNMENT + (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

rt_ring *rt_ring_create(size_t bytes, bool resident, roomtail_error *error)
{
    rt_ring *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->capacity = footprint(bytes);
    self->bytes = aligned_alloc(ALIGNMENT, self->capacity);
    if (!self->bytes) {
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for a buffer of %zu MB", bytes >> 20);
        free(self);
        return NULL;
    }
    if (resident)
        memset(self->bytes, 1, self->capacity);
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&self->changed, &monotonic);
    pthread_condattr_destroy(&monotonic);
    pthread_mutex_init(&self->lock, NULL);
    return self;
}

/* False once the time is up. `until_s` starts as 0. */
static bool await_change(rt_ring *self, double timeout_s, double *until_s)
{
    if (timeout_s <= 0)
        return false;
    if (*until_s == 0)
        *until_s = rt_monotonic_s() + timeout_s;
    struct timespec until = rt_timespec(*until_s);
    return pthread_cond_timedwait(&self->changed, &self->lock, &until) == 0;
}

static bool make_room(rt_ring *self, size_t needed)
{
    if (self->used == 0) { /* keeps a ring that never fills within a few warm pages */
        self->head = self->tail = 0;
        self->wrapped = false;
    }
    if (!self->wrapped && self->capacity - self->head < needed && self->tail >= needed) {
        self->end = self->head;
        self->head = 0;
        self->wrapped = true;
    }
    return (self->wrapped ? self->tail : self->capacity) - self->head >= needed;
}

void *rt_ring_reserve(rt_ring *self, size_t size, double timeout_s)
{
    double until_s = 0;
    bool room = false;
    pthread_mutex_lock(&self->lock);
    while (!(room = make_room(self, footprint(size))) && await_change(self, timeout_s, &until_s))
        continue;
    void *record = room ? self->bytes + self->head + ALIGNMENT : NULL;
    pthread_mutex_unlock(&self->lock);
    return record;
}

static void unlock_changed(rt_ring *self)
{
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
}

void rt_ring_commit(rt_ring *self, size_t size)
{
    size_t taken = footprint(size);
    pthread_mutex_lock(&self->lock);
    memcpy(self->bytes + self->head, &taken, sizeof taken);
    self->head += taken;
    self->used += taken;
    unlock_changed(self);
}

void *rt_ring_front(rt_ring *self, double timeout_s)
{
    double until_s = 0;
    pthread_mutex_lock(&self->lock);
    while (self->used == 0 && !self->closed && await_change(self, timeout_s, &until_s))
        continue;
    void *record = self->used ? self->bytes + self->tail + ALIGNMENT : NULL;
    pthread_mutex_unlock(&self->lock);
    return record;
}

void rt_ring_pop(rt_ring *self)
{
    size_t taken = 0;
    pthread_mutex_lock(&self->lock);
    memcpy(&taken, self->bytes + self->tail, sizeof taken);
    self->tail += taken;
    self->used -= taken;
    if (self->wrapped && self->tail == self->end) {
        self->tail = 0;
        self->wrapped = false;
    }
    unlock_changed(self);
}

void rt_ring_close(rt_ring *self)
{
    pthread_mutex_lock(&self->lock);
    self->closed = true;
    unlock_changed(self);
}

bool rt_ring_finished(rt_ring *self)
{
    pthread_mutex_lock(&self->lock);
    bool finished = self->closed && self->used == 0;
    pthread_mutex_unlock(&self->lock);
    return finished;
}

double rt_ring_share(rt_ring *self)
{
    pthread_mutex_lock(&self->lock);
    double share = (double)self->used / (double)self->capacity;
    pthread_mutex_unlock(&self->lock);
    return share;
}

void rt_ring_reset(rt_ring *self)
{
    self->used = 0;
    self->closed = false;
}

void rt_ring_destroy(rt_ring *self)
{
    if (!self)
        return;
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->lock);
    free(self->bytes);
    free(self);
}
