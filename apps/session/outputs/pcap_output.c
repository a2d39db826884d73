/* --pcap: the decoded frames, for Wireshark. Whatever befalls them, the measurement goes on. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/pcap_writer.h>

#include "interrupt.h"
#include "session/output.h"

static const char *path;

static const option options[] = {
    {"pcap", OPTION_TEXT, 0, "FILE",
     "Decode every frame in full, and write it for Wireshark; - or a FIFO for a live view. They "
     "hold other people's traffic",
     0, 0},
    {0},
};

typedef struct {
    const output_context *context;
    roomtail_pcap_writer *writer;
    uint64_t dropped;
    bool ended;
} packets;

static bool prepare(session_options *given)
{
    if (!path)
        return true;
    given->monitor.receiver.decode_all = true;
    given->stdout_taken = strcmp(path, "-") == 0;
    if (given->stdout_taken && given->json)
        say("--pcap - and --json both need stdout; give --pcap a file or a FIFO");
    return !(given->stdout_taken && given->json);
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    if (!path)
        return ROOMTAIL_OK;
    if (context->options->from_log)
        return fail(error, ROOMTAIL_BAD_SETTING, "a log holds no frames for --pcap");
    static packets self;
    roomtail_pcap_settings settings;
    roomtail_pcap_writer_defaults(&settings);
    settings.real_time = context->source->real_time || context->options->speed > 0;
    settings.stop_waiting = interrupted;
    self = (packets){context, .writer = roomtail_pcap_writer_create(path, &settings, error)};
    struct stat file;
    if (self.writer && !settings.real_time && stat(path, &file) == 0 && S_ISFIFO(file.st_mode))
        session_notice(context->session, "%s is a FIFO, so this run waits for its reader", path);
    *state = self.writer ? &self : NULL;
    return self.writer ? ROOMTAIL_OK : error->result;
}

static roomtail_result add(void *state, const roomtail_record *record,
                           const roomtail_message *message, roomtail_error *error)
{
    (void)message, (void)error;
    roomtail_pcap_writer_add(((packets *)state)->writer, record);
    return ROOMTAIL_OK;
}

static roomtail_result report_trouble(void *state, const roomtail_buffer *buffer,
                                      roomtail_error *error)
{
    (void)buffer, (void)error;
    packets *self = state;
    session *run = self->context->session;
    roomtail_pcap_status status;
    char text[sizeof status.ending.message + 100];
    if (self->ended)
        return ROOMTAIL_OK;
    roomtail_pcap_writer_get_status(self->writer, &status);
    self->ended = status.ending.result != ROOMTAIL_OK;
    if (status.ending.result == ROOMTAIL_END && self->context->options->stdout_taken) {
        session_stop(run); /* as any command in a pipeline does */
    } else if (self->ended) {
        snprintf(text, sizeof text, "%s. The pcap ends there; the measurement goes on",
                 status.ending.message);
        if (status.ending.result != ROOMTAIL_END)
            session_warn(run, "pcap_failed", text);
        session_notice(run, "%s", text);
    } else if (status.frames_dropped > self->dropped) {
        snprintf(text, sizeof text,
                 "the pcap is not being read fast enough: %ju frames are missing from it, but not "
                 "from the measurement",
                 (uintmax_t)status.frames_dropped);
        session_warn(run, "pcap_behind", text);
        self->dropped = status.frames_dropped;
    }
    return ROOMTAIL_OK;
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    packets *self = state;
    roomtail_pcap_status status;
    roomtail_pcap_writer_finish(self->writer);
    roomtail_pcap_writer_get_status(self->writer, &status);
    char missing[80] = "";
    if (status.frames_dropped)
        snprintf(missing, sizeof missing, "; %ju more were not taken",
                 (uintmax_t)status.frames_dropped);
    session_notice(self->context->session, "wrote %ju frames to %s%s",
                   (uintmax_t)status.frames_written,
                   self->context->options->stdout_taken ? "stdout" : path, missing);
    *error = status.ending;
    return error->result == ROOMTAIL_END ? ROOMTAIL_OK : error->result;
}

static void destroy(void *state)
{
    roomtail_pcap_writer_destroy(((packets *)state)->writer);
}

const output output_pcap = {.group = {"Wireshark", options, &path},
                            .prepare = prepare,
                            .create = create,
                            .samples = report_trouble,
                            .record = add,
                            .finish = finish,
                            .destroy = destroy};
