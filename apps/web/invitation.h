/* Tells the user, on stderr, where a page is. */
#ifndef APPS_WEB_INVITATION_H
#define APPS_WEB_INVITATION_H

#include "web/http_server.h"

/* A page that needs a token gets it in its link, and that link as a QR code too. */
void invite(const char *what, const http_server *server);

#endif
