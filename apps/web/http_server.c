#include "web/http_server.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <microhttpd.h>

#include "interrupt.h"
#include "phrases.h"
#include "report/assets.h"
#include "web/admission.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"

enum {
    MAX_CONNECTIONS = 256,
    MAX_STREAMS = 100, /* well under the connections, so that open pages never shut out a scrape */
    MOST_IDLE = MAX_CONNECTIONS - MAX_STREAMS - 28,
    IDLE_TIMEOUT_S = 30, /* also frees the place of a browser that has stopped reading */
    POLL_MS = 50,
    BLOCK_BYTES = 32768,
};

static const double FAREWELL_S = 0.5; /* the longest that stalled pages delay the end */

/* The server-sent events of an open page. Its next event is written only when the last has left, so
 * a slow page skips updates and queues nothing. */
typedef struct {
    http_server *server;
    struct MHD_Connection *connection; /* NULL if this place is free */
    char *event;
    size_t size, sent;
    double due_s;
    bool suspended, last;
} event_stream;

struct http_server {
    const http_site *site;
    void *user;
    address address;
    admission admission;
    struct MHD_Daemon *daemon;
    pthread_t thread;
    event_stream streams[MAX_STREAMS];
    atomic_bool ending; /* each stream gets one more event, at once, and none suspends itself */
    struct MHD_Connection *idle[MOST_IDLE]; /* with no request under way, the oldest first */
    int idle_count;

    const http_route *kept_route; /* whose last answer may be used again */
    struct MHD_Response *kept;
    double kept_until_s;
};

/* One request that has been let in, while its body arrives. */
typedef struct {
    http_server *server;
    struct MHD_Connection *connection;
    const http_route *route; /* or NULL */
    char *body;
    size_t size;
} exchange;

