/* Who may use a page that changes things.
 *
 * Where other hosts can reach it, directly or through a proxy, a request needs a token. It
 * comes once in the link, and from then on in a cookie. A browser also sends that cookie, and
 * reaches loopback, for pages from elsewhere. So a change must name this very page as its Origin.
 */
#ifndef APPS_WEB_ADMISSION_H
#define APPS_WEB_ADMISSION_H

#include "web/address.h"

typedef struct {
    char token[33];       /* 128 random bits in hex; empty if none is needed */
    char cookie_name[32]; /* with the port, since a host's ports share their cookies */
} admission;

bool admission_prepare(admission *self, const address *where, roomtail_error *error);

/* `shown` may be NULL. */
bool admission_accepts(const admission *self, const char *shown);

/* By these two headers, of which Origin may be NULL. */
bool admission_same_origin(const char *origin, const char *host);

#endif
