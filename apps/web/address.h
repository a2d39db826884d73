/* Where the server listens, and under which names it answers. */
#ifndef APPS_WEB_ADDRESS_H
#define APPS_WEB_ADDRESS_H

#include <ifaddrs.h>

#include "options.h"

#define ADDRESS_DEFAULT "127.0.0.1:8571"

typedef struct {
    char host[256]; /* as given, without the brackets of IPv6 */
    char url[320];  /* with the port that was bound, which matters if 0 was given */
    int port;
    bool loopback, everywhere;
    const text_list *names; /* further ones to answer to; borrowed */
} address;

/* Takes HOST:PORT, or :PORT or PORT for loopback. Returns a listening socket, or -1. */
int address_listen(address *self, const char *text, const text_list *names, roomtail_error *error);

/* Whether to answer a request with this Host header. A page from elsewhere can point its own name
 * at this machine (DNS rebinding), and only that name gives it away. An address in numbers cannot
 * be rebound. */
bool address_answers_to(const address *self, const char *header);

/* Of a host's IPv4 addresses, the one that a tablet most likely reaches: a wireless interface's
 * before a wired one's, and that before a bridge's or a tunnel's. False if there is only loopback.
 */
bool address_for_visitors(const struct ifaddrs *interfaces, char *text, size_t size);

#endif
