#include <roomtail/publisher.h>

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <zmq.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"

enum {
    MOST_LINES = 64, /* to peers, that are watched */
};

/* Subscribers send only topics and handshakes, so anything longer is not a subscriber. */
static const int64_t MAX_INCOMING_BYTES = 4096;

static const int LINE_OPENS = ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_CONNECTED;
static const int REFUSALS = ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                            ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;

typedef struct {
    char *endpoint;
    bool refused;
    double dialled_s;
} outgoing;

struct roomtail_publisher {
    void *context;
    void *socket; /* XPUB: a PUB to its peers, which also tells us when they subscribe */
    void *events; /* its monitor's */
    bool subscribed, overflowed;

    /* What the socket has taken, and its peers have not. ZeroMQ does not tell, and closing loses
     * it: even what has reached the kernel, since a peer whose own queue is full drops that when
     * the line hangs up. */
    atomic_size_t queued; /* messages */
    int lines[MOST_LINES], line_count;

    /* ZeroMQ gives a link up for good when its handshake is refused, so a sensor that started
     * before its key was allowed would need a visit. Such links are dialled again, once a second.
     */
    outgoing *links;
    int link_count;
    uint64_t refusals;
};

void roomtail_publisher_defaults(roomtail_publisher_settings *settings)
{
    /* An estimate is about 4 kB, so a stalled subscriber holds 16 MB at most. */
    *settings = (roomtail_publisher_settings){.queue_messages = 4000, .linger_ms = 1000};
}

static bool configure(void *socket, const roomtail_publisher_settings *settings)
{
    return zmq_setsockopt(socket, ZMQ_SNDHWM, &settings->queue_messages, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_LINGER, &settings->linger_ms, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &MAX_INCOMING_BYTES, sizeof(int64_t)) == 0;
}

static bool watch(roomtail_publisher *self)
{
    static const char address[] = "inproc://events";
    const int wanted = LINE_OPENS | ZMQ_EVENT_DISCONNECTED | REFUSALS;
    self->events = zmq_socket(self->context, ZMQ_PAIR);
    /* ZeroMQ's own thread would wait at a full queue of events, so this one has no limit. */
    return self->events && zmq_setsockopt(self->events, ZMQ_RCVHWM, &(int){0}, sizeof(int)) == 0 &&
           zmq_socket_monitor(self->socket, address, wanted) == 0 &&
           zmq_connect(self->events, address) == 0;
}

/* After a reconnection of its own, ZeroMQ names a host in numbers. Then only the port tells. */
static void note_refusal(roomtail_publisher *self, const char *endpoint)
{
    const char *port = strrchr(endpoint, ':');
    bool named = false;
    for (int i = 0; i < self->link_count; i++)
        named |= strcmp(self->links[i].endpoint, endpoint) == 0;
    for (outgoing *each = self->links; port && each < self->links + self->link_count; each++)
        if (named ? strcmp(each->endpoint, endpoint) == 0
                  : strcmp(strrchr(each->endpoint, ':'), port) == 0) {
            each->refused = true;
            self->refusals++;
        }
}

static void note_line(roomtail_publisher *self, int descriptor, bool open)
{
    for (int n = self->line_count; n-- > 0;)
        if (self->lines[n] == descriptor)
            self->lines[n] = self->lines[--self->line_count];
    if (open && self->line_count < MOST_LINES)
        self->lines[self->line_count++] = descriptor;
}

/* Each is a kind and a value, and then an endpoint. */
static void read_events(roomtail_publisher *self)
{
    uint8_t event[sizeof(uint16_t) + sizeof(int32_t)];
    for (int i = 0; i < 1000 && zmq_recv(self->events, event, sizeof event, ZMQ_DONTWAIT) >= 0;
         i++) {
        char endpoint[512] = {0};
        uint16_t kind = 0;
        int32_t descriptor = 0;
        memcpy(&kind, event, sizeof kind);
        memcpy(&descriptor, event + sizeof kind, sizeof descriptor);
        zmq_recv(self->events, endpoint, sizeof endpoint - 1, ZMQ_DONTWAIT);
        if (kind & REFUSALS)
            note_refusal(self, endpoint);
        else
            note_line(self, descriptor, kind & LINE_OPENS);
    }
}

