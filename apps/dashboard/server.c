#include "dashboard/server.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <microhttpd.h>

#include "dashboard/metrics.h"
#include "dashboard/snapshot.h"
#include "interrupt.h"
#include "report/assets.h"

enum {
    MAX_STREAMS = 100, /* well under the connections, so that open pages never shut out a scrape */
    MAX_CONNECTIONS = 256,
    IDLE_TIMEOUT_S = 30, /* also frees the place of a browser that has stopped reading */
    POLL_MS = 50,
    BLOCK_BYTES = 32768,
};

static const double UPDATE_PERIOD_S = 1; /* numbers that change faster cannot be read */
static const double FAREWELL_S = 0.5;    /* the longest that stalled pages delay the end */
/* A site's metrics run to megabytes. Requests this close together share one copy. */
static const double METRICS_REUSE_S_PER_MB = 0.5;

/* One open page. Its next event is written only when the last has left, so a slow page skips
 * updates and queues nothing. */
typedef struct {
    server *owner;
    struct MHD_Connection *connection; /* NULL if this place is free */
    selection wanted;
    char *event;
    size_t size, sent;
    double due_s;
    bool suspended, last;
} stream;

struct server {
    roster *site;
    address address;
    char greeting[512];
    struct MHD_Daemon *daemon;
    pthread_t thread;
    atomic_bool stopping;
    stream streams[MAX_STREAMS];
    struct MHD_Response *metrics;
    double metrics_until_s;
};

static struct MHD_Response *with_headers(struct MHD_Response *response, const char *type)
{
    const char *const headers[][2] = {
        {"Content-Type", type},
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"X-Accel-Buffering", "no"}, /* or nginx holds events back */
        {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'"},
        {"Allow", "GET, HEAD"}};
    for (size_t i = 0; response && i < sizeof headers / sizeof headers[0]; i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    return response;
}

static enum MHD_Result send_once(struct MHD_Connection *connection, unsigned status,
                                 struct MHD_Response *response, const char *type)
{
    if (!with_headers(response, type))
        return MHD_NO;
    enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

static struct MHD_Response *constant(const char *data, size_t size)
{
    return MHD_create_response_from_buffer(size, (void *)data, MHD_RESPMEM_PERSISTENT);
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *why)
{
    return send_once(connection, status, constant(why, strlen(why)), "text/plain; charset=utf-8");
}

static enum MHD_Result send_asset(struct MHD_Connection *connection, const char *path)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    const asset *file = path[0] == '/' ? asset_find(path[1] ? path + 1 : "index.html") : NULL;
    const char *extension = file ? strrchr(file->name, '.') : NULL;
    for (size_t i = 0; extension && i < sizeof types / sizeof types[0]; i++)
        if (strcmp(extension, types[i][0]) == 0)
            return send_once(connection, MHD_HTTP_OK, constant(file->data, file->size),
                             types[i][1]);
    return refuse(connection, MHD_HTTP_NOT_FOUND, "There is only / and /metrics here.\n");
}

static void forget_metrics(server *self)
{
    if (self->metrics)
        MHD_destroy_response(self->metrics);
    self->metrics = NULL;
}

static enum MHD_Result send_metrics(server *self, struct MHD_Connection *connection)
{
    if (wall_s() >= self->metrics_until_s)
        forget_metrics(self);
    if (!self->metrics) {
        char *text = NULL;
        size_t size = 0;
        FILE *out = open_memstream(&text, &size);
        if (!out)
            return MHD_NO;
        metrics_write(out, self->site, wall_s());
        bool whole = !ferror(out);
        if (fclose(out) == 0 && whole)
            self->metrics = MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_FREE);
        if (!with_headers(self->metrics, "text/plain; version=0.0.4; charset=utf-8")) {
            free(text);
            return MHD_NO;
        }
        self->metrics_until_s = wall_s() + METRICS_REUSE_S_PER_MB * (double)(size >> 20);
    }
    return MHD_queue_response(connection, MHD_HTTP_OK, self->metrics);
}

static bool write_event(stream *self)
{
    free(self->event);
    self->event = NULL;
    self->sent = self->size = 0;
    FILE *out = open_memstream(&self->event, &self->size);
    if (!out)
        return false;
    self->last = self->owner->stopping;
    self->due_s = wall_s() + UPDATE_PERIOD_S;
    fputs("data: ", out);
    snapshot_write(out, self->owner->site, &self->wanted, wall_s());
    fputs("\n\n", out);
    bool whole = !ferror(out);
    return fclose(out) == 0 && whole;
}

