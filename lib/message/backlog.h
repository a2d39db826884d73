/* What a ZeroMQ socket has taken, and its peers have not. ZeroMQ does not tell, and closing loses
 * it: even what has reached the kernel, since a peer whose own queue is full drops that when the
 * line hangs up. */
#ifndef ROOMTAIL_MESSAGE_BACKLOG_H
#define ROOMTAIL_MESSAGE_BACKLOG_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include <zmq.h>

enum {
    RT_BACKLOG_PEERS = 64, /* whose lines are watched */
};

/* Starts zeroed, and outlives the socket's context. */
typedef struct {
    atomic_size_t queued; /* messages */
    int lines[RT_BACKLOG_PEERS], line_count;
} rt_backlog;

/* A message of that text, which counts until ZeroMQ has done with it. */
bool rt_backlog_wrap(rt_backlog *self, zmq_msg_t *message, const char *text);

/* The descriptor of a line to a peer has opened, or closed. */
void rt_backlog_note_line(rt_backlog *self, int descriptor, bool open);

/* Messages and bytes together: it is 0 when all has left, and changes whenever a peer reads. */
size_t rt_backlog_size(const rt_backlog *self);

#endif
