/* A page's files, its routes and its event stream, served from one thread of its own. No client can
 * make that thread wait. */
#ifndef APPS_WEB_HTTP_SERVER_H
#define APPS_WEB_HTTP_SERVER_H

#include <pthread.h>
#include <stdio.h>

#include "web/address.h"

#define HTTP_NAME_HELP "Also answer to this host name, as behind a proxy; may be repeated"

typedef struct {
    struct MHD_Connection *connection;
    const char *body; /* of a POST */
    size_t body_size;
    const char *type; /* of the answer: the route's, unless its function sets another */
} http_request;

/* Writes the answer. A failure goes to the client in its place, as plain text. */
typedef bool http_handler(void *user, http_request *request, FILE *out, roomtail_error *error);

/* A table of these ends with {0}. */
typedef struct {
    const char *path, *type;
    http_handler *answer;
    size_t most_bytes;     /* over 0: it changes something, by a POST of at most this size */
    double reuse_s_per_mb; /* over 0: requests this close together share one copy of the answer */
} http_route;

typedef struct {
    const char *index;  /* the asset that is served as / */
    const char *policy; /* Content-Security-Policy */
    const http_route *routes;
    bool open_to_read;                       /* only a change needs the token */
    pthread_mutex_t *(*lock_of)(void *user); /* held while a route answers; may be NULL */
    void (*write_event)(void *user, const http_request *request, FILE *out); /* one line */
    double event_period_s;
} http_site;

typedef struct http_server http_server;

/* `where` and `names` are as for address_listen. A site with a route that changes something is
 * guarded as admission.h says. All arguments must outlive the server. */
http_server *http_server_create(const http_site *site, void *user, const char *where,
                                const text_list *names, roomtail_error *error);

const address *http_server_address(const http_server *self);

/* What a visitor must show; empty if nothing. */
const char *http_server_token(const http_server *self);

/* Open pages get one last event first. */
void http_server_destroy(http_server *self);

/* From the query; empty if it is not there. */
const char *http_argument(const http_request *request, const char *name);

#endif
