/* --http: a measuring command serves the dashboard itself. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "dashboard/server.h"
#include "interrupt.h"
#include "session/output.h"

typedef struct {
    const char *where;
    text_list names;
    double linger_s;
} http_flags;

static http_flags flags = {.linger_s = NAN};

#define AT(field) OPTION_AT(http_flags, field)

static const option options[] = {
    {"http", AT(where), "HOST:PORT",
     "Serve the dashboard and /metrics, such as on " ADDRESS_DEFAULT},
    {"http-name", AT(names), "NAME", HTTP_NAME_HELP},
    {"http-linger", AT(linger_s), "SECONDS",
     "Keep serving this long after the stream ends (default: on a terminal and without a radio, "
     "until Ctrl-C; else 0)",
     0, 1e9},
    {0},
};

typedef struct {
    roster *site;
    http_server *server;
    double linger_s;
    bool finished;
} served;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    if (!flags.where)
        return ROOMTAIL_OK;
    served *self = *state = allocated(calloc(1, sizeof *self));
    self->site = roster_create(ROSTER_LOST_AFTER_S + context->monitor->interval_s);
    self->server = dashboard_serve(self->site, flags.where, &flags.names, error);
    if (!self->server)
        return error->result;
    bool watched = isatty(STDERR_FILENO) && !context->source->real_time;
    self->linger_s = !isnan(flags.linger_s) ? flags.linger_s : watched ? INFINITY : 0;
    session_notice(context->session, "%s", dashboard_greeting(self->server).text);
    return ROOMTAIL_OK;
}

static void show(void *state, const roomtail_record *record, const roomtail_message *message)
{
    (void)record;
    if (message)
        roster_accept(((served *)state)->site, message->json, strlen(message->json), NULL,
                      wall_s());
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    (void)error;
    ((served *)state)->finished = true;
    return ROOMTAIL_OK;
}

/* It lingers here, and not in `finish`, so that the other outputs are closed by then. */
static void destroy(void *state)
{
    served *self = state;
    if (self->finished && self->linger_s > 0 && !interrupted()) {
        say("the stream has ended; its result stays at %s. Ctrl-C quits",
            http_server_address(self->server)->url);
        for (double until_s = wall_s() + self->linger_s; wall_s() < until_s && !interrupted();)
            nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
    }
    http_server_destroy(self->server);
    roster_destroy(self->site);
    free(self);
}

const output output_http = {.group = {"Dashboard", options, &flags},
                            .create = create,
                            .record = show,
                            .finish = finish,
                            .destroy = destroy};
