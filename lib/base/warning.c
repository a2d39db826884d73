#include "base/warning.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static int place_of(const roomtail_status *status, const char *code)
{
    int n = 0;
    while (n < status->warning_count &&
           strncmp(status->warnings[n].code, code, sizeof status->warnings[n].code - 1) != 0)
        n++;
    return n;
}

void rt_warn(roomtail_status *status, const char *code, const char *format, ...)
{
    int n = place_of(status, code);
    if (n == ROOMTAIL_MAX_WARNINGS)
        return;
    status->warning_count += n == status->warning_count;
    roomtail_warning *warning = &status->warnings[n];
    snprintf(warning->code, sizeof warning->code, "%s", code);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning->text, sizeof warning->text, format, arguments);
    va_end(arguments);
}

void rt_withdraw_warning(roomtail_status *status, const char *code)
{
    int n = place_of(status, code);
    if (n == status->warning_count)
        return;
    status->warning_count--;
    memmove(&status->warnings[n], &status->warnings[n + 1],
            (size_t)(status->warning_count - n) * sizeof status->warnings[0]);
}

const char *roomtail_status_fault(const roomtail_status *status)
{
    for (int n = status->warning_count; n-- > 0;)
        if (strncmp(status->warnings[n].code, "radio_", strlen("radio_")) == 0)
            return status->warnings[n].text;
    return NULL;
}
