/* What a subcommand is, and how it talks to the user on stderr. */
#ifndef APPS_COMMAND_H
#define APPS_COMMAND_H

#include <roomtail/message.h>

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

/* The same, for a function that then returns false, or the exit status for misuse. */
#define complain(...) (say(__VA_ARGS__), false)
#define misuse(...) (say(__VA_ARGS__), EXIT_USAGE)

/* The same, for flags that are wrong while nothing is open yet: it ends the command. */
_Noreturn void usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Fills in an error, and returns `result`. */
roomtail_result fail(roomtail_error *error, roomtail_result result, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same, for a function that returns false on failure. */
#define fails(...) (fail(__VA_ARGS__), false)

/* Says the error, and returns the exit status that it calls for. */
int exit_for(const roomtail_error *error);

/* Passes on a small allocation. Without one the command cannot go on, so NULL ends it. */
void *allocated(void *memory) __attribute__((returns_nonnull));

/* If stdout's reader has left, as `head` does, that is ROOMTAIL_END. Any other loss is a failure.
 */
roomtail_result flush_stdout(roomtail_error *error);

/* The exit status, once all of stdout is written. */
int exit_after_output(void);

/* Prints a message as a line, and frees it. */
void print_json_line(char *json);

/* The same for one that still lacks its sensor and its `seq`. */
bool print_in_envelope(roomtail_formatter *formatter, char *json, roomtail_error *error);

/* The default of --sensor. */
const char *host_name(void);

#endif
