#include "command.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/text.h>

__attribute__((format(printf, 1, 0))) static void say_list(const char *format, va_list arguments)
{
    char raw[2048], safe[4 * sizeof raw];
    vsnprintf(raw, sizeof raw, format, arguments);
    fprintf(stderr, "roomtail: %s\n", roomtail_text_printable(safe, sizeof safe, raw, strlen(raw)));
}

void say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_list(format, arguments);
    va_end(arguments);
}

void usage_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_list(format, arguments);
    va_end(arguments);
    exit(EXIT_USAGE);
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

void *allocated(void *memory)
{
    if (!memory) {
        say("out of memory");
        exit(EXIT_FAILURE);
    }
    return memory;
}

roomtail_result flush_stdout(roomtail_error *error)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return ROOMTAIL_OK;
    if (errno == EPIPE)
        return ROOMTAIL_END;
    return fail(error, ROOMTAIL_IO_ERROR, "cannot write to stdout: %s", strerror(errno));
}

int exit_after_output(void)
{
    roomtail_error error;
    return flush_stdout(&error) == ROOMTAIL_IO_ERROR ? exit_for(&error) : EXIT_SUCCESS;
}

void print_json_line(char *json)
{
    puts(allocated(json));
    free(json);
}

bool print_in_envelope(roomtail_formatter *formatter, char *json, roomtail_error *error)
{
    roomtail_message message;
    bool good =
        roomtail_formatter_adopt(formatter, allocated(json), &message, error) == ROOMTAIL_OK;
    if (good)
        puts(message.json);
    free(json);
    return good;
}

const char *host_name(void)
{
    static char name[256];
    return gethostname(name, sizeof name - 1) == 0 && name[0] ? name : "roomtail";
}
