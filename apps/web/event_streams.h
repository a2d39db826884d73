/* The open pages of a server, each of which gets a stream of server-sent events. A page's next
 * event is written only when the last has left, so a slow page skips updates and queues nothing. */
#ifndef APPS_WEB_EVENT_STREAMS_H
#define APPS_WEB_EVENT_STREAMS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

#include <microhttpd.h>

enum {
    MAX_STREAMS = 100, /* well under the connections, so that open pages never shut out a scrape */
};

typedef struct event_streams event_streams;

typedef struct {
    event_streams *all;
    struct MHD_Connection *connection; /* NULL if this place is free */
    char *event;
    size_t size, sent;
    double due_s;
    bool suspended, last;
} event_stream;

/* Starts zeroed, but for the first three. */
struct event_streams {
    void (*write)(void *user, struct MHD_Connection *connection, FILE *out);
    void *user;
    double period_s;
    atomic_bool ending; /* each gets one more event, at once, and none suspends itself */
    event_stream places[MAX_STREAMS];
};

/* NULL if there is no place left. */
struct MHD_Response *event_streams_open(event_streams *self, struct MHD_Connection *connection);

/* Resumes those that are due. Returns how many are open. */
int event_streams_wake(event_streams *self);

#endif
