/* The dashboard's page, its event stream and /metrics. The one change that they make
 * to the roster is to forget a sensor. */
#ifndef APPS_DASHBOARD_SERVER_H
#define APPS_DASHBOARD_SERVER_H

#include "dashboard/roster.h"
#include "phrases.h"
#include "web/http_server.h"

/* `where` and `names` are as for address_listen. The roster must outlive the server. */
http_server *dashboard_serve(roster *site, const char *where, const text_list *names,
                             roomtail_error *error);

/* A sentence for the user: where the page is, and who can see it. */
phrase dashboard_greeting(const http_server *server);

#endif
