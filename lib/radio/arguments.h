/* Device arguments, which UHD and SoapySDR both write as "a=1,b=2". */
#ifndef ROOMTAIL_RADIO_ARGUMENTS_H
#define ROOMTAIL_RADIO_ARGUMENTS_H

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* Whether they have the key. Its value is copied if there is room for one. */
static inline bool rt_argument(const char *args, const char *key, char *value, size_t size)
{
    for (const char *at = args; *at; at += strcspn(at, ",")) {
        at += strspn(at, ", ");
        size_t length = strcspn(at, "=, ");
        if (length != strlen(key) || strncmp(at, key, length) != 0)
            continue;
        at += length + strspn(at + length, "= ");
        snprintf(value, size, "%.*s", (int)strcspn(at, ","), at);
        return true;
    }
    return false;
}

#endif
