/* --record: the samples as SigMF. Whatever befalls the recording, the measurement goes on. */
#include <math.h>
#include <stdio.h>

#include <roomtail/recorder.h>

#include "phrases.h"
#include "session/output.h"

/* A source that can wait needs only enough to keep the disk busy. */
static const double PATIENT_BUFFER_BYTES = 8e6;

typedef struct {
    const char *name;
    bool frames_only, annotate, overwrite;
    double max_bytes, max_duration_s, buffer_bytes;
    bool by_command, failed;
} record_flags;

static record_flags flags = {.max_bytes = INFINITY, .max_duration_s = INFINITY};

#define AT(field) OPTION_AT(record_flags, field)

static const option options[] = {
    {"record", AT(name), "NAME",
     "Write the samples to NAME.sigmf-data and .sigmf-meta: 80 MB a second at 20 MS/s. They hold "
     "other people's traffic"},
    {"record-frames-only", AT(frames_only), NULL,
     "Keep only the frames, each with 100 us of the air before it"},
    {"record-annotate", AT(annotate), NULL, "Mark each frame with a SigMF annotation"},
    {"record-size", AT(max_bytes), "BYTES",
     "End the recording at this size, such as 2G. The measurement goes on", 4, 1e15},
    {"record-duration", AT(max_duration_s), "SECONDS",
     "End the recording after this much stream time", 1e-6, 1e9},
    {"record-buffer", AT(buffer_bytes), "BYTES", "Held while the disk is busy (default 128M)", 1e6,
     4e9},
    {"overwrite", AT(overwrite), NULL, "Replace a recording of that name"},
    {0},
};

void record_frames_as(const char *name)
{
    flags.name = name;
    flags.frames_only = flags.by_command = true;
    flags.failed = false;
}

bool record_has_failed(void)
{
    return flags.failed;
}

/* A command's own recording is an extra, without which the figures still count. */
static roomtail_result forgive(session *run, const roomtail_error *error, bool said)
{
    flags.failed = true;
    if (flags.by_command && !said)
        session_notice(run, "%s. The figures are kept without it", error->message);
    return flags.by_command ? ROOMTAIL_OK : error->result;
}

typedef struct {
    session *session;
    double rate_hz, sample_bytes;
    roomtail_recorder *recorder;
    uint64_t dropped;
    bool ended;
} recording;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    if (!flags.name) {
        bool stray = flags.frames_only || flags.annotate || isfinite(flags.max_bytes) ||
                     isfinite(flags.max_duration_s);
        return stray ? fail(error, ROOMTAIL_BAD_SETTING,
                            "the --record-... options need --record NAME")
                     : ROOMTAIL_OK;
    }
    if (context->options->sampleless && flags.by_command)
        return ROOMTAIL_OK;
    if (context->options->sampleless)
        return fail(error, ROOMTAIL_BAD_SETTING, "%s holds no samples for --record",
                    context->options->sampleless);
    static recording self;
    const roomtail_source_info *source = context->source;
    char description[512];
    snprintf(description, sizeof description, "roomtail %s on %s%s%s", context->options->command,
             context->options->sensor, source->real_time ? "" : ", from ",
             source->real_time ? "" : source->description);
    roomtail_recorder_settings settings;
    roomtail_recorder_defaults(&settings);
    settings.rate_hz = source->rate_hz;
    settings.description = description;
    settings.hardware = source->real_time ? source->description : NULL;
    settings.monitor = context->monitor;
    settings.overwrite = flags.overwrite;
    settings.floats = source->wide;
    settings.unscaled = source->unscaled;
    settings.real_time = source->real_time;
    settings.frames_only = flags.frames_only;
    settings.annotate = flags.annotate;
    settings.max_bytes = flags.max_bytes;
    settings.max_duration_s = flags.max_duration_s;
    if (flags.buffer_bytes > 0)
        settings.buffer_bytes = flags.buffer_bytes;
    else if (!source->real_time)
        settings.buffer_bytes = PATIENT_BUFFER_BYTES;
    self = (recording){.session = context->session,
                       .rate_hz = source->rate_hz,
                       .sample_bytes = source->wide ? 8 : 4,
                       .recorder = roomtail_recorder_create(flags.name, &settings, error)};
    *state = self.recorder ? &self : NULL;
    return self.recorder ? ROOMTAIL_OK : forgive(context->session, error, false);
}

static void report_trouble(recording *self, const roomtail_recorder_status *status)
{
    if (status->samples_dropped > self->dropped)
        session_warn(
            self->session, "recording_behind",
            phrase_of("the disk is too slow: %.3g s are missing from the recording, but not from "
                      "the measurement. Use a faster disk, or --record-frames-only",
                      (double)status->samples_dropped / self->rate_hz)
                .text);
    self->dropped = status->samples_dropped;
    self->ended = status->ending.result != ROOMTAIL_OK;
    if (self->ended)
        session_lose_file(self->session, "recording_failed", "recording", &status->ending);
}

static void write_samples(void *state, const roomtail_buffer *buffer)
{
    recording *self = state;
    if (self->ended)
        return;
    roomtail_recorder_status status;
    roomtail_recorder_write(self->recorder, buffer);
    roomtail_recorder_get_status(self->recorder, &status);
    report_trouble(self, &status);
}

static void add_frame(void *state, const roomtail_record *record, const roomtail_message *message)
{
    (void)message;
    if (record->frame)
        roomtail_recorder_add_frame(((recording *)state)->recorder, record->frame);
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    recording *self = state;
    roomtail_recorder_status status;
    if (session_broke_off(self->session))
        roomtail_recorder_keep_earlier(self->recorder);
    roomtail_result result = roomtail_recorder_finish(self->recorder, error);
    roomtail_recorder_get_status(self->recorder, &status);
    double samples = (double)status.samples_written;
    if (samples == 0 && !flags.by_command)
        session_notice(self->session, "nothing was recorded, so %s is not written", flags.name);
    else if (!flags.by_command && (result == ROOMTAIL_OK || !flags.overwrite))
        session_notice(self->session, "recorded %.3g s (%.1f MB) as %s", samples / self->rate_hz,
                       self->sample_bytes * samples / 1e6, flags.name);
    if (status.samples_dropped)
        session_notice(self->session, "the disk was too slow for %ju samples, which are missing",
                       (uintmax_t)status.samples_dropped);
    return result == ROOMTAIL_OK ? result : forgive(self->session, error, self->ended);
}

static void destroy(void *state)
{
    roomtail_recorder_destroy(((recording *)state)->recorder);
}

const output output_record = {.group = {"Recording", options, &flags},
                              .create = create,
                              .samples = write_samples,
                              .record = add_frame,
                              .finish = finish,
                              .destroy = destroy};
