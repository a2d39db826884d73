/* The run loop: source, monitor, outputs. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <roomtail/csi.h>
#include <roomtail/log.h>
#include <roomtail/usrp.h>

#include "interrupt.h"
#include "phrases.h"
#include "session/output.h"
#include "session/roll_call.h"

static const double PROGRESS_PERIOD_S = 0.1; /* of wall time */
static const double LOAD_PERIOD_S = 0.2;     /* of stream time: many scheduler ticks long */
static const double AWAY_PERIOD_S = 1;       /* of wall time, between statuses without a radio */
static const double ROLL_CALL_S = 2;         /* by when every network in reach has named itself */

struct session {
    const session_options *options;
    roomtail_source *source; /* or, for records that are measured already: */
    roomtail_log *log;
    const roomtail_source_info *info;
    roomtail_monitor_settings settings;
    output_context context;
    roomtail_monitor *monitor;
    roomtail_formatter *formatter;
    const output *const *outputs;
    void *states[MAX_OUTPUTS];

    bool stopping;
    roomtail_result last_read; /* ROOMTAIL_END also at the end of the duration */
    roomtail_error failure;    /* the first; said last, where a live view cannot paint over it */
    decode_tally heard;
    roll_call roll;
    bool told_of_roll;
    uint64_t samples_read;
    uint64_t first_index; /* which counts as 0 */
    double stream_s;      /* at the end of the last buffer */
    int turn;
    double turned_s;
    int64_t epoch_ns;
    double away_wall_s; /* of the last status without a radio; 0 while it is there */
    double start_wall_s, progress_wall_s;
    double load, load_stream_s, load_cpu_s;
};

#define EACH_ACTIVE(self, i, method)            \
    for (int(i) = 0; (self)->outputs[i]; (i)++) \
        if ((self)->states[i] && (self)->outputs[i]->method)

bool session_settle(session *self, roomtail_result result, const roomtail_error *error)
{
    if (result == ROOMTAIL_OK || result == ROOMTAIL_AGAIN)
        return true;
    self->stopping = true;
    if (result != ROOMTAIL_END && self->failure.result == ROOMTAIL_OK)
        self->failure = *error;
    else if (result != ROOMTAIL_END)
        session_notice(self, "%s", error->message);
    return false;
}

void session_notice(session *self, const char *format, ...)
{
    char text[sizeof self->failure.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bool shown = false;
    EACH_ACTIVE (self, i, notice)
        shown |= self->outputs[i]->notice(self->states[i], text);
    if (!shown)
        say("%s", text);
}

void session_warn(session *self, const char *code, const char *text)
{
    if (self->monitor)
        roomtail_monitor_warn(self->monitor, code, text);
}

void session_lose_file(session *self, const char *code, const char *noun, const roomtail_error *why)
{
    phrase said = phrase_of("%s. The %s ends there; the measurement goes on", why->message, noun);
    if (why->result != ROOMTAIL_END)
        session_warn(self, code, said.text);
    session_notice(self, "%s", said.text);
}

void session_restart(session *self)
{
    if (self->monitor)
        roomtail_monitor_restart(self->monitor);
}

bool session_is_ending(const session *self)
{
    return self->stopping;
}

bool session_broke_off(const session *self)
{
    bool unread = self->info->total_samples && self->last_read != ROOMTAIL_END;
    return !self->info->real_time && (unread || self->last_read > ROOMTAIL_AGAIN);
}

void session_stop(session *self)
{
    self->stopping = true;
}

static void on_record(const roomtail_record *record, void *user)
{
    session *self = user;
    roomtail_error error;
    roomtail_message formatted, *message = NULL;
    decode_tally_add(&self->heard, record);
    roll_call_add(&self->roll, record);
    if (self->options->sampleless && record->status)
        self->heard.frames += record->status->frames;
    if (!record->frame || self->options->frames) {
        roomtail_result result =
            roomtail_formatter_execute(self->formatter, record, &formatted, &error);
        if (!session_settle(self, result, &error))
            return;
        message = &formatted;
    }
    EACH_ACTIVE (self, i, record)
        self->outputs[i]->record(self->states[i], record, message);
}

static double thread_cpu_s(void)
{
    struct timespec spent;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spent);
    return (double)spent.tv_sec + 1e-9 * (double)spent.tv_nsec;
}

/* This thread's time alone: it is the one that must keep up. */
static void measure_load(session *self)
{
    double cpu_s = thread_cpu_s();
    self->load = (cpu_s - self->load_cpu_s) / (self->stream_s - self->load_stream_s);
    self->load_cpu_s = cpu_s;
    self->load_stream_s = self->stream_s;
}

static void show_progress(session *self)
{
    double now_s = wall_s();
    if (now_s - self->progress_wall_s < PROGRESS_PERIOD_S)
        return;
    self->progress_wall_s = now_s;
    uint64_t total = self->info->total_samples;
    double duration_s = self->options->duration_s;
    double share = fmax(total ? (double)self->samples_read / (double)total : NAN,
                        isfinite(duration_s) ? self->stream_s / duration_s : NAN);
    EACH_ACTIVE (self, i, progress)
        self->outputs[i]->progress(self->states[i], share > 1 ? 1 : share);
}