static const char *header(const exchange *self, const char *name)
{
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

const char *http_argument(const http_request *request, const char *name)
{
    const char *value =
        MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
    return value ? value : "";
}

static bool is_change(const http_route *route)
{
    return route && route->most_bytes > 0;
}

static bool add_headers(const exchange *self, struct MHD_Response *response, const char *type)
{
    const char *const headers[][2] = {{"Content-Type", type},
                                      {"Cache-Control", "no-store"},
                                      {"X-Content-Type-Options", "nosniff"},
                                      {"X-Accel-Buffering", "no"}, /* or nginx holds events back */
                                      {"Content-Security-Policy", self->server->site->policy},
                                      {"Allow", is_change(self->route) ? "POST" : "GET, HEAD"}};
    for (size_t i = 0; response && i < sizeof headers / sizeof headers[0]; i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    return response != NULL;
}

static enum MHD_Result send_once(const exchange *self, unsigned status,
                                 struct MHD_Response *response, const char *type)
{
    if (!add_headers(self, response, type))
        return MHD_NO;
    enum MHD_Result queued = MHD_queue_response(self->connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

static struct MHD_Response *copy_of(const char *text)
{
    return MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
}

static enum MHD_Result refuse(const exchange *self, unsigned status, const char *why)
{
    return send_once(self, status, copy_of(why), PLAIN_TEXT);
}

static enum MHD_Result send_asset(const exchange *self, const char *path)
{
    static const char *const types[][2] = {{".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    const char *index = self->server->site->index, *type = NULL;
    const asset *file = path[0] == '/' ? asset_find(path[1] ? path + 1 : index) : NULL;
    const char *extension = file ? strrchr(file->name, '.') : NULL;
    for (size_t i = 0; extension && i < sizeof types / sizeof types[0]; i++)
        if (strcmp(extension, types[i][0]) == 0)
            type = types[i][1];
    if (file && strcmp(file->name, index) == 0)
        type = "text/html; charset=utf-8";
    if (!type)
        return refuse(self, MHD_HTTP_NOT_FOUND, "There is no such page here.\n");
    return send_once(
        self, MHD_HTTP_OK,
        MHD_create_response_from_buffer(file->size, (void *)file->data, MHD_RESPMEM_PERSISTENT),
        type);
}

static void forget_kept(http_server *self)
{
    if (self->kept)
        MHD_destroy_response(self->kept);
    self->kept = NULL;
}

static enum MHD_Result send_route(const exchange *self)
{
    http_server *server = self->server;
    const http_route *route = self->route;
    if (server->kept && server->kept_route == route && wall_s() < server->kept_until_s)
        return MHD_queue_response(self->connection, MHD_HTTP_OK, server->kept);

    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return MHD_NO;
    roomtail_error error = {ROOMTAIL_NO_MEMORY, "out of memory"};
    http_request request = {self->connection, self->body ? self->body : "", self->size,
                            route->type};
    pthread_mutex_t *lock = server->site->lock_of ? server->site->lock_of(server->user) : NULL;
    if (lock)
        pthread_mutex_lock(lock);
    bool whole = route->answer(server->user, &request, out, &error) && !ferror(out);
    if (lock)
        pthread_mutex_unlock(lock);
    struct MHD_Response *response = NULL;
    if (fclose(out) == 0 && whole)
        response = MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        free(text);
        bool theirs = error.result == ROOMTAIL_BAD_SETTING || error.result == ROOMTAIL_BAD_INPUT;
        return refuse(self, theirs ? MHD_HTTP_BAD_REQUEST : MHD_HTTP_INTERNAL_SERVER_ERROR,
                      error.message);
    }
    if (route->reuse_s_per_mb == 0)
        return send_once(self, MHD_HTTP_OK, response, request.type);
    forget_kept(server);
    add_headers(self, response, request.type);
    server->kept = response;
    server->kept_route = route;
    server->kept_until_s = wall_s() + route->reuse_s_per_mb * (double)(size >> 20);
    return MHD_queue_response(self->connection, MHD_HTTP_OK, response);
}

static bool write_event(event_stream *self)
{
    free(self->event);
    self->event = NULL;
    self->sent = self->size = 0;
    FILE *out = open_memstream(&self->event, &self->size);
    if (!out)
        return false;
    self->last = self->server->ending;
    self->due_s = wall_s() + self->server->site->event_period_s;
    fputs("data: ", out);
    self->server->site->write_event(self->server->user,
                                    &(http_request){.connection = self->connection}, out);
    fputs("\n\n", out);
    bool whole = !ferror(out);
    return fclose(out) == 0 && whole;
}

static bool is_due(const event_stream *self)
{
    return self->server->ending || wall_s() >= self->due_s;
}

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room)
{
    (void)position;
    event_stream *self = context;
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
    event_stream *self = context;
    free(self->event);
    *self = (event_stream){0};
}

static enum MHD_Result send_events(const exchange *self)
{
    event_stream *place = self->server->streams, *end = place + MAX_STREAMS;
    while (place < end && place->connection)
        place++;
    if (place == end)
        return refuse(self, MHD_HTTP_SERVICE_UNAVAILABLE, "Too many pages are open.\n");
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, place, close_stream);
    if (response)
        *place = (event_stream){.server = self->server, .connection = self->connection};
    return send_once(self, MHD_HTTP_OK, response, "text/event-stream");
}

/* Resumes those that are due. Returns how many are open. */
static int wake_streams(http_server *self)
{
    int open = 0;
    for (event_stream *each = self->streams; each < self->streams + MAX_STREAMS; each++) {
        open += each->connection != NULL;
        if (each->suspended && is_due(each)) {
            each->suspended = false;
            MHD_resume_connection(each->connection);
        }
    }
    return open;
}

/* Moves the token from the link into a cookie, and so out of the address bar and of screenshots. */
static enum MHD_Result welcome(const exchange *self)
{
    const admission *rule = &self->server->admission;
    char cookie[160];
    snprintf(cookie, sizeof cookie, "%s=%s; Max-Age=604800; HttpOnly; SameSite=Lax",
             rule->cookie_name, rule->token);
    struct MHD_Response *response = copy_of("");
    if (response) {
        MHD_add_response_header(response, "Set-Cookie", cookie);
        MHD_add_response_header(response, "Location", "./");
    }
    return send_once(self, MHD_HTTP_SEE_OTHER, response, PLAIN_TEXT);
}

static enum MHD_Result refuse_size(const exchange *self)
{
    double most_mb = (double)self->route->most_bytes / 1e6;
    return refuse(self, MHD_HTTP_CONTENT_TOO_LARGE,
                  phrase_of("That is over the limit of %g MB.\n", most_mb).text);
}

/* Judges a request by its headers, before any of its body is read. One that passes gets no answer
 * yet, which would cost the client its connection. */
static enum MHD_Result admit(exchange *self, const char *method, void **state)
{
    const admission *rule = &self->server->admission;
    const char *host = header(self, "Host"), *length = header(self, "Content-Length");
    const char *token = http_argument(&(http_request){.connection = self->connection}, "token");
    if (!address_answers_to(&self->server->address, host))
        return refuse(self, MHD_HTTP_FORBIDDEN,
                      "roomtail does not answer to this host name. Use its address in numbers, or "
                      "start it with --http-name NAME.\n");
    if (rule->token[0] && admission_accepts(rule, token))
        return welcome(self);
    if ((is_change(self->route) || !self->server->site->open_to_read) &&
        !admission_accepts(rule, MHD_lookup_connection_value(self->connection, MHD_COOKIE_KIND,
                                                             rule->cookie_name)))
        return refuse(self, MHD_HTTP_FORBIDDEN,
                      "Open the link, or scan the code, that roomtail shows in its terminal. It "
                      "is a new one at each start.\n");
    bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
    if (is_change(self->route) ? strcmp(method, "POST") != 0 : !reads)
        return refuse(self, MHD_HTTP_METHOD_NOT_ALLOWED,
                      is_change(self->route) ? "This takes a POST.\n" : "This is read-only.\n");
    if (is_change(self->route) && !admission_same_origin(header(self, "Origin"), host))
        return refuse(self, MHD_HTTP_FORBIDDEN, "A change must come from roomtail's own page.\n");
    if (is_change(self->route) && length && strtod(length, NULL) > (double)self->route->most_bytes)
        return refuse_size(self);
    *state = malloc(sizeof *self);
    if (*state)
        memcpy(*state, self, sizeof *self);
    return *state ? MHD_YES : MHD_NO;
}

/* A body of unstated length that outgrows the limit costs the client its connection. */
static enum MHD_Result gather(exchange *self, const char *part, size_t *size)
{
    if (!is_change(self->route) || *size > self->route->most_bytes - self->size)
        return MHD_NO;
    char *grown = realloc(self->body, self->size + *size);
    if (!grown)
        return MHD_NO;
    memcpy(grown + self->size, part, *size);
    self->body = grown;
    self->size += *size;
    *size = 0;
    return MHD_YES;
}

/* Connections that ask for nothing must not shut out one that does, so the oldest make room. */
static void note_idle(http_server *self, struct MHD_Connection *connection, bool idle)
{
    int kept = 0;
    for (int n = 0; n < self->idle_count; n++) {
        if (n == 0 && idle && self->idle_count == MOST_IDLE)
            shutdown(MHD_get_connection_info(self->idle[n], MHD_CONNECTION_INFO_CONNECTION_FD)
                         ->connect_fd,
                     SHUT_RDWR);
        else if (self->idle[n] != connection)
            self->idle[kept++] = self->idle[n];
    }
    if (idle)
        self->idle[kept++] = connection;
    self->idle_count = kept;
}

static void note_connection(void *context, struct MHD_Connection *connection, void **state,
                            enum MHD_ConnectionNotificationCode event)
{
    (void)state;
    note_idle(context, connection, event == MHD_CONNECTION_NOTIFY_STARTED);
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state)
{
    (void)version;
    exchange *self = *state;
    if (!self) {
        exchange fresh = {.server = context, .connection = connection};
        for (const http_route *each = fresh.server->site->routes; each->path; each++)
            if (strcmp(path, each->path) == 0)
                fresh.route = each;
        return admit(&fresh, method, state);
    }
    note_idle(context, connection, false);
    if (*upload_size)
        return gather(self, upload, upload_size);
    if (strcmp(path, "/events") == 0)
        return send_events(self);
    return self->route ? send_route(self) : send_asset(self, path);
}

static void forget_exchange(void *context, struct MHD_Connection *connection, void **state,
                            enum MHD_RequestTerminationCode ending)
{
    note_idle(context, connection, ending == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    exchange *self = *state;
    if (self)
        free(self->body);
    free(self);
    *state = NULL;
}

static void *serve(void *context)
{
    http_server *self = context;
    while (!self->ending) {
        wake_streams(self);
        MHD_run_wait(self->daemon, POLL_MS);
    }
    /* No stream suspends itself from here on, which is also what MHD_stop_daemon needs. */
    double until_s = wall_s() + FAREWELL_S;
    while (wake_streams(self) && wall_s() < until_s)
        MHD_run_wait(self->daemon, POLL_MS);
    return NULL;
}

static bool start(http_server *self, int listener, roomtail_error *error)
{
    const http_route *route = self->site->routes;
    while (route->path && !is_change(route))
        route++;
    if (is_change(route) && !admission_prepare(&self->admission, &self->address, error)) {
        close(listener);
        return false;
    }
    self->daemon = MHD_start_daemon(
        MHD_USE_AUTO | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, answer, self,
        MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_NOTIFY_COMPLETED, forget_exchange,
        self, MHD_OPTION_NOTIFY_CONNECTION, note_connection, self, MHD_OPTION_END);
    if (self->daemon && pthread_create(&self->thread, NULL, serve, self) == 0)
        return true;
    if (self->daemon)
        MHD_stop_daemon(self->daemon);
    fail(error, ROOMTAIL_IO_ERROR, "cannot start the web server on %s", self->address.url);
    return false;
}

http_server *http_server_create(const http_site *site, void *user, const char *where,
                                const text_list *names, roomtail_error *error)
{
    http_server *self = allocated(calloc(1, sizeof *self));
    self->site = site;
    self->user = user;
    int listener = address_listen(&self->address, where, names, error);
    if (listener >= 0 && start(self, listener, error))
        return self;
    free(self);
    return NULL;
}

const address *http_server_address(const http_server *self)
{
    return &self->address;
}

const char *http_server_token(const http_server *self)
{
    return self->admission.token;
}

void http_server_destroy(http_server *self)
{
    if (!self)
        return;
    self->ending = true;
    pthread_join(self->thread, NULL);
    MHD_stop_daemon(self->daemon);
    forget_kept(self);
    free(self);
}
