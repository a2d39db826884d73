/* --csv, --pcap and --csi: files that grow. Whatever befalls them, the measurement goes on. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/writer.h>

#include "interrupt.h"
#include "phrases.h"
#include "session/output.h"

typedef struct {
    const char *path;
    roomtail_writer_format format;
    const char *flag, *noun, *items;
    const output_context *context;
    roomtail_writer *writer; /* a command that repeats keeps it for the next session */
    uint64_t dropped;
    bool ended;
} growing_file;

static growing_file csv = {NULL, ROOMTAIL_WRITER_CSV, "csv", "table", .items = "rows"},
                    pcap = {NULL, ROOMTAIL_WRITER_PCAP, "pcap", "pcap", .items = "frames"},
                    csi = {NULL, ROOMTAIL_WRITER_CSI, "csi", "array", .items = "channel estimates"};

static const option csv_options[] = {
    {"csv", .kind = OPTION_TEXT, 0, "FILE", "Write every estimate as a row, for a spreadsheet"},
    {0},
};

static const option pcap_options[] = {
    {"pcap", .kind = OPTION_TEXT, 0, "FILE",
     "Decode every frame in full, and write it for Wireshark; - or a FIFO for a live view. They "
     "hold other people's traffic"},
    {0},
};

static const option csi_options[] = {
    {"csi", .kind = OPTION_TEXT, 0, "FILE.npy",
     "Write each frame's channel estimate, for NumPy and for replay. It holds no payloads"},
    {0},
};

static bool wants_stdout(const growing_file *self)
{
    return self->path && strcmp(self->path, "-") == 0;
}

static void prepare(session_options *given)
{
    given->monitor.receiver.decode_all |= pcap.path != NULL;
    given->stdout_taken = wants_stdout(&pcap) || wants_stdout(&csv);
    if (wants_stdout(&pcap) + wants_stdout(&csv) + given->json < 2)
        return;
    const char *flag = wants_stdout(&pcap) ? pcap.flag : csv.flag;
    usage_error("--%s - and %s both need stdout; give --%s a file or a FIFO", flag,
                given->json ? "--json" : "--csv -", flag);
}

static roomtail_result create(growing_file *self, const output_context *context, void **state,
                              roomtail_error *error)
{
    const char *lacking = self == &csv ? NULL : context->options->sampleless;
    if (!self->path)
        return ROOMTAIL_OK;
    if (lacking)
        return fail(error, ROOMTAIL_BAD_SETTING, "%s holds no frames for --%s", lacking,
                    self->flag);
    roomtail_writer_settings settings;
    roomtail_writer_defaults(&settings, self->format);
    settings.real_time = context->source->real_time || context->options->speed > 0;
    settings.stop_waiting = interrupted;
    settings.monitor = context->monitor;
    self->context = context;
    if (!self->writer && !(self->writer = roomtail_writer_create(self->path, &settings, error)))
        return error->result;
    struct stat file;
    if (!settings.real_time && stat(self->path, &file) == 0 && S_ISFIFO(file.st_mode))
        session_notice(context->session, "%s is a FIFO, so this run waits for its reader",
                       self->path);
    *state = self;
    return ROOMTAIL_OK;
}

static void add(void *state, const roomtail_record *record, const roomtail_message *message)
{
    roomtail_writer_add(((growing_file *)state)->writer, record, message);
}

static void report_trouble(void *state, const roomtail_buffer *buffer)
{
    (void)buffer;
    growing_file *self = state;
    session *run = self->context->session;
    roomtail_writer_status status;
    if (self->ended)
        return;
    roomtail_writer_get_status(self->writer, &status);
    self->ended = status.ending.result != ROOMTAIL_OK;
    if (status.ending.result == ROOMTAIL_END && wants_stdout(self))
        session_stop(run); /* as any command in a pipeline does */
    else if (self->ended)
        session_lose_file(run, phrase_of("%s_failed", self->flag).text, self->noun, &status.ending);
    else if (status.dropped > self->dropped)
        session_warn(run, phrase_of("%s_behind", self->flag).text,
                     phrase_of("the %s is not being read fast enough: %ju %s are missing from it, "
                               "but not from the measurement",
                               self->noun, (uintmax_t)status.dropped, self->items)
                         .text);
    self->dropped = status.dropped;
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    growing_file *self = state;
    roomtail_writer_status status;
    roomtail_writer_flush(self->writer);
    roomtail_writer_get_status(self->writer, &status);
    char missing[80] = "";
    if (status.dropped)
        snprintf(missing, sizeof missing, "; %ju more were not taken", (uintmax_t)status.dropped);
    if (self != &csv || status.dropped)
        session_notice(self->context->session, "wrote %ju %s to %s%s", (uintmax_t)status.written,
                       self->items, wants_stdout(self) ? "stdout" : self->path, missing);
    *error = status.ending;
    return error->result == ROOMTAIL_END ? ROOMTAIL_OK : error->result;
}

static void destroy(void *state)
{
    growing_file *self = state;
    roomtail_writer_status status;
    roomtail_writer_get_status(self->writer, &status);
    if (self->context->options->repeats && status.written)
        return;
    roomtail_writer_destroy(self->writer);
    self->writer = NULL;
}

#define DEFINE_OUTPUT(name, title)                                                    \
    static roomtail_result create_##name(const output_context *context, void **state, \
                                         roomtail_error *error)                       \
    {                                                                                 \
        return create(&(name), context, state, error);                                \
    }                                                                                 \
    const output output_##name = {.group = {title, name##_options, &(name).path},     \
                                  .repeatable = &(name) == &csv,                      \
                                  .prepare = prepare,                                 \
                                  .create = create_##name,                            \
                                  .samples = report_trouble,                          \
                                  .record = add,                                      \
                                  .finish = finish,                                   \
                                  .destroy = destroy}

DEFINE_OUTPUT(csv, "Spreadsheet");
DEFINE_OUTPUT(pcap, "Wireshark");
DEFINE_OUTPUT(csi, "Channel estimates");
