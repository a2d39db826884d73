/* roomtail driver: the child process in which live, scan and doctor run a radio's driver. */
#include <stdlib.h>
#include <sys/prctl.h>

#include <roomtail/usrp.h>

#include "options.h"

static int run(const command *self, int argc, char **argv)
{
    options_parse(self, (const option_group[]){{0}}, argc, argv, 0, 0);
    prctl(PR_SET_NAME, "roomtail-driver"); /* top would show the "exe" of /proc/self/exe */
    roomtail_error error;
    return roomtail_usrp_serve(&error) == ROOMTAIL_OK ? EXIT_SUCCESS : exit_for(&error);
}

const command command_driver = {
    .name = "driver",
    .summary = "Run a radio's driver for another command, which starts this itself",
    .details = "A driver may kill its process when its radio is unplugged. Here that costs the "
               "measurement only a gap.",
    .rank = 1000,
    .run = run,
};
