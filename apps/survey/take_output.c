#include "survey/take_output.h"

#include "session/outputs/record_output.h"
#include "terminal/screen.h"

static struct take_output {
    take *take;
    survey_path recording;
    take_watcher watcher;
    session *session;
} current;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    summary *heard = summary_create("", context->source, &context->monitor->tracker);
    if (!heard)
        return fail(error, ROOMTAIL_NO_MEMORY, "out of memory");
    heard->from_log = context->options->from_log;
    *current.take = (take){.summary = heard, .recorded = true};
    current.session = context->session;
    *state = &current;
    return ROOMTAIL_OK;
}

static void stop_if_over(const struct take_output *self)
{
    if (self->watcher.is_over && self->watcher.is_over(self->watcher.user))
        session_stop(self->session);
}

static roomtail_result gather(void *state, const roomtail_record *record,
                              const roomtail_message *message, roomtail_error *error)
{
    const struct take_output *self = state;
    const roomtail_status *status = record->status;
    if (!record->estimate && !status)
        return ROOMTAIL_OK;
    if (!take_add(self->take, record, message->json))
        return fail(error, ROOMTAIL_NO_MEMORY, "out of memory");
    for (int n = 0; status && n < status->warning_count; n++)
        if (strncmp(status->warnings[n].code, "recording_", strlen("recording_")) == 0)
            self->take->recorded = false;
    if (status && !status->final && self->watcher.round) {
        self->watcher.round(self->watcher.user, self->take->summary, status);
        stop_if_over(self);
    }
    return ROOMTAIL_OK;
}

static void look_up(void *state, double share_done)
{
    const struct take_output *self = state;
    if (!self->watcher.round)
        progress_line("survey", share_done);
    stop_if_over(self);
}

static bool pass_on(void *state, const char *text)
{
    const struct take_output *self = state;
    progress_line(NULL, NAN);
    if (self->watcher.notice)
        self->watcher.notice(self->watcher.user, text);
    return false;
}

static void destroy(void *state)
{
    ((const struct take_output *)state)->take->recorded &= !record_has_failed();
    progress_line(NULL, NAN);
}

static const output output_take = {
    .create = create, .record = gather, .progress = look_up, .notice = pass_on, .destroy = destroy};

void take_output_choose(session_options *options)
{
    static const output *const chosen[] = {&output_record, &output_take, NULL};
    options->outputs = chosen;
    options->repeats = true; /* which keeps --record and its kin out of the flags */
}

void take_output_prepare(take *into, survey_path recording, take_watcher watcher)
{
    *into = (take){0};
    current = (struct take_output){.take = into, .recording = recording, .watcher = watcher};
    record_frames_as(current.recording.text);
}