static void keep_pace(session *self, double stream_s)
{
    /* Sleeping for each buffer would cost more than reading it. */
    static const double LEAST_SLEEP_S = 5e-3;
    double due_s = self->start_wall_s + stream_s / self->options->speed;
    while (!interrupted()) {
        double early_s = fmin(due_s - wall_s(), PROGRESS_PERIOD_S);
        if (early_s < LEAST_SLEEP_S)
            break;
        nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * early_s)}, NULL);
        show_progress(self);
    }
}

/* Where the duration ends within a gap, an empty buffer still carries the loss up to there. */
static void cut_at_duration(session *self, roomtail_buffer *buffer)
{
    double limit = round(self->options->duration_s * self->info->rate_hz);
    if (limit > (double)(buffer->index + buffer->count))
        return;
    self->stopping = true;
    self->last_read = ROOMTAIL_END;
    uint64_t end = (uint64_t)limit, beyond = buffer->index > end ? buffer->index - end : 0;
    buffer->index -= beyond;
    buffer->lost -= beyond < buffer->lost ? beyond : buffer->lost;
    buffer->count = (size_t)(end - buffer->index);
}

static void count_from_zero(session *self, roomtail_buffer *buffer)
{
    if (self->samples_read == 0) {
        self->first_index = buffer->index;
        buffer->lost = 0;
    }
    buffer->index -= self->first_index;
    if (buffer->epoch_ns)
        buffer->epoch_ns += llround(1e9 * (double)self->first_index / self->info->rate_hz);
}

static void mark_clock_step(session *self, int64_t epoch_ns)
{
    double step_s = 1e-9 * (double)(epoch_ns - self->epoch_ns);
    if (self->epoch_ns && fabs(step_s) > 1)
        session_warn(self, "clock_set",
                     phrase_of("The sensor's clock was set by %+.0f s, after %.1f s of the stream. "
                               "Earlier times are off by that much.",
                               step_s, self->stream_s)
                         .text);
    self->epoch_ns = epoch_ns;
}

/* Statuses are due by stream time, which stands still. A subscriber must still hear of the sensor.
 */
static void report_absence(session *self)
{
    if (!self->away_wall_s)
        self->away_wall_s = wall_s();
    if (wall_s() - self->away_wall_s < AWAY_PERIOD_S)
        return;
    self->away_wall_s = wall_s();
    session_warn(self, "radio_lost", "The radio is not answering: check its cable and its power.");
    roomtail_monitor_report(self->monitor);
}

static void process(session *self, roomtail_buffer *buffer)
{
    double rate_hz = self->info->rate_hz;
    if (self->options->from_zero)
        count_from_zero(self, buffer);
    cut_at_duration(self, buffer);
    mark_clock_step(self, buffer->epoch_ns);
    if (self->away_wall_s)
        session_warn(self, "radio_lost", NULL);
    self->away_wall_s = 0;
    if (self->options->speed > 0)
        keep_pace(self, (double)buffer->index / rate_hz);

    EACH_ACTIVE (self, i, samples)
        self->outputs[i]->samples(self->states[i], buffer);
    roomtail_monitor_set_load(self->monitor, self->load, self->info->backlog_share);
    roomtail_monitor_execute(self->monitor, buffer);
    if (!self->stopping)
        roomtail_csi_feed(self->source, self->monitor);

    self->samples_read += buffer->count;
    self->stream_s = (double)(buffer->index + buffer->count) / rate_hz;
    if (self->stream_s - self->load_stream_s >= LOAD_PERIOD_S)
        measure_load(self);
}

static void pass_on_notices(session *self)
{
    for (const char *text; (text = roomtail_source_next_notice(self->source));)
        session_notice(self, "%s", text);
}

/* A radio that cannot be tuned has gone, and the run ends in good order. */
static void take_turns(session *self)
{
    const session_turns *turns = &self->options->turns;
    roomtail_error error;
    if (isnan(self->turned_s))
        self->turned_s = self->stream_s;
    if (turns->count < 2 || self->stopping || self->stream_s - self->turned_s < turns->dwell_s)
        return;
    self->turn = (self->turn + 1) % turns->count;
    self->turned_s = NAN; /* the dwell starts with the next samples */
    session_settle(
        self, roomtail_usrp_tune(self->source, turns->frequencies_hz[self->turn], &error), &error);
}

static void tell_of_roll(session *self)
{
    phrase complaint = roll_call_complaint(&self->roll);
    if (complaint.text[0])
        session_notice(self, "%s", complaint.text);
    self->told_of_roll = true;
}

