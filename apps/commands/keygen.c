/* roomtail keygen: CURVE key pairs for sensors and dashboards. */
#include <stdlib.h>

#include "dashboard/keys.h"
#include "options.h"

static int run(const command *self, int argc, char **argv)
{
    int count = options_parse(self, (option_group[]){{0}}, argc, argv, 1, argc);
    for (int i = 0; i < count; i++) {
        roomtail_error error;
        if (!keys_generate(argv[i], &error))
            return exit_for(&error);
        say("wrote %s.key, to keep secret, and %s.pub, to hand out", argv[i], argv[i]);
    }
    return EXIT_SUCCESS;
}

const command command_keygen = {
    .name = "keygen",
    .operands = "NAME...",
    .summary = "Make keys that encrypt the links between sensors and a dashboard",
    .details = "Writes NAME.key and NAME.pub. A sensor's key is good only for the --sensor of its "
               "name.\n\n"
               "  roomtail keygen site hall\n"
               "  roomtail dashboard --listen tcp://0.0.0.0:5571 --key site.key --allow hall.pub\n"
               "  roomtail live --channel 36 --sensor hall --publish-to tcp://server:5571 \\\n"
               "      --key hall.key --dashboard-key site.pub",
    .rank = 95,
    .run = run,
};
