/* What a session writes to stdout: a live view on a terminal, plain lines elsewhere, or JSON. */
#include <math.h>
#include <stdlib.h>

#include "interrupt.h"
#include "session/output.h"
#include "terminal/alternate_screen.h"
#include "terminal/board.h"
#include "terminal/plain_lines.h"

#define QUIET_START_S 0.3 /* a run that is over by then shows only its result */
#define REDRAW_S 0.19     /* every other call of `progress` */

typedef enum {
    MODE_LIVE,
    MODE_LINES,
    MODE_JSON,
    MODE_SILENT, /* but for the progress line */
    MODE_ASIDE,  /* another output has stdout, so the result goes to stderr */
} view_mode;

typedef struct {
    session *session;
    view_mode mode;
    double next_draw_s;
    bool unsaid[BOARD_NOTICES]; /* shown only on the alternate screen, which does not last */
    board board;
} view;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    view *self = *state = allocated(calloc(1, sizeof *self));
    (void)error;
    bool live = screen_for(stdout).terminal && !context->options->frames;
    /* A comparison is silent until it has its conclusion, which comes first. */
    self->mode = context->options->json           ? MODE_JSON
                 : context->options->repeats      ? MODE_SILENT
                 : context->options->stdout_taken ? MODE_ASIDE
                 : live                           ? MODE_LIVE
                                                  : MODE_LINES;
    self->next_draw_s = wall_s() + QUIET_START_S;
    self->board.command = context->options->command;
    self->board.source = context->source->description;
    self->session = context->session;
    self->board.has_keys = self->mode == MODE_LIVE && screen_for(stdin).terminal;
    self->board.truth = context->options->truth;
    self->board.share_done = NAN;
    return ROOMTAIL_OK;
}

static void keep_record(view *self, const roomtail_record *record)
{
    bool lines = self->mode == MODE_LINES;
    if (record->frame && lines)
        lines_frame(stdout, record->frame);
    if (record->estimate) {
        roomtail_estimate *kept = board_estimate_for(&self->board, record->estimate);
        if (lines)
            lines_estimate(stdout, record->estimate, kept);
        *kept = *record->estimate;
    }
    if (record->room) {
        if (lines)
            lines_room(stdout, record->room);
        keep_room(self->board.rooms, &self->board.room_count, record->room);
    }
    if (record->status) {
        roomtail_status *kept = board_status_for(&self->board, record->status);
        if (lines && !record->status->final)
            lines_status(stdout, record->status, kept);
        *kept = *record->status;
    }
}

static void take_record(void *state, const roomtail_record *record, const roomtail_message *message)
{
    view *self = state;
    if (!message || self->mode == MODE_SILENT)
        return;
    if (self->mode == MODE_JSON)
        puts(message->json);
    else
        keep_record(self, record);
    roomtail_error error;
    bool printed = self->mode == MODE_LINES || self->mode == MODE_JSON;
    if (printed && !session_settle(self->session, flush_stdout(&error), &error))
        self->mode = MODE_SILENT;
}

/* The picture is made whole first, and sent at once, so that it does not flicker. */
static void redraw(view *self)
{
    char *picture = NULL;
    size_t size = 0;
    screen out = screen_for(stdout);
    out.repaint = true;
    out.out = open_memstream(&picture, &size);
    if (!out.out)
        return;
    fputs("\033[H\033[K", out.out);
    board_tidy(&self->board);
    board_draw_live(&self->board, &out);
    if (out.row < out.height)
        fputs("\033[J", out.out);
    if (fclose(out.out) == 0 && terminal_take()) {
        fwrite(picture, 1, size, stdout);
        fflush(stdout);
    }
    free(picture);
}

static void take_keys(view *self)
{
    for (int key; self->board.has_keys && (key = terminal_key());)
        if (key == 'q')
            session_stop(self->session);
        else if (key == 'r')
            session_restart(self->session);
        else if (key == KEY_UP || key == KEY_DOWN)
            board_choose(&self->board, key == KEY_UP ? -1 : 1);
}

static void show_progress(void *state, double share_done)
{
    view *self = state;
    self->board.share_done = share_done;
    take_keys(self);
    if (wall_s() < self->next_draw_s)
        return;
    self->next_draw_s = wall_s() + REDRAW_S;
    if (self->mode == MODE_LIVE)
        redraw(self);
    else if (!screen_for(stdout).terminal)
        progress_line(self->board.command, share_done);
}

static bool take_notice(void *state, const char *text)
{
    view *self = state;
    unsigned place = self->board.notice_count++ % BOARD_NOTICES;
    progress_line(NULL, NAN);
    snprintf(self->board.notices[place], BOARD_NOTICE_SIZE, "%s", text);
    /* Where stderr goes to a log, the notice belongs there at once. */
    return self->unsaid[place] = terminal_is_taken() && screen_for(stderr).terminal;
}

static void leave_screen(view *self)
{
    progress_line(NULL, NAN);
    terminal_give_back();
    for (unsigned n = 0; n < BOARD_NOTICES; n++) {
        unsigned place = (self->board.notice_count + n) % BOARD_NOTICES;
        if (self->unsaid[place])
            say("%s", self->board.notices[place]);
        self->unsaid[place] = false;
    }
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    view *self = state;
    leave_screen(self);
    if (self->mode == MODE_JSON || self->mode == MODE_SILENT)
        return ROOMTAIL_OK;
    screen out = screen_for(self->mode == MODE_ASIDE ? stderr : stdout);
    if (self->mode == MODE_LINES && self->board.estimate_count > 0)
        screen_end_line(&out);
    self->board.ended = true;
    board_tidy(&self->board);
    board_draw_final(&self->board, &out);
    return flush_stdout(error);
}

static void destroy(void *state)
{
    leave_screen(state);
    free(state);
}

const output output_view = {.create = create,
                            .record = take_record,
                            .progress = show_progress,
                            .notice = take_notice,
                            .finish = finish,
                            .destroy = destroy};
