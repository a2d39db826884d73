/* The page, its event stream and /metrics, served from one thread of its own. It only reads the
 * roster, and no client can make it wait. */
#ifndef APPS_DASHBOARD_SERVER_H
#define APPS_DASHBOARD_SERVER_H

#include "dashboard/address.h"
#include "dashboard/roster.h"

#define SERVER_NAME_HELP "Also answer to this host name, as behind a proxy; may be repeated"

typedef struct server server;

/* `where` and `names` are as for address_listen. The roster must outlive the server. */
server *server_create(roster *site, const char *where, const text_list *names,
                      roomtail_error *error);

const char *server_url(const server *self);

/* A sentence for the user: where the page is, and who can see it. */
const char *server_greeting(const server *self);

/* Open pages get one last update first. */
void server_destroy(server *self);

#endif
