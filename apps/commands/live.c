/* roomtail live: the measurement, from a radio. */
#include <math.h>
#include <stdlib.h>

#include <roomtail/channel.h>

#include "session/radio_flags.h"
#include "session/session.h"
#include "session/tuning.h"

static const option centre_options[] = {
    {"center-freq", OPTION_NUMBER, offsetof(roomtail_usrp_settings, frequency_hz), "HZ",
     "Where to tune the radio (default: midway between the outer channels)", 10e6, 1e12},
    {0},
};

static void explain_silence(void *user, const roomtail_source_info *source, uint64_t frames)
{
    (void)user;
    if (frames == 0)
        say("%s; `roomtail scan` lists the channels that carry OFDM frames",
            source->frequency_hz < 3e9 ? "at 2.4 GHz most beacons are 802.11b, which cannot be used"
                                       : "check the antenna and the channel");
}

/* Centres the stream on the channels, and makes it wide enough for them. */
static void cover(roomtail_usrp_settings *radio, const tuning *tuned)
{
    double low_hz = tuned->frequencies_hz[0], high_hz = tuned->frequencies_hz[tuned->count - 1];
    if (isnan(radio->frequency_hz))
        radio->frequency_hz = (low_hz + high_hz) / 2;
    radio->span_hz = ROOMTAIL_CHANNEL_WIDTH_HZ +
                     2 * fmax(high_hz - radio->frequency_hz, radio->frequency_hz - low_hz);
}

static int run(const command *self, int argc, char **argv)
{
    tuning tuned = {0};
    roomtail_usrp_settings radio;
    roomtail_usrp_defaults(&radio);
    session_options options;
    session_defaults(&options);
    options.publish_by_default = true;
    options.explain_silence = explain_silence;
    const option_group groups[] = {{"What to measure", tuning_options, &tuned},
                                   {"The radio", radio_options, &radio},
                                   {"Off-centre channels", centre_options, &radio},
                                   {0}};
    int status = session_parse(self, &options, groups, argc, argv, 0, 0);
    if (status != OPTIONS_GO_ON)
        return status;
    if (!tuning_resolve(&tuned, ROOMTAIL_MAX_CHANNELS))
        return EXIT_USAGE;
    if (tuned.count == 0) {
        say("live needs --channel or --freq; `roomtail scan` lists the channels in use");
        return EXIT_USAGE;
    }
    cover(&radio, &tuned);
    if (radio.span_hz > ROOMTAIL_MAX_RATE_HZ) {
        say("these channels span %g MHz, and one stream covers %g MHz at most", radio.span_hz / 1e6,
            ROOMTAIL_MAX_RATE_HZ / 1e6);
        return EXIT_USAGE;
    }
    const roomtail_tracker_settings *judge = &options.monitor.tracker;
    if (isnan(radio.gain_db) && !isnan(judge->full_scale_dbm)) {
        say("--full-scale-dbm holds at one gain only; give the --gain that it was measured at");
        return EXIT_USAGE;
    }

    roomtail_error error;
    roomtail_source *source = radio_open(&radio, &error);
    if (!source)
        return exit_for(&error);
    const roomtail_source_info *info = roomtail_source_get_info(source);
    if (isnan(radio.gain_db))
        say("picked a gain of %g dB%s", info->gain_db,
            isnan(judge->noise_figure_db) ? "" : "; --noise-figure must be the one at that gain");
    status = tuning_place(&tuned, info->frequency_hz, info->rate_hz, &options.monitor)
                 ? session_run(&options, source)
                 : EXIT_USAGE;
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
               "  roomtail live --channel 36 --args driver=hackrf\n"
               "  roomtail live --band 6 --channel 5 --args addr=192.168.10.2",
    .rank = 10,
    .run = run,
};
