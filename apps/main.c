/* The roomtail command: finds the subcommand, and runs it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

#define COMMAND(name) extern const command command_##name;
#include "command_list.inc"
#undef COMMAND

#define COMMAND(name) &command_##name,
static const command *commands[] = {
#include "command_list.inc"
    NULL};

static int by_rank(const void *a, const void *b)
{
    return (*(const command *const *)a)->rank - (*(const command *const *)b)->rank;
}

static void usage(FILE *out)
{
    size_t count = 0;
    while (commands[count])
        count++;
    qsort(commands, count, sizeof(const command *), by_rank);
    fputs("roomtail measures what a room's echoes cost a Wi-Fi link, by overhearing its frames.\n\n"
          "Usage: roomtail COMMAND [options]\n\nCommands:\n",
          out);
    for (size_t i = 0; i < count && commands[i]->rank < 1000; i++)
        fprintf(out, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nStart with `roomtail demo`. `roomtail COMMAND --help` lists a command's options.\n",
          out);
}

static int dispatch(int argc, char **argv)
{
    for (const command **each = commands; *each; each++)
        if (strcmp(argv[0], (*each)->name) == 0)
            return (*each)->run(*each, argc, argv);
    return misuse("there is no command '%s'; `roomtail --help` lists them", argv[0]);
}

int main(int argc, char **argv)
{
    /* A closed pipe or a full quota is an error to handle, with a recording still to finish. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    if (argc < 2) {
        usage(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("roomtail %s\n", roomtail_version());
        return EXIT_SUCCESS;
    }
    if (strcmp(argv[1], "help") == 0 && argc > 2)
        return dispatch(2, (char *[]){argv[2], "--help", NULL});
    if (strcmp(argv[1], "help") == 0 || strcmp(argv[1], "--help") == 0 ||
        strcmp(argv[1], "-h") == 0) {
        usage(stdout);
        return EXIT_SUCCESS;
    }
    return dispatch(argc - 1, argv + 1);
}
