/* roomtail replay: the measurement, from a recording. */
#include "session/replay_run.h"

#define AT(field) OPTION_AT(replay, field)

static const option pace_options[] = {
    {"realtime", AT(realtime), NULL, "Take as long as the recording did"},
    {"loop", AT(playback.loop), NULL, "Start again at the end"},
    {"follow", AT(playback.follow), NULL,
     "Keep reading a file that is being written, until it has not grown for 5 s"},
    {0},
};

static int run(const command *about, int argc, char **argv)
{
    replay self = {0};
    roomtail_playback_defaults(&self.playback);
    session_defaults(&self.session);
    const option_group groups[] = {
        {"The recording", recording_options, &self},
        {"Its pace and its end", pace_options, &self},
        {"Channels in a wider recording", tuning_options, &self.tuning},
        {0},
    };
    session_parse(about, &self.session, groups, argc, argv, 1, 1);
    tuning_resolve(&self.tuning, ROOMTAIL_MAX_CHANNELS);
    return replay_run(&self, argv[0]);
}

const command command_replay = {
    .name = "replay",
    .operands = "FILE",
    .summary = "Measure from a recording, or from stdin",
    .details =
        "FILE is SigMF (either file of the pair, its stem, or an archive), raw samples, WAV,\n"
        ".npy, .mat, .iq.tar, .sdriq, CSV or a GNU Radio metadata file; - is stdin. A recording\n"
        "made with --record brings its channels and calibration with it. A log that --json wrote\n"
        "gives its results again. Channel estimates are measured too: those that --csi wrote, or\n"
        "with --subcarriers a Wi-Fi card's, by frame, antenna and subcarrier.\n\n"
        "  roomtail replay hall.sigmf-meta\n"
        "  roomtail replay capture.ci16 --rate 20M --json\n"
        "  roomtail replay card.npy --subcarriers=-28..-1,1..28 --rssi -52\n"
        "  roomtail replay wide.cf32 --rate 40M --center-freq 5.19G --channel 36,40",
    .rank = 30,
    .run = run,
};
