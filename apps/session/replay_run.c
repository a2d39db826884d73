#include "session/replay_run.h"

#include <math.h>
#include <signal.h>

#include <roomtail/channel.h>
#include <roomtail/csi.h>
#include <roomtail/log.h>

#include "session/misreading.h"

#define AT(field) OPTION_AT(replay, field)

const option recording_options[] = {
    {"format", AT(playback.format), "TYPE",
     "ci16, cf32, ci8, cu8 or any SigMF datatype, if the file or its name does not say"},
    {"rate", AT(playback.rate_hz), "HZ", "The sample rate, if the file does not say", 0, 1e12},
    {"center-freq", AT(playback.frequency_hz), "HZ",
     "Where the radio was tuned, if the file does not say", 10e6, 1e12},
    {"swap-iq", AT(playback.swap_iq), NULL, "Exchange I and Q, which mirrors the spectrum"},
    {"iq-skew", AT(playback.iq_skew), "SAMPLES",
     "By which Q is late, or I if negative (default: found in a file, 0 in a pipe)", -4, 4},
    {"input-channel", AT(playback.channel), "N",
     "Which of a file's channels (antennas) to read, from 0", 0, 65535},
    {"input-channels", AT(playback.channel_count), "COUNT",
     "How many channels a file holds by turns, if it does not say", 1, 256},
    {"variable", AT(playback.variable), "NAME",
     "Which variable of a MAT-file to read (default: the largest that holds I and Q)"},
    {"start", AT(playback.start_s), "SECONDS", "Pass over this much of it", 0, 1e6},
    {"skip-bytes", AT(playback.skip_bytes), "COUNT",
     "Pass over this many bytes more: an unknown header, or part of a sample", 0, 1e9},
    {"bits", AT(playback.bits), "N",
     "The converter's bits, if it fills only the low ones of each word: 12 for a Pluto", 8, 32},
    {"float-scale", AT(playback.full_scale), "VALUE",
     "The float that stands for full scale (default: 1 if the samples fit, else unknown)", 1e-300,
     1e300},
    {"subcarriers", AT(subcarriers), "LIST",
     "The .npy holds a Wi-Fi card's channel estimates, of these subcarriers: -28..-1,1..28"},
    {"subcarrier-spacing", AT(spacing_hz), "HZ",
     "Between those numbers (default 312.5k; 78.125k for 802.11ax)", 1, 1e9},
    {"frame-rate", AT(frame_rate_hz), "HZ", "At which the card logged them (default 100)", 1e-3,
     1e6},
    {0},
};

static void explain_silence(void *user, const roomtail_source_info *source,
                            const decode_tally *heard)
{
    const replay *self = user;
    reading given = {.path = self->path,
                     .playback = self->playback,
                     .offset_hz = self->session.monitor.offsets_hz[0]};
    if (explain_misreading(given, source, heard) || heard->too_quiet)
        return;
    if (heard->interference.text[0] && decode_tally_is_poor(heard))
        say("few frames or none decode. %s", heard->interference.text);
    else if (heard->frames == 0)
        say("if it should hold some, check --format, --rate, --swap-iq and --channel");
    else if (heard->good_fcs == 0 && heard->failed > heard->frames)
        say("most preambles gave no frame, and no checksum was good. Unless the signal is faint, "
            "check the exact --rate, and where the radio was tuned");
}

static bool tune(replay *self, roomtail_source *source)
{
    const roomtail_source_info *info = roomtail_source_get_info(source);
    double centre_hz = info->frequency_hz;
    if (self->tuning.count > 0 && isnan(centre_hz))
        return complain(
            "%s does not say where the radio was tuned, so the channel cannot be found in it; give "
            "--center-freq",
            info->description);
    return tuning_place(&self->tuning, centre_hz, info->rate_hz, &self->session.monitor);
}

/* Moves the channels onto a network that lies off their centres. Where no Wi-Fi channel lies there
 * but one does near by, it is the radio that was not where the file says: the centre is returned
 * that makes it so. Else NaN. */
