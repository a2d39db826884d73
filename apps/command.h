/* What a subcommand is, and how it talks to the user on stderr. */
#ifndef APPS_COMMAND_H
#define APPS_COMMAND_H

#include <roomtail/error.h>

enum {
    EXIT_USAGE = 2, /* beside EXIT_SUCCESS, and EXIT_FAILURE for a failure at run time */
};

typedef struct command {
    const char *name;
    const char *operands; /* for the usage line, such as "FILE" */
    const char *summary;
    const char *details; /* for --help: a paragraph and examples */
    int rank;            /* its place in the list of commands; from 1000 on it is not listed */
    /* argv[0] is the command's name. Returns the exit status. */
    int (*run)(const struct command *self, int argc, char **argv);
} command;

/* A line on stderr, after "roomtail: ". File names and metadata in it cannot steer the terminal. */
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Fills in an error, and returns `result`. */
roomtail_result fail(roomtail_error *error, roomtail_result result, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same, for a function that returns false on failure. */
#define fails(...) (fail(__VA_ARGS__), false)

/* Says the error, and returns the exit status that it calls for. */
int exit_for(const roomtail_error *error);

/* The default of --sensor. */
const char *host_name(void);

#endif
