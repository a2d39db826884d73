#include "survey/visit.h"

#include "interrupt.h"
#include "phrases.h"
#include "screen.h"
#include "session/output.h"
#include "survey/stop_rule.h"

bool visit_ask_for_walk(visit *self, int id, double frequency_hz, bool provisional,
                        roomtail_error *error)
{
    const spot *where = survey_spot(self->site, id);
    if (!self->air.open)
        return fails(error, ROOMTAIL_BAD_SETTING,
                     "there is no radio; start roomtail with --channel");
    if (!where || where->deleted)
        return fails(error, ROOMTAIL_BAD_SETTING, "there is no such spot");
    pthread_mutex_lock(&self->walk_lock);
    bool idle = self->walk.phase == WALK_IDLE;
    if (idle)
        self->walk = (walk){.phase = WALK_STARTING,
                            .spot = id,
                            .frequency_hz = frequency_hz,
                            .provisional = provisional && !where->take};
    pthread_mutex_unlock(&self->walk_lock);
    if (idle)
        survey_mark_walk(self->site, id);
    return idle || fails(error, ROOMTAIL_BAD_SETTING, "a spot is being measured already");
}

void visit_recall_lost_walk(visit *self)
{
    const spot *where = survey_marked_walk(self->site);
    survey_mark_walk(self->site, 0);
    if (!where)
        return;
    pthread_mutex_lock(&self->walk_lock);
    self->walk.spot = where->id;
    snprintf(self->walk.failure, sizeof self->walk.failure,
             "the walk at %s was lost, because roomtail stopped. %s", where->name,
             where->take && where->ending != ENDING_CUT ? "Its figures are from an earlier walk"
                                                        : "Measure it again");
    say("%s", self->walk.failure);
    pthread_mutex_unlock(&self->walk_lock);
}

static void note_round(visit *self, const summary *so_far, const roomtail_status *status)
{
    int lead = take_lead(so_far);
    pthread_mutex_lock(&self->walk_lock);
    walk *now = &self->walk;
    now->phase = WALK_GOING;
    if (status->stream_s != now->stream_s || now->status_count == ROOMTAIL_MAX_CHANNELS)
        now->status_count = 0;
    now->statuses[now->status_count++] = *status;
    now->stream_s = status->stream_s;
    if (lead >= 0 && !now->enough) {
        const roomtail_estimate *estimate = &so_far->entries[lead].estimate;
        walk_progress progress = stop_rule_judge(estimate, self->within_db);
        /* The ring goes back only if the average has started anew, and not as the forecast wavers.
         */
        bool carries_on =
            now->heard && same_sender(estimate, &now->lead) && estimate->frames >= now->lead.frames;
        now->share = fmax(progress.share, carries_on ? now->share : 0);
        now->enough = progress.share == 1;
        now->ending = progress.ending;
        now->heard = true;
        now->lead = *estimate;
    }
    pthread_mutex_unlock(&self->walk_lock);
}

/* The output by which a session measures into a take. */
typedef struct {
    take *take;
    visit *walker; /* NULL for a take from a file */
    survey_path recording;
    session *session;
} taking;

static taking current;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    (void)error;
    summary *heard = summary_create("", context->source, &context->monitor->tracker);
    heard->from_log = context->options->from_log;
    *current.take = (take){.summary = heard, .recorded = true};
    current.session = context->session;
    *state = &current;
    return ROOMTAIL_OK;
}

static void show_progress(void *state, double share_done)
{
    const taking *self = state;
    visit *walker = self->walker;
    if (!walker) {
        progress_line("survey", share_done);
        return;
    }
    pthread_mutex_lock(&walker->walk_lock);
    if (walker->walk.enough || walker->walk.wish != WISH_GO_ON)
        session_stop(self->session);
    pthread_mutex_unlock(&walker->walk_lock);
}

static void gather(void *state, const roomtail_record *record, const roomtail_message *message)
{
    const taking *self = state;
    const roomtail_status *status = record->status;
    if (record->estimate || status)
        take_add(self->take, record, message->json);
    for (int n = 0; status && n < status->warning_count; n++)
        if (strncmp(status->warnings[n].code, "recording_", strlen("recording_")) == 0)
            self->take->recorded = false;
    if (status && !status->final && self->walker) {
        note_round(self->walker, self->take->summary, status);
        show_progress(state, NAN);
    }
}

/* It goes to stderr as well. */
static bool pass_on(void *state, const char *text)
{
    visit *walker = ((taking *)state)->walker;
    progress_line(NULL, NAN);
    if (walker) {
        pthread_mutex_lock(&walker->walk_lock);
        snprintf(walker->walk.notice, sizeof walker->walk.notice, "%s", text);
        pthread_mutex_unlock(&walker->walk_lock);
    }
    return false;
}

