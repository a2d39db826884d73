/* roomtail live: the measurement, from a radio. */
#include <stdlib.h>

#include "session/live_setup.h"

static const option turn_options[] = {
    {"dwell", OPTION_AT(live_setup, dwell_s), "SECONDS",
     "Watch the channels in turn, each for this long, and keep each one's averages", 0.05, 1e6},
    {0},
};

static int run(const command *self, int argc, char **argv)
{
    live_setup setup = {0};
    roomtail_usrp_defaults(&setup.radio);
    session_options options;
    session_defaults(&options);
    options.publish_by_default = true;
    const option_group groups[] = {{"What to measure", tuning_options, &setup.tuned},
                                   {"Channels in turn", turn_options, &setup},
                                   {"The radio", radio_options, &setup.radio},
                                   {"Off-centre channels", centre_options, &setup.radio},
                                   {0}};
    session_parse(self, &options, groups, argc, argv, 0, 0);
    live_plan(&setup, &options);
    int status = EXIT_SUCCESS;
    roomtail_source *source = live_open(&setup, &options, &status);
    if (source)
        status = session_run(&options, source);
    roomtail_source_destroy(source);
    return status;
}

const command command_live = {
    .name = "live",
    .summary = "Measure from a radio: a USRP, or any other through SoapySDR",
    .details = "Move the antenna slowly while it runs. Ctrl-C ends with the final estimates.\n\n"
               "  roomtail live --channel 36\n"
               "  roomtail live --channel 36 --ssid hall --record hall --record-frames-only\n"
               "  roomtail live --channel 36,40 --gain 45 --json\n"
               "  roomtail live --channel 36,100,149 --dwell 20 --fixed --state hall\n"
               "  roomtail live --channel 36 --args driver=hackrf\n"
               "  roomtail live --band 6 --channel 5 --args addr=192.168.10.2",
    .rank = 10,
    .run = run,
};