roomtail_publisher *roomtail_publisher_create(const roomtail_publisher_settings *settings,
                                              roomtail_error *error)
{
    if (!rt_check_range(error, "the publisher's queue", settings->queue_messages, 1, 1e6, "") ||
        !rt_check_range(error, "the publisher's linger", settings->linger_ms, 0, 6e4, " ms"))
        return NULL;
    roomtail_publisher *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->context = zmq_ctx_new();
    self->socket = self->context ? zmq_socket(self->context, ZMQ_XPUB) : NULL;
    if (!self->socket || !configure(self->socket, settings) || !watch(self)) {
        rt_fail(error, ROOMTAIL_IO_ERROR, "cannot start ZeroMQ: %s", zmq_strerror(zmq_errno()));
        roomtail_publisher_destroy(self);
        return NULL;
    }
    return self;
}

roomtail_result roomtail_publisher_encrypt(roomtail_publisher *self, const char *secret_key,
                                           const char *subscriber_key, roomtail_error *error)
{
    char public_key[41];
    uint8_t decoded[32];
    size_t length = sizeof public_key - 1;
    if (!zmq_has("curve"))
        return rt_fail(error, ROOMTAIL_UNSUPPORTED, "this ZeroMQ library was built without CURVE");
    if (strlen(secret_key) != length || strlen(subscriber_key) != length ||
        !zmq_z85_decode(decoded, subscriber_key) || zmq_curve_public(public_key, secret_key) != 0)
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "a CURVE key must be 40 characters of Z85");
    if (zmq_setsockopt(self->socket, ZMQ_CURVE_SERVERKEY, subscriber_key, length + 1) != 0 ||
        zmq_setsockopt(self->socket, ZMQ_CURVE_PUBLICKEY, public_key, length + 1) != 0 ||
        zmq_setsockopt(self->socket, ZMQ_CURVE_SECRETKEY, secret_key, length + 1) != 0)
        return rt_fail(error, ROOMTAIL_IO_ERROR, "cannot encrypt: %s", zmq_strerror(zmq_errno()));
    return ROOMTAIL_OK;
}

static roomtail_result refused(const char *endpoint, roomtail_error *error)
{
    int cause = zmq_errno();
    if (cause == EINVAL || cause == EPROTONOSUPPORT || cause == ENOCOMPATPROTO)
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "'%s' is not a ZeroMQ endpoint, such as %s or ipc:///run/roomtail", endpoint,
                       ROOMTAIL_DEFAULT_ENDPOINT);
    const char *cure = cause == EADDRINUSE ? "; is another roomtail running? Choose another port"
                       : cause == ENODEV   ? "; give one of this host's addresses, in numbers"
                                           : "";
    return rt_fail(error, ROOMTAIL_IO_ERROR, "cannot publish on %s: %s%s", endpoint,
                   zmq_strerror(cause), cure);
}

roomtail_result roomtail_endpoint_check(const char *endpoint, roomtail_error *error)
{
    struct stat file;
    if (strncmp(endpoint, "ipc://", 6) != 0 || stat(endpoint + 6, &file) != 0 ||
        S_ISSOCK(file.st_mode))
        return ROOMTAIL_OK;
    return rt_fail(error, ROOMTAIL_IO_ERROR, "cannot bind %s: that file is not a socket", endpoint);
}

roomtail_result roomtail_publisher_bind(roomtail_publisher *self, const char *endpoint,
                                        roomtail_error *error)
{
    if (roomtail_endpoint_check(endpoint, error) != ROOMTAIL_OK)
        return ROOMTAIL_IO_ERROR;
    return zmq_bind(self->socket, endpoint) == 0 ? ROOMTAIL_OK : refused(endpoint, error);
}

roomtail_result roomtail_publisher_connect(roomtail_publisher *self, const char *endpoint,
                                           roomtail_error *error)
{
    outgoing *links = reallocarray(self->links, self->link_count + 1, sizeof *links);
    self->links = links ? links : self->links;
    char *copy = links ? strdup(endpoint) : NULL;
    if (!copy || zmq_connect(self->socket, endpoint) != 0) {
        free(copy);
        return refused(endpoint, error);
    }
    links[self->link_count++] = (outgoing){.endpoint = copy};
    return ROOMTAIL_OK;
}

uint64_t roomtail_publisher_refusals(const roomtail_publisher *self)
{
    return self->refusals;
}

/* Unread subscriptions would queue without end. The count is capped so that a peer cannot hold us
 * here. */