static void destroy(void *state)
{
    ((taking *)state)->take->recorded &= !record_has_failed();
    progress_line(NULL, NAN);
}

void visit_choose_outputs(session_options *options)
{
    static const output output_take = {.create = create,
                                       .record = gather,
                                       .progress = show_progress,
                                       .notice = pass_on,
                                       .destroy = destroy};
    static const output *const chosen[] = {&output_record, &output_take, NULL};
    options->outputs = chosen;
    options->repeats = true; /* which keeps --record and its kin out of the flags */
}

void visit_prepare_take(const visit *self, int number, take *into)
{
    *into = (take){0};
    current = (taking){.take = into, .recording = survey_take_path(self->site, number, "")};
    record_frames_as(current.recording.text);
}

static void measure(visit *self, const spot *where, double frequency_hz, int number, take *measured,
                    roomtail_error *error)
{
    visit_prepare_take(self, number, measured);
    current.walker = self;
    roomtail_source *source = self->air.open(self->air.user, where, frequency_hz, error);
    if (!source) {
        say("%s", error->message);
        return;
    }
    session_options options = self->options;
    options.from_zero = true;
    options.failure = error;
    /* A longer walk would forget its start. */
    if (isinf(options.duration_s))
        options.duration_s = options.monitor.tracker.memory_s;
    session_run(&options, source);
    if (self->air.close)
        self->air.close(source);
}

/* Whether the take is worth keeping. */
static bool conclude(visit *self, take *measured, const roomtail_error *error)
{
    pthread_mutex_lock(&self->walk_lock);
    walk *now = &self->walk;
    bool cut = interrupted() || error->result == ROOMTAIL_DEVICE_ERROR;
    measured->ending = now->enough              ? now->ending
                       : now->wish == WISH_KEEP ? ENDING_HAND
                       : cut                    ? ENDING_CUT
                                                : ENDING_TIME;
    bool wanted = now->wish != WISH_DISCARD;
    now->phase = WALK_SAVING;
    pthread_mutex_unlock(&self->walk_lock);
    /* That nobody was heard is a finding too, unless the listening was cut short. */
    const summary *heard = measured->summary;
    return wanted && heard && heard->status_count > 0 && (heard->entry_count > 0 || !cut);
}

static bool save(visit *self, int id, int number, take *measured, roomtail_error *error)
{
    roomtail_error cause;
    pthread_mutex_lock(&self->site_lock);
    spot changed = *survey_spot(self->site, id);
    bool saved = survey_put_take(self->site, &changed, number, measured, true, &cause);
    pthread_mutex_unlock(&self->site_lock);
    if (!saved)
        fail(error, cause.result, "the measurement could not be saved: %s", cause.message);
    else if (changed.take != number && !error->message[0])
        fail(error, ROOMTAIL_OK,
             "that walk was poorer than the one in use, which stays. To use it all the same, "
             "choose it among the spot's measurements");
    say("%s: %s", changed.name,
        changed.take != number ? error->message
        : changed.heard        ? changed.lead.verdict.headline
        : changed.fault[0]     ? changed.fault
                               : "nothing was heard");
    return saved;
}

static void end_walk(visit *self, bool saved, bool cut, roomtail_error *error)
{
    pthread_mutex_lock(&self->site_lock);
    pthread_mutex_lock(&self->walk_lock);
    walk *now = &self->walk;
    if (!saved && now->provisional && now->wish == WISH_DISCARD) {
        spot unwanted = *survey_spot(self->site, now->spot);
        unwanted.deleted = true;
        survey_put(self->site, &unwanted, error);
    }
    if (!(cut && interrupted()))
        survey_mark_walk(self->site, 0);
    now->phase = WALK_IDLE;
    now->saved = saved && !cut;
    snprintf(now->failure, sizeof now->failure, "%s", error->message);
    pthread_mutex_unlock(&self->walk_lock);
    pthread_mutex_unlock(&self->site_lock);
}

bool visit_walk(visit *self)
{
    pthread_mutex_lock(&self->walk_lock);
    int id = self->walk.phase == WALK_STARTING ? self->walk.spot : 0;
    double frequency_hz = self->walk.frequency_hz;
    pthread_mutex_unlock(&self->walk_lock);
    if (!id)
        return false;
    pthread_mutex_lock(&self->site_lock);
    spot where = *survey_spot(self->site, id);
    int number = survey_next_take(self->site);
    pthread_mutex_unlock(&self->site_lock);

    take measured;
    roomtail_error error = {0};
    measure(self, &where, frequency_hz, number, &measured, &error);
    bool saved = conclude(self, &measured, &error) && save(self, id, number, &measured, &error);
    if (!saved)
        survey_drop_take(self->site, number);
    end_walk(self, saved, measured.ending == ENDING_CUT, &error);
    take_clear(&measured);
    return true;
}