static bool is_due(const stream *self)
{
    return self->owner->stopping || wall_s() >= self->due_s;
}

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room)
{
    (void)position;
    stream *self = context;
    if (self->sent == self->size) {
        if (self->last)
            return MHD_CONTENT_READER_END_OF_STREAM;
        if (!is_due(self)) {
            self->suspended = true;
            MHD_suspend_connection(self->connection);
            return 0;
        }
        if (!write_event(self))
            return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    size_t count = self->size - self->sent < room ? self->size - self->sent : room;
    memcpy(buffer, self->event + self->sent, count);
    self->sent += count;
    return (ssize_t)count;
}

static void close_stream(void *context)
{
    stream *self = context;
    free(self->event);
    *self = (stream){0};
}

static void copy_argument(struct MHD_Connection *connection, const char *name, char *to,
                          size_t size)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
    snprintf(to, size, "%s", value ? value : "");
}

static enum MHD_Result open_stream(server *self, struct MHD_Connection *connection)
{
    stream *place = self->streams;
    while (place < self->streams + MAX_STREAMS && place->connection)
        place++;
    if (place == self->streams + MAX_STREAMS)
        return refuse(connection, MHD_HTTP_SERVICE_UNAVAILABLE, "Too many pages are open.\n");
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, place, close_stream);
    if (!response)
        return MHD_NO;
    *place = (stream){.owner = self, .connection = connection};
    copy_argument(connection, "sensor", place->wanted.sensor, sizeof place->wanted.sensor);
    copy_argument(connection, "track", place->wanted.track, sizeof place->wanted.track);
    return send_once(connection, MHD_HTTP_OK, response, "text/event-stream");
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    (void)version, (void)upload;
    server *self = context;
    const char *host = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host");
    if (!address_answers_to(&self->address, host))
        return refuse(connection, MHD_HTTP_FORBIDDEN,
                      "roomtail does not answer to this host name. Use its address in numbers, or "
                      "start it with --http-name NAME.\n");
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "The dashboard is read-only.\n");
    /* An answer from the first call would cost the client its connection. */
    if (!*request) {
        *request = self;
        return MHD_YES;
    }
    if (*upload_size)
        return MHD_NO;
    if (strcmp(path, "/events") == 0)
        return open_stream(self, connection);
    if (strcmp(path, "/metrics") == 0)
        return send_metrics(self, connection);
    return send_asset(connection, path);
}

/* Returns how many streams are open. */
static int wake_streams(server *self)
{
    int open = 0;
    for (stream *each = self->streams; each < self->streams + MAX_STREAMS; each++) {
        open += each->connection != NULL;
        if (each->suspended && is_due(each)) {
            each->suspended = false;
            MHD_resume_connection(each->connection);
        }
    }
    return open;
}

static void *serve(void *context)
{
    server *self = context;
    while (!self->stopping) {
        wake_streams(self);
        MHD_run_wait(self->daemon, POLL_MS);
    }
    /* No stream suspends itself from here on, which is also what MHD_stop_daemon needs. */
    for (double until_s = wall_s() + FAREWELL_S; wake_streams(self) && wall_s() < until_s;)
        MHD_run_wait(self->daemon, POLL_MS);
    return NULL;
}

server *server_create(roster *site, const char *where, const text_list *names,
                      roomtail_error *error)
{
    server *self = calloc(1, sizeof *self);
    if (!self) {
        fail(error, ROOMTAIL_NO_MEMORY, "out of memory");
        return NULL;
    }
    self->site = site;
    int listener = address_listen(&self->address, where, names, error);
    if (listener >= 0) {
        self->daemon = MHD_start_daemon(
            MHD_USE_AUTO | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, answer, self,
            MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
            MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
        if (self->daemon && pthread_create(&self->thread, NULL, serve, self) == 0) {
            snprintf(self->greeting, sizeof self->greeting, "the dashboard is at %s%s",
                     self->address.url,
                     self->address.loopback ? "" : " for anyone who can reach this host");
            return self;
        }
        fail(error, ROOMTAIL_IO_ERROR, "cannot start the web server on %s", where);
    }
    if (self->daemon)
        MHD_stop_daemon(self->daemon);
    free(self);
    return NULL;
}

const char *server_url(const server *self)
{
    return self->address.url;
}

const char *server_greeting(const server *self)
{
    return self->greeting;
}

void server_destroy(server *self)
{
    if (!self)
        return;
    self->stopping = true;
    pthread_join(self->thread, NULL);
    MHD_stop_daemon(self->daemon);
    forget_metrics(self);
    free(self);
}
