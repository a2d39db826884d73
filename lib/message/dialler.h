/* The outgoing links of a ZeroMQ socket. ZeroMQ gives a link up for good when its handshake is
 * refused, so a sensor that started before its key was allowed would need a visit. This dials such
 * links again. */
#ifndef ROOMTAIL_MESSAGE_DIALLER_H
#define ROOMTAIL_MESSAGE_DIALLER_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    char *endpoint;
    bool refused;
} rt_link;

/* Starts zeroed. */
typedef struct {
    void *socket;
    rt_link *links;
    int count;
    int64_t last_dial_s;
    uint64_t refusals;
} rt_dialler;

/* As zmq_connect. Every call must name the same socket. */
int rt_dialler_connect(rt_dialler *self, void *socket, const char *endpoint);

/* For an endpoint as the socket's monitor names it. */
void rt_dialler_note_refusal(rt_dialler *self, const char *endpoint);

/* Dials again once a second at most. Never blocks. */
void rt_dialler_tend(rt_dialler *self);

void rt_dialler_close(rt_dialler *self);

#endif
