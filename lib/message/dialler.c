#include "message/dialler.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <zmq.h>

static bool watch(rt_dialler *self, void *context, void *socket)
{
    static const char address[] = "inproc://handshakes";
    self->socket = socket;
    self->events = zmq_socket(context, ZMQ_PAIR);
    /* ZeroMQ's own thread would wait at a full queue of events, so this one has no limit. */
    return self->events && zmq_setsockopt(self->events, ZMQ_RCVHWM, &(int){0}, sizeof(int)) == 0 &&
           zmq_socket_monitor(socket, address,
                              ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                                  ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                                  ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL) == 0 &&
           zmq_connect(self->events, address) == 0;
}

int rt_dialler_connect(rt_dialler *self, void *context, void *socket, const char *endpoint)
{
    if (!self->events && !watch(self, context, socket))
        return -1;
    rt_link *links = realloc(self->links, (self->count + 1) * sizeof *links);
    if (!links)
        return -1;
    self->links = links;
    char *copy = strdup(endpoint);
    if (!copy || zmq_connect(socket, endpoint) != 0) {
        free(copy);
        return -1;
    }
    links[self->count++] = (rt_link){.endpoint = copy};
    return 0;
}

/* After a reconnection of its own, ZeroMQ names a host in numbers. Then only the port tells. */
static void note_refusal(rt_dialler *self, const char *endpoint)
{
    const char *port = strrchr(endpoint, ':');
    bool named = false;
    for (int i = 0; i < self->count; i++)
        named |= strcmp(self->links[i].endpoint, endpoint) == 0;
    for (rt_link *each = self->links; port && each < self->links + self->count; each++)
        if (named ? strcmp(each->endpoint, endpoint) == 0
                  : strcmp(strrchr(each->endpoint, ':'), port) == 0) {
            each->refused = true;
            self->refusals++;
        }
}

void rt_dialler_tend(rt_dialler *self)
{
    struct timespec now;
    if (!self->events || clock_gettime(CLOCK_MONOTONIC, &now) != 0 ||
        now.tv_sec == self->last_dial_s)
        return;
    self->last_dial_s = now.tv_sec;
    uint16_t event = 0;
    while (zmq_recv(self->events, &event, sizeof event, ZMQ_DONTWAIT) >= 0) {
        char endpoint[512] = {0};
        if (zmq_recv(self->events, endpoint, sizeof endpoint - 1, ZMQ_DONTWAIT) >= 0)
            note_refusal(self, endpoint);
    }
    for (rt_link *each = self->links; each < self->links + self->count; each++)
        if (each->refused) {
            zmq_disconnect(self->socket, each->endpoint);
            each->refused = zmq_connect(self->socket, each->endpoint) != 0;
        }
}

void rt_dialler_close(rt_dialler *self)
{
    if (self->events) {
        zmq_socket_monitor(self->socket, NULL, 0);
        zmq_close(self->events);
    }
    for (int i = 0; i < self->count; i++)
        free(self->links[i].endpoint);
    free(self->links);
}