static double follow_mistuning(replay *self, roomtail_source *source)
{
    const double beacon_interval_s = 0.11, step_hz = 1e3, half_occupied_hz = 9e6;
    const roomtail_source_info *info = roomtail_source_get_info(source);
    roomtail_monitor_settings *monitor = &self->session.monitor;
    double first_hz = monitor->offsets_hz[0], reach_hz = info->rate_hz / 2 - half_occupied_hz;
    double off_hz =
        self->playback.follow ? 0 : reading_find_mistuning_hz(source, first_hz, beacon_interval_s);
    if (off_hz == 0)
        return NAN;
    double assumed_hz = info->frequency_hz + first_hz, found_hz = assumed_hz + off_hz;
    int number = roomtail_channel_number(round(found_hz / 1e6) * 1e6, NULL);
    bool on_grid = number && fabs(found_hz - round(found_hz / 1e6) * 1e6) < 0.3e6;
    double true_hz = on_grid                                     ? round(found_hz / 1e6) * 1e6
                     : roomtail_channel_number(assumed_hz, NULL) ? assumed_hz
                                                                 : found_hz;
    say("the network lies %+.2f MHz from the centre of the channel that was assumed, and is "
        "measured there",
        off_hz / 1e6);
    off_hz = on_grid ? true_hz - assumed_hz : round(off_hz / step_hz) * step_hz;
    for (int c = 0; c < monitor->channel_count; c++)
        monitor->offsets_hz[c] = fmax(fmin(monitor->offsets_hz[c] + off_hz, reach_hz), -reach_hz);
    return true_hz - monitor->offsets_hz[0];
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

static int replay_estimates(replay *self)
{
    const roomtail_playback_settings *given = &self->playback;
    if (given->loop || given->follow || given->start_s > 0)
        return misuse(
            "--loop, --follow and --start are for samples; cut channel estimates with NumPy");
    roomtail_csi_settings settings;
    roomtail_csi_defaults(&settings);
    settings.subcarriers = self->subcarriers;
    settings.spacing_hz = self->spacing_hz > 0 ? self->spacing_hz : settings.spacing_hz;
    settings.frame_rate_hz = self->frame_rate_hz > 0 ? self->frame_rate_hz : settings.frame_rate_hz;
    settings.frequency_hz =
        self->tuning.count ? self->tuning.frequencies_hz[0] : given->frequency_hz;
    settings.swap_iq = given->swap_iq;
    roomtail_error error;
    roomtail_monitor_settings suited = self->session.monitor;
    roomtail_source *source = roomtail_csi_create(self->path, &settings, &suited, &error);
    if (!source)
        return exit_for(&error);
    session_inherit(&self->session, &suited);
    self->session.sampleless = "a file of channel estimates";
    int status = session_run(&self->session, source);
    roomtail_source_destroy(source);
    return status;
}

static void on_bus_error(int number, siginfo_t *info, void *context)
{
    (void)context;
    if (!roomtail_playback_rescue(info->si_addr)) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

int replay_run(replay *self, const char *path)
{
    self->path = path;
    if (roomtail_log_recognise(self->path))
        return replay_log(self);
    self->session.speed = self->realtime;
    if (self->subcarriers || roomtail_csi_recognise(self->path))
        return replay_estimates(self);
    if (self->tuning.count == 1)
        self->playback.wifi_channel_hz = self->tuning.frequencies_hz[0];
    struct sigaction rescue = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO};
    self->playback.mapped = sigaction(SIGBUS, &rescue, NULL) == 0;
    self->session.explain_silence = explain_silence;
    self->session.user = self;

    roomtail_error error;
    roomtail_source *source = roomtail_playback_create(self->path, &self->playback, &error);
    if (!source)
        return exit_for(&error);
    roomtail_monitor_settings recorded = self->session.monitor;
    if (roomtail_playback_recall(source, &recorded))
        session_inherit(&self->session, &recorded);
    bool tuned = tune(self, source);
    double centre_hz = tuned ? follow_mistuning(self, source) : NAN;
    if (fabs(centre_hz - roomtail_source_get_info(source)->frequency_hz) > 1e3) {
        roomtail_source_destroy(source);
        self->playback.frequency_hz = centre_hz;
        if (!(source = roomtail_playback_create(self->path, &self->playback, &error)))
            return exit_for(&error);
    }
    int status = tuned ? session_run(&self->session, source) : EXIT_USAGE;
    roomtail_source_destroy(source);
    return status;
}