static void stream(session *self)
{
    roomtail_error error;
    self->start_wall_s = wall_s();
    self->load_cpu_s = thread_cpu_s();
    while (!self->stopping && !interrupted()) {
        roomtail_buffer buffer;
        self->last_read = roomtail_source_read(self->source, &buffer, &error);
        pass_on_notices(self);
        session_settle(self, self->last_read, &error);
        if (self->last_read == ROOMTAIL_OK) {
            process(self, &buffer);
            take_turns(self);
        } else if (self->info->away) {
            report_absence(self);
        }
        if (self->info->real_time && self->stream_s > ROLL_CALL_S && !self->told_of_roll)
            tell_of_roll(self);
        show_progress(self);
    }
    self->stopping = true;
    session_warn(self, "radio_lost", NULL); /* the finals are about what was measured */
    if (isnan(self->load) && self->stream_s > 0) {
        measure_load(self);
        roomtail_monitor_set_load(self->monitor, self->load, 0);
    }
    roomtail_monitor_finish(self->monitor);
}

static void on_logged(const roomtail_record *record, void *user)
{
    session *self = user;
    if (record->estimate && !roll_call_admits(&self->roll, record->estimate))
        return;
    if (record->room && record->room->stream_s > self->options->duration_s)
        return;
    if (record->status && record->status->stream_s > self->options->duration_s) {
        self->stopping = true;
    } else if (!record->estimate || record->estimate->stream_s <= self->options->duration_s) {
        self->stream_s = record->status ? record->status->stream_s : self->stream_s;
        on_record(record, self);
    }
}

static void read_log(session *self)
{
    roomtail_error error;
    while (!self->stopping && !interrupted())
        session_settle(self, roomtail_log_read(self->log, on_logged, self, &error), &error);
    for (const char *text; (text = roomtail_log_next_notice(self->log));)
        session_notice(self, "%s", text);
}

static void finish(session *self)
{
    roomtail_error error;
    EACH_ACTIVE (self, i, finish)
        session_settle(self, self->outputs[i]->finish(self->states[i], &error), &error);
}

static bool start(session *self)
{
    self->settings.receiver.rate_hz = self->info->rate_hz;
    self->settings.receiver.unscaled = self->info->unscaled;
    self->settings.parallel = true;
    self->context = (output_context){self, self->options, self->info, &self->settings};
    if (self->source) {
        pass_on_notices(self);
        self->settings.pool = roomtail_pool_create(&self->failure);
        if (self->settings.pool)
            self->monitor =
                roomtail_monitor_create(&self->settings, on_record, self, &self->failure);
        if (!self->monitor)
            return false;
    }
    self->formatter = roomtail_formatter_create(self->options->sensor, &self->failure);
    for (int i = 0; self->formatter && self->outputs[i] && !self->stopping; i++) {
        roomtail_error error;
        session_settle(self, self->outputs[i]->create(&self->context, &self->states[i], &error),
                       &error);
    }
    return self->formatter && !self->stopping;
}

/* Returns whether all went well. */
static bool run(session *self)
{
    self->outputs = self->options->outputs;
    self->roll.filters = &self->settings.tracker;
    interrupt_catch();
    bool started = start(self);
    if (started && self->source)
        stream(self);
    else if (started)
        read_log(self);
    /* A stream that fails leaves what was measured until then; a log that fails may be none. */
    if (started && (self->source || self->failure.result == ROOMTAIL_OK))
        finish(self);
    for (int i = MAX_OUTPUTS - 1; i >= 0; i--) {
        if (self->states[i] && self->outputs[i]->destroy)
            self->outputs[i]->destroy(self->states[i]);
        self->states[i] = NULL;
    }
    roomtail_formatter_destroy(self->formatter);
    roomtail_monitor_destroy(self->monitor);
    roomtail_pool_destroy(self->settings.pool);
    if (self->failure.result == ROOMTAIL_OK && self->heard.frames == 0)
        say("no Wi-Fi frames were found in %.3g s", self->stream_s);
    else if (self->failure.result == ROOMTAIL_OK)
        tell_of_roll(self);
    if (self->options->failure)
        *self->options->failure = self->failure;
    return self->failure.result == ROOMTAIL_OK;
}

int session_run(const session_options *options, roomtail_source *source)
{
    session self = {.options = options,
                    .source = source,
                    .info = roomtail_source_get_info(source),
                    .settings = options->monitor,
                    .load = NAN};
    if (!run(&self))
        return exit_for(&self.failure);
    if (options->explain_silence)
        options->explain_silence(options->user, self.info, &self.heard);
    return EXIT_SUCCESS;
}

int session_run_log(const session_options *options, const char *path, const char *sensor)
{
    if (options->given || options->frames)
        return misuse(
            "%s is a log of finished figures, so --frames and the flags for measuring and "
            "calibration cannot act on it; they need the recording",
            path);
    roomtail_source_info info = {.rate_hz = NAN, .frequency_hz = NAN, .gain_db = NAN};
    snprintf(info.description, sizeof info.description, "%.200s (log)", basename(path));
    session_options logged = *options;
    logged.from_log = true;
    logged.sampleless = "a log";
    session self = {.options = &logged, .info = &info, .settings = options->monitor};
    self.log = roomtail_log_create(path, sensor, &self.failure);
    bool good = self.log && run(&self);
    roomtail_log_destroy(self.log);
    return good ? EXIT_SUCCESS : exit_for(&self.failure);
}
