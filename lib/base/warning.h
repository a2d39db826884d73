/* The list of warnings in a status. */
#ifndef ROOMTAIL_BASE_WARNING_H
#define ROOMTAIL_BASE_WARNING_H

#include <roomtail/status.h>

/* Adds one, in place of any with that code. A full list takes no more. */
void rt_warn(roomtail_status *status, const char *code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void rt_withdraw_warning(roomtail_status *status, const char *code);

#endif
