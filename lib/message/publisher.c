#include <roomtail/publisher.h>

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <zmq.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"
#include "message/backlog.h"
#include "message/dialler.h"

/* Subscribers send only topics and handshakes, so anything longer is not a subscriber. */
static const int64_t MAX_INCOMING_BYTES = 4096;

static const int LINE_OPENS = ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_CONNECTED;
static const int REFUSALS = ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                            ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;

struct roomtail_publisher {
    void *context;
    void *socket; /* XPUB: a PUB to its peers, which also tells us when they subscribe */
    void *events; /* its monitor's */
    bool subscribed, overflowed;
    rt_backlog backlog;
    rt_dialler dialler;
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
            rt_dialler_note_refusal(&self->dialler, endpoint);
        else
            rt_backlog_note_line(&self->backlog, descriptor, kind & LINE_OPENS);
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
    bool dialled = rt_dialler_connect(&self->dialler, self->socket, endpoint) == 0;
    return dialled ? ROOMTAIL_OK : refused(endpoint, error);
}

uint64_t roomtail_publisher_refusals(const roomtail_publisher *self)
{
    return self->dialler.refusals;
}

/* Unread subscriptions would queue without end. The count is capped so that a peer cannot hold us
 * here. */
static void read_subscriptions(roomtail_publisher *self)
{
    char kind = 0;
    read_events(self);
    rt_dialler_tend(&self->dialler);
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

static bool send_part(roomtail_publisher *self, const char *text, int flags)
{
    zmq_msg_t part;
    if (!rt_backlog_wrap(&self->backlog, &part, text))
        return false;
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
        size = rt_backlog_size(&self->backlog);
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
    rt_dialler_close(&self->dialler);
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
