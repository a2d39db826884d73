#include "message/dialler.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <zmq.h>

int rt_dialler_connect(rt_dialler *self, void *socket, const char *endpoint)
{
    self->socket = socket;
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
void rt_dialler_note_refusal(rt_dialler *self, const char *endpoint)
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
    if (!self->count || clock_gettime(CLOCK_MONOTONIC, &now) != 0 ||
        now.tv_sec == self->last_dial_s)
        return;
    self->last_dial_s = now.tv_sec;
    for (rt_link *each = self->links; each < self->links + self->count; each++)
        if (each->refused) {
            zmq_disconnect(self->socket, each->endpoint);
            each->refused = zmq_connect(self->socket, each->endpoint) != 0;
        }
}

void rt_dialler_close(rt_dialler *self)
{
    for (int i = 0; i < self->count; i++)
        free(self->links[i].endpoint);
    free(self->links);
}
