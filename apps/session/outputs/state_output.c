/* --state: the room is kept in a folder, across restarts and power cuts. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"
#include "phrases.h"
#include "session/output.h"

/* Saves start this far apart and thin out, so that a first room is kept soon and a flash card
 * lasts. */
static const double FIRST_SAVE_S = 1, LONGEST_UNSAVED_S = 600;

/* Long enough for an operator to see that the room was started afresh. */
static const double SET_ASIDE_WARNING_S = 24 * 3600;

enum {
    LONGEST_FILE = 8 << 20,
};

static const char *folder;

static const option options[] = {
    {"state", .kind = OPTION_TEXT, 0, "DIR", "Keep the room in this folder, across restarts"},
    {0},
};

typedef struct {
    session *session;
    roomtail_pool *pool;
    int lock;
    char path[PATH_MAX];
    phrase owner;
    double saved_s, wait_s;

    /* A slow card must not hold up the samples, so a thread writes. */
    pthread_t writer;
    bool writing;
    atomic_bool written;
    char *text;
    roomtail_error failure;
} kept_room;

/* Recordings of one sensor have many names, and so count as one radio. */
static phrase name_owner(const output_context *context)
{
    const roomtail_monitor_settings *monitor = context->monitor;
    const session_turns *turns = &context->options->turns;
    phrase owner = phrase_of("%s on", context->source->real_time ? context->source->description
                                                                 : "a recording");
    for (int n = 0; n < (turns->count ? turns->count : monitor->channel_count); n++) {
        double hz = turns->count ? turns->frequencies_hz[n]
                                 : context->source->frequency_hz + monitor->offsets_hz[n];
        phrase_add(&owner, isnan(hz) ? " an unknown channel" : " %.0f MHz", hz / 1e6);
    }
    return owner;
}

static roomtail_result set_aside(kept_room *self, const char *why, roomtail_error *error)
{
    char aside[PATH_MAX + 48];
    int number = 0;
    do
        snprintf(aside, sizeof aside, "%s.aside-%d", self->path, ++number);
    while (access(aside, F_OK) == 0);
    if (rename(self->path, aside) != 0)
        return fail(error, ROOMTAIL_IO_ERROR, "cannot set %s aside: %s", self->path,
                    strerror(errno));
    session_notice(self->session, "the saved room was set aside as %s, since %s. Starting afresh",
                   aside, why);
    session_warn(
        self->session, "state_set_aside",
        phrase_of("The saved room was set aside, and is being measured afresh, since %s.", why)
            .text);
    return ROOMTAIL_OK;
}

static roomtail_result load(kept_room *self, roomtail_error *error)
{
    if (access(self->path, F_OK) != 0 && errno == ENOENT)
        return ROOMTAIL_OK;
    size_t length = 0;
    char *text = file_read(self->path, LONGEST_FILE, &length, error);
    if (!text)
        return error->result;
    roomtail_error cause;
    roomtail_result result = roomtail_pool_load(self->pool, text, length, self->owner.text, &cause);
    free(text);
    return result == ROOMTAIL_OK ? result : set_aside(self, cause.message, error);
}

static roomtail_result cannot_keep(roomtail_error *error)
{
    return fail(error, ROOMTAIL_IO_ERROR, "cannot keep the room in %s: %s", folder,
                strerror(errno));
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    if (!folder)
        return ROOMTAIL_OK;
    if (context->options->from_log)
        return fail(error, ROOMTAIL_BAD_SETTING, "--state needs samples, and a log has none");
    kept_room *self = *state = allocated(calloc(1, sizeof *self));
    *self = (kept_room){
        .session = context->session, .pool = context->monitor->pool, .wait_s = FIRST_SAVE_S};
    self->owner = name_owner(context);
    snprintf(self->path, sizeof self->path, "%s/room.json", folder);
    bool there = mkdir(folder, 0777) == 0 || errno == EEXIST;
    self->lock = there ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (self->lock < 0)
        return cannot_keep(error);
    if (flock(self->lock, LOCK_EX | LOCK_NB) != 0)
        return fail(error, ROOMTAIL_IO_ERROR,
                    "another roomtail keeps its room in %s; give each its own --state", folder);
    if (access(folder, W_OK) != 0) { /* as after a card has gone read-only: measuring still helps */
        cannot_keep(&self->failure);
        session_notice(self->session, "%s", self->failure.message);
        session_warn(self->session, "state_unsaved", self->failure.message);
    }
    return load(self, error);
}

static void *write_text(void *state)
{
    kept_room *self = state;
    self->failure = (roomtail_error){0};
    if (self->text)
        file_save(self->path, self->text, strlen(self->text), &self->failure);
    else
        fail(&self->failure, ROOMTAIL_NO_MEMORY, "out of memory while saving the room");
    free(self->text);
    self->text = NULL;
    self->written = true;
    return NULL;
}

static void await_writer(kept_room *self)
{
    if (self->writing)
        pthread_join(self->writer, NULL);
    self->writing = false;
}

static void note_round(void *state, const roomtail_record *record, const roomtail_message *message)
{
    (void)message;
    kept_room *self = state;
    if (record->status && record->status->stream_s > SET_ASIDE_WARNING_S)
        session_warn(self->session, "state_set_aside", NULL);
    if (record->room && !self->writing && record->room->stream_s - self->saved_s >= self->wait_s) {
        self->saved_s = record->room->stream_s;
        self->wait_s = fmin(2 * self->wait_s, LONGEST_UNSAVED_S);
        self->written = false;
        self->text = roomtail_pool_save(self->pool, self->owner.text);
        self->writing = pthread_create(&self->writer, NULL, write_text, self) == 0;
        if (!self->writing)
            write_text(self);
    }
}

/* A save that fails leaves the last one, and the measurement goes on. */
static void check_writer(void *state, double share_done)
{
    (void)share_done;
    kept_room *self = state;
    if (!self->written)
        return;
    await_writer(self);
    self->written = false;
    session_warn(self->session, "state_unsaved",
                 self->failure.result == ROOMTAIL_OK ? NULL : self->failure.message);
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    kept_room *self = state;
    await_writer(self);
    self->text = roomtail_pool_save(self->pool, self->owner.text);
    write_text(self);
    *error = self->failure;
    return self->failure.result;
}

static void destroy(void *state)
{
    kept_room *self = state;
    await_writer(self);
    if (self->lock >= 0)
        close(self->lock);
    free(self);
}

const output output_state = {.group = {"A fixed sensor's state", options, (void *)&folder},
                             .create = create,
                             .record = note_round,
                             .progress = check_writer,
                             .finish = finish,
                             .destroy = destroy};