static void read_subscriptions(roomtail_publisher *self)
{
    char kind = 0;
    read_events(self);
    for (outgoing *each = self->links; each < self->links + self->link_count; each++)
        if (each->refused && rt_monotonic_s() >= each->dialled_s + 1) {
            each->dialled_s = rt_monotonic_s();
            zmq_disconnect(self->socket, each->endpoint);
            each->refused = zmq_connect(self->socket, each->endpoint) != 0;
        }
    for (int i = 0; i < 1000 && zmq_recv(self->socket, &kind, 1, ZMQ_DONTWAIT) >= 0; i++)
        self->subscribed |= kind == 1;
}

bool roomtail_publisher_wait(roomtail_publisher *self, double timeout_s)
{
    zmq_pollitem_t item = {.socket = self->socket, .events = ZMQ_POLLIN};
    if (!self->subscribed && timeout_s >= 0)
        zmq_poll(&item, 1, (long)(1000 * rt_clamp(timeout_s, 0, 1e6)));
    read_subscriptions(self);
    return self->subscribed;
}

/* On ZeroMQ's thread. */
static void release(void *text, void *publisher)
{
    free(text);
    ((roomtail_publisher *)publisher)->queued--;
}

static bool send_part(roomtail_publisher *self, const char *text, int flags)
{
    zmq_msg_t part;
    char *copy = strdup(text);
    if (!copy || zmq_msg_init_data(&part, copy, strlen(copy), release, self) != 0) {
        free(copy);
        return false;
    }
    self->queued++;
    while (zmq_msg_send(&part, self->socket, flags | ZMQ_DONTWAIT) < 0)
        if (zmq_errno() != EINTR) {
            int cause = zmq_errno();
            zmq_msg_close(&part);
            errno = cause;
            return false;
        }
    return true;
}

/* ZeroMQ drops in silence, unless it is told to refuse. So it is asked both ways. */
static bool send_topic(roomtail_publisher *self, const char *topic)
{
    zmq_setsockopt(self->socket, ZMQ_XPUB_NODROP, &(int){1}, sizeof(int));
    bool sent = send_part(self, topic, ZMQ_SNDMORE), full = !sent && zmq_errno() == EAGAIN;
    zmq_setsockopt(self->socket, ZMQ_XPUB_NODROP, &(int){0}, sizeof(int));
    self->overflowed |= full;
    return sent || (full && send_part(self, topic, ZMQ_SNDMORE));
}

roomtail_result roomtail_publisher_send(roomtail_publisher *self, const roomtail_message *message,
                                        roomtail_error *error)
{
    read_subscriptions(self);
    if (send_topic(self, message->topic) && send_part(self, message->json, 0))
        return ROOMTAIL_OK;
    return rt_fail(error, ROOMTAIL_IO_ERROR, "cannot publish: %s", zmq_strerror(zmq_errno()));
}

bool roomtail_publisher_overflowed(const roomtail_publisher *self)
{
    return self->overflowed;
}

bool roomtail_publisher_flush(roomtail_publisher *self, double patience_s, double most_s)
{
    const double step_s = 0.002;
    double start_s = rt_monotonic_s(), moved_s = start_s;
    size_t size = 0, before = 0;
    /* A message leaves ZeroMQ's queue just before it enters the kernel's, so 0 is seen twice. */
    for (int empty = 0; empty < 2; before = size) {
        read_subscriptions(self);
        size = self->queued; /* with bytes, so that it changes whenever a peer reads */
        for (int n = 0, unread = 0; n < self->line_count; n++)
            if (ioctl(self->lines[n], TIOCOUTQ, &unread) == 0 && unread > 0)
                size += unread;
        empty = size ? 0 : empty + (self->subscribed ? 1 : 2);
        double now_s = rt_monotonic_s();
        moved_s = size != before ? now_s : moved_s;
        if (size && !(now_s - moved_s < patience_s && now_s - start_s < most_s))
            break;
        if (empty < 2)
            rt_sleep(step_s);
    }
    if (size) /* then they have had their time */
        zmq_setsockopt(self->socket, ZMQ_LINGER, &(int){0}, sizeof(int));
    return size == 0;
}

void roomtail_publisher_destroy(roomtail_publisher *self)
{
    if (!self)
        return;
    for (int i = 0; i < self->link_count; i++)
        free(self->links[i].endpoint);
    free(self->links);
    if (self->events) {
        zmq_socket_monitor(self->socket, NULL, 0);
        zmq_close(self->events);
    }
    if (self->socket)
        zmq_close(self->socket);
    while (self->context && zmq_ctx_term(self->context) != 0 && zmq_errno() == EINTR)
        continue;
    free(self);
}
