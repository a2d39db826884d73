#include "web/admission.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

bool admission_prepare(admission *self, const address *where, roomtail_error *error)
{
    *self = (admission){0};
    if (where->loopback && where->names->count == 0)
        return true;
    unsigned char bytes[sizeof self->token / 2];
    if (getentropy(bytes, sizeof bytes) != 0)
        return fails(error, ROOMTAIL_IO_ERROR, "cannot draw a token: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(self->token + 2 * i, 3, "%02x", bytes[i]);
    snprintf(self->cookie_name, sizeof self->cookie_name, "roomtail_%d", where->port);
    return true;
}

bool admission_accepts(const admission *self, const char *shown)
{
    size_t length = strlen(self->token);
    if (length == 0)
        return true;
    if (!shown || strlen(shown) != length)
        return false;
    /* Every character is compared, so that the time taken does not tell how many were right. */
    volatile int differences = 0;
    for (size_t i = 0; i < length; i++)
        differences |= shown[i] ^ self->token[i];
    return differences == 0;
}

bool admission_same_origin(const char *origin, const char *host)
{
    static const char *const schemes[] = {"http://", "https://"}; /* the second, behind a proxy */
    for (size_t i = 0; origin && i < sizeof schemes / sizeof schemes[0]; i++)
        if (strncmp(origin, schemes[i], strlen(schemes[i])) == 0)
            return strcasecmp(origin + strlen(schemes[i]), host) == 0;
    return false;
}
