#include "monitor/channel_worker.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

typedef struct held_frame {
    struct held_frame *next;
    roomtail_frame frame;
    roomtail_body body;
    uint8_t bytes[];
} held_frame;

struct rt_channel_worker {
    pthread_t thread;
    sem_t started, finished;
    roomtail_receiver *receiver;
    const roomtail_buffer *buffer; /* NULL between buffers; a start without one ends the thread */
    held_frame *first, **end;
};

static void wait_for(sem_t *event)
{
    while (sem_wait(event) != 0) /* a signal came */
        continue;
}

static void *serve(void *worker)
{
    rt_channel_worker *self = worker;
    for (wait_for(&self->started); self->buffer; wait_for(&self->started)) {
        roomtail_receiver_execute(self->receiver, self->buffer);
        sem_post(&self->finished);
    }
    return NULL;
}

rt_channel_worker *rt_channel_worker_create(roomtail_receiver *receiver)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) < 2)
        return NULL;
    rt_channel_worker *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->receiver = receiver;
    sem_init(&self->started, 0, 0);
    sem_init(&self->finished, 0, 0);
    /* The host's signals are its own. A mapped file that is cut short faults whoever reads it. */
    sigset_t blocked, before;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    int cause = pthread_create(&self->thread, NULL, serve, self);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause == 0)
        return self;
    free(self);
    return NULL;
}

void rt_channel_worker_start(rt_channel_worker *self, const roomtail_buffer *buffer)
{
    self->buffer = buffer;
    self->end = &self->first;
    sem_post(&self->started);
}

bool rt_channel_worker_hold(rt_channel_worker *self, const roomtail_frame *frame,
                            const roomtail_body *body)
{
    if (!self || !self->buffer)
        return false;
    held_frame *held = malloc(sizeof *held + (body ? body->length : 0));
    if (!held)
        return true; /* the status still counts it */
    *held = (held_frame){.frame = *frame};
    if (body) {
        held->body = *body;
        held->body.bytes = memcpy(held->bytes, body->bytes, body->length);
        held->body.hosted = body->hosted ? &held->frame.hosted : NULL;
    }
    *self->end = held;
    self->end = &held->next;
    return true;
}

void rt_channel_worker_finish(rt_channel_worker *self, rt_held_frame_callback *on_frame, void *user)
{
    wait_for(&self->finished);
    self->buffer = NULL;
    for (held_frame *held; (held = self->first); free(held)) {
        on_frame(&held->frame, held->body.bytes ? &held->body : NULL, user);
        self->first = held->next;
    }
}

void rt_channel_worker_destroy(rt_channel_worker *self)
{
    if (!self)
        return;
    sem_post(&self->started);
    pthread_join(self->thread, NULL);
    free(self);
}
