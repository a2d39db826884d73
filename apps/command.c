#include "command.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/text.h>

void say(const char *format, ...)
{
    char raw[2048], safe[4 * sizeof raw];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    fprintf(stderr, "roomtail: %s\n", roomtail_text_printable(safe, sizeof safe, raw, strlen(raw)));
}

roomtail_result fail(roomtail_error *error, roomtail_result result, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return error->result = result;
}

int exit_for(const roomtail_error *error)
{
    say("%s", error->message);
    return error->result == ROOMTAIL_BAD_SETTING ? EXIT_USAGE : EXIT_FAILURE;
}

const char *host_name(void)
{
    static char name[256];
    return gethostname(name, sizeof name - 1) == 0 && name[0] ? name : "roomtail";
}
