/* roomtail replay: the measurement, from a recording. */
#include <math.h>
#include <stdlib.h>

#include <roomtail/log.h>
#include <roomtail/playback.h>

#include "session/no_frames.h"
#include "session/session.h"
#include "session/tuning.h"

typedef struct {
    const char *path;
    roomtail_playback_settings playback;
    bool realtime;
    tuning tuning;
    session_options session;
} replay;

#define AT(field) offsetof(replay, field)

static const option options[] = {
    {"format", OPTION_TEXT, AT(playback.format), "TYPE",
     "ci16, cf32, ci8, cu8 or any SigMF datatype, if the file or its name does not say", 0, 0},
    {"rate", OPTION_NUMBER, AT(playback.rate_hz), "HZ", "The sample rate, if the file does not say",
     0, 1e12},
    {"center-freq", OPTION_NUMBER, AT(playback.frequency_hz), "HZ",
     "Where the radio was tuned, if the file does not say", 10e6, 1e12},
    {"swap-iq", OPTION_FLAG, AT(playback.swap_iq), NULL,
     "Exchange I and Q, which mirrors the spectrum", 0, 0},
    {"input-channel", OPTION_INTEGER, AT(playback.channel), "N",
     "Which of a file's channels (antennas) to read, from 0", 0, 65535},
    {"float-scale", OPTION_NUMBER, AT(playback.full_scale), "VALUE",
     "The float that stands for full scale (default: 1 if the samples fit, else unknown)", 1e-300,
     1e300},
    {"realtime", OPTION_FLAG, AT(realtime), NULL, "Take as long as the recording did", 0, 0},
    {"loop", OPTION_FLAG, AT(playback.loop), NULL, "Start again at the end", 0, 0},
    {"follow", OPTION_FLAG, AT(playback.follow), NULL,
     "Keep reading a file that is being written, until it has not grown for 5 s", 0, 0},
    {0},
};

static void explain_silence(void *user, const roomtail_source_info *source, uint64_t frames)
{
    const replay *self = user;
    if (!advise(self->path, &self->playback, source, self->session.monitor.offsets_hz[0]) &&
        frames == 0)
        say("if it should hold some, check --format, --rate, --swap-iq and --channel");
}

static bool tune(replay *self, roomtail_source *source)
{
    const roomtail_source_info *info = roomtail_source_get_info(source);
    double centre_hz = info->frequency_hz;
    if (self->tuning.count > 0 && isnan(centre_hz)) {
        say("%s does not say where the radio was tuned, so the channel cannot be found in it; give "
            "--center-freq",
            info->description);
        return false;
    }
    return tuning_place(&self->tuning, centre_hz, info->rate_hz, &self->session.monitor);
}

/* Without --sensor, the log's first sensor is read, and keeps its name. */
static int replay_log(replay *self)
{
    roomtail_error error;
    const char *wanted = self->session.sensor == host_name() ? NULL : self->session.sensor;
    roomtail_log *log = roomtail_log_create(self->path, wanted, &error);
    bool named = log && roomtail_log_read(log, NULL, NULL, &error) <= ROOMTAIL_END;
    self->session.sensor = named ? roomtail_log_sensor(log) : NULL;
    int status = named ? session_run_log(&self->session, self->path, wanted) : exit_for(&error);
    roomtail_log_destroy(log);
    return status;
}

static int run(const command *about, int argc, char **argv)
{
    replay self = {0};
    roomtail_playback_defaults(&self.playback);
    session_defaults(&self.session);
    const option_group groups[] = {
        {"The recording", options, &self},
        {"Channels in a wider recording", tuning_options, &self.tuning},
        {0},
    };
    int status = session_parse(about, &self.session, groups, argc, argv, 1, 1);
    if (status != OPTIONS_GO_ON)
        return status;
    if (!tuning_resolve(&self.tuning, ROOMTAIL_MAX_CHANNELS))
        return EXIT_USAGE;
    self.path = argv[0];
    if (roomtail_log_recognise(self.path))
        return replay_log(&self);
    if (self.tuning.count == 1)
        self.playback.wifi_channel_hz = self.tuning.frequencies_hz[0];
    self.session.speed = self.realtime;
    self.session.explain_silence = explain_silence;
    self.session.user = &self;

    roomtail_error error;
    roomtail_source *source = roomtail_playback_create(self.path, &self.playback, &error);
    if (!source)
        return exit_for(&error);
    roomtail_monitor_settings recorded = self.session.monitor;
    if (roomtail_playback_recall(source, &recorded))
        session_inherit(&self.session, &recorded);
    status = tune(&self, source) ? session_run(&self.session, source) : EXIT_USAGE;
    roomtail_source_destroy(source);
    return status;
}

const command command_replay = {
    .name = "replay",
    .operands = "FILE",
    .summary = "Measure from a recording, or from stdin",
    .details =
        "FILE is SigMF (either file of the pair, its stem, or an archive), raw samples, WAV, .npy\n"
        "or a GNU Radio metadata file; - is stdin. A recording made with --record brings its\n"
        "channels and calibration with it. A log that --json wrote gives its results again.\n\n"
        "  roomtail replay hall.sigmf-meta\n"
        "  roomtail replay capture.ci16 --rate 20M --json\n"
        "  roomtail replay wide.cf32 --rate 40M --center-freq 5.19G --channel 36,40",
    .rank = 30,
    .run = run,
};
