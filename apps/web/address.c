#include "web/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* Splits HOST, HOST:PORT or [HOST]:PORT. Returns the port, which may be empty; NULL if the text is
 * none of these. */
static const char *split(const char *text, char *host, size_t size)
{
    bool bracketed = text[0] == '[';
    size_t length = strcspn(text + bracketed, bracketed ? "]" : ":");
    const char *rest = text + bracketed + length;
    if (length >= size || (bracketed && *rest++ != ']') || (*rest && *rest++ != ':'))
        return NULL;
    snprintf(host, size, "%.*s", (int)length, text + bracketed);
    return rest[strspn(rest, "0123456789")] ? NULL : rest;
}

static int open_socket(const struct addrinfo *where)
{
    int listener = socket(where->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0)
        return -1;
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(listener, where->ai_addr, where->ai_addrlen) == 0 && listen(listener, SOMAXCONN) == 0)
        return listener;
    int cause = errno;
    close(listener);
    errno = cause;
    return -1;
}

static void describe(address *self, int listener)
{
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char number[INET6_ADDRSTRLEN] = "", port[8] = "";
    if (getsockname(listener, (struct sockaddr *)&bound, &size) == 0)
        getnameinfo((struct sockaddr *)&bound, size, number, sizeof number, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV);
    self->loopback = strncmp(number, "127.", 4) == 0 || strcmp(number, "::1") == 0;
    self->port = (int)strtol(port, NULL, 10);
    self->everywhere = strcmp(number, "0.0.0.0") == 0 || strcmp(number, "::") == 0;
    const char *shown = self->everywhere ? host_name() : self->host;
    snprintf(self->url, sizeof self->url, strchr(shown, ':') ? "http://[%s]:%s/" : "http://%s:%s/",
             shown, port);
}

int address_listen(address *self, const char *text, const text_list *names, roomtail_error *error)
{
    *self = (address){.names = names};
    const char *port =
        text[strspn(text, "0123456789")] ? split(text, self->host, sizeof self->host) : text;
    if (!port || !port[0] || strtol(port, NULL, 10) > 65535) {
        fail(error, ROOMTAIL_BAD_SETTING, "--http needs HOST:PORT, such as %s, not '%s'",
             ADDRESS_DEFAULT, text);
        return -1;
    }
    if (!self->host[0])
        snprintf(self->host, sizeof self->host, "127.0.0.1");

    struct addrinfo *found = NULL, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int failure = getaddrinfo(self->host, port, &hints, &found), listener = -1;
    if (failure) {
        fail(error, ROOMTAIL_IO_ERROR, "cannot serve on %s: %s", text, gai_strerror(failure));
        return -1;
    }
    for (const struct addrinfo *each = found; each && listener < 0; each = each->ai_next)
        listener = open_socket(each);
    if (listener < 0)
        fail(error, ROOMTAIL_IO_ERROR, "cannot serve on %s: %s%s", text, strerror(errno),
             errno == EADDRINUSE ? "; choose another port with --http" : "");
    else
        describe(self, listener);
    freeaddrinfo(found);
    return listener;
}

bool address_answers_to(const address *self, const char *header)
{
    char name[sizeof self->host];
    struct in6_addr number;
    if (!header || !split(header, name, sizeof name))
        return false;
    for (int i = 0; i < self->names->count; i++)
        if (strcasecmp(name, self->names->items[i]) == 0)
            return true;
    return inet_pton(AF_INET, name, &number) == 1 || inet_pton(AF_INET6, name, &number) == 1 ||
           strcasecmp(name, "localhost") == 0 || strcasecmp(name, self->host) == 0 ||
           (!self->loopback && strcasecmp(name, host_name()) == 0);
}

bool address_for_visitors(const struct ifaddrs *interfaces, char *text, size_t size)
{
    int best = 0;
    for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
        if (!each->ifa_addr || each->ifa_addr->sa_family != AF_INET ||
            (each->ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) != IFF_RUNNING)
            continue;
        /* Linux names them wlan0 or wlp3s0, and eth0 or enp2s0. */
        int rank = strncmp(each->ifa_name, "wl", 2) == 0 ? 3 : each->ifa_name[0] == 'e' ? 2 : 1;
        const struct sockaddr_in *number = (const struct sockaddr_in *)each->ifa_addr;
        if (rank > best && inet_ntop(AF_INET, &number->sin_addr, text, size))
            best = rank;
    }
    return best > 0;
}
