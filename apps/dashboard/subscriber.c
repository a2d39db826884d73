#include "dashboard/subscriber.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <zmq.h>

#include <roomtail/publisher.h>

#include "interrupt.h"

enum {
    POLL_MS = 100,
    BATCH = 2000, /* messages between looks at the links, the gate and Ctrl-C */
    REDIAL_MS = 500,
    /* A burst waits at its sensor. ZeroMQ's 1000 would let a hundred links hold 800 MB here. */
    QUEUE_PER_LINK = 32,
};

/* ZeroMQ cuts the link at a frame over this size. Smaller ones arrive, and are counted. */
static const int64_t MAX_FRAME_BYTES = 64 << 20;
static const double REMARK_PERIOD_S = 10; /* of each kind, so that a bad peer cannot flood a log */

struct subscriber {
    const subscriber_settings *settings;
    roster *site;
    void *context, *socket, *events, *gate;
    double redial_s[ROSTER_LINKS]; /* when to connect again; 0 while ZeroMQ has the link */
    double quiet_until_s[DROP_REASONS];
};

/* The frames of a request to the gate. */
enum {
    VERSION,
    REQUEST_ID,
    DOMAIN,
    ADDRESS,
    IDENTITY,
    MECHANISM,
    PUBLIC_KEY,
    FRAMES,
};

/* The gate lets in only the sensors whose public keys are on a list: it is a ZAP handler (ZeroMQ
 * RFC 27). This makes `guarded`, which must have no endpoint yet, a CURVE server. Returns the
 * socket on which the handshakes then wait for an answer, or NULL. */
static void *gate_open(void *context, void *guarded, const curve_key *secret)
{
    static const char domain[] = "roomtail";
    void *gate = zmq_socket(context, ZMQ_REP);
    if (gate && zmq_setsockopt(gate, ZMQ_LINGER, &(int){0}, sizeof(int)) == 0 &&
        zmq_bind(gate, "inproc://zeromq.zap.01") == 0 &&
        zmq_setsockopt(guarded, ZMQ_CURVE_SERVER, &(int){1}, sizeof(int)) == 0 &&
        zmq_setsockopt(guarded, ZMQ_CURVE_SECRETKEY, secret->text, sizeof secret->text) == 0 &&
        zmq_setsockopt(guarded, ZMQ_ZAP_DOMAIN, domain, strlen(domain)) == 0)
        return gate;
    if (gate)
        zmq_close(gate);
    return NULL;
}

/* Answers one request, if there is one. Messages from a key that has a name then carry it as their
 * "User-Id". Returns false if it refused a key, which is then in `peer`. */
static bool gate_answer(void *gate, const key_list *allowed, curve_key *peer)
{
    /* The last row takes any frames beyond those of CURVE. */
    uint8_t frames[FRAMES + 1][256];
    int sizes[FRAMES + 1] = {0}, more = 1;
    for (int i = 0; more; i += i < FRAMES) {
        sizes[i] = zmq_recv(gate, frames[i], sizeof frames[i], ZMQ_DONTWAIT);
        if (sizes[i] < 0)
            return true;
        zmq_getsockopt(gate, ZMQ_RCVMORE, &more, &(size_t){sizeof more});
    }

    const curve_key *known = NULL;
    *peer = (curve_key){0};
    if (sizes[PUBLIC_KEY] == KEY_BYTES)
        zmq_z85_encode(peer->text, frames[PUBLIC_KEY], KEY_BYTES);
    for (size_t i = 0; i < allowed->count && !known; i++)
        if (strcmp(allowed->keys[i].text, peer->text) == 0)
            known = &allowed->keys[i];

    const char *name = known ? known->name : "";
    size_t id_size = (size_t)sizes[REQUEST_ID] < sizeof frames[0] ? (size_t)sizes[REQUEST_ID] : 0;
    zmq_send(gate, "1.0", 3, ZMQ_SNDMORE);
    zmq_send(gate, frames[REQUEST_ID], id_size, ZMQ_SNDMORE);
    zmq_send(gate, known ? "200" : "400", 3, ZMQ_SNDMORE);
    zmq_send(gate, "", 0, ZMQ_SNDMORE);
    zmq_send(gate, name, strlen(name), ZMQ_SNDMORE);
    zmq_send(gate, "", 0, 0);
    return known != NULL;
}

/* True at most once a period. DROP_NONE stands for refused keys. */
static bool may_remark(subscriber *self, drop_reason kind)
{
    bool may = wall_s() >= self->quiet_until_s[kind];
    if (may)
        self->quiet_until_s[kind] = wall_s() + REMARK_PERIOD_S;
    return may;
}

static void remark_on_drop(subscriber *self, drop_reason reason, const char *key_name)
{
    if (reason == DROP_NONE || !may_remark(self, reason))
        return;
    if (reason == DROP_WRONG_NAME)
        say("the key '%s' is used under another name; start that sensor with --sensor '%s'",
            key_name, key_name);
    else
        say("dropped a message (%s); the page and /metrics count them", drop_reason_name(reason));
}

/* False if none is waiting. */
static bool receive_message(subscriber *self)
{
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    int frames = 0;
    while (zmq_msg_recv(&frame, self->socket, ZMQ_DONTWAIT) >= 0 && ++frames &&
           zmq_msg_more(&frame))
        continue;
    if (frames) {
        const char *name = self->gate ? zmq_msg_gets(&frame, "User-Id") : NULL;
        drop_reason reason = DROP_MALFORMED;
        if (frames == 2)
            reason = roster_accept(self->site, zmq_msg_data(&frame), zmq_msg_size(&frame),
                                   name && name[0] ? name : NULL, wall_s());
        else
            roster_count_drop(self->site, reason);
        remark_on_drop(self, reason, name);
    }
    zmq_msg_close(&frame);
    return frames > 0;
}

static void receive_batch(subscriber *self)
{
    for (int i = 0; i < BATCH && receive_message(self); i++)
        continue;
}

/* ZeroMQ gives a link up for good after a refused handshake or an oversized frame. So every link
 * that breaks is taken from it, once its last messages are read, and dialled anew. */
static void hang_up(subscriber *self, int link)
{
    receive_batch(self);
    zmq_disconnect(self->socket, self->settings->connect.items[link]);
    self->redial_s[link] = wall_s() + 1e-3 * REDIAL_MS;
}

static void redial(subscriber *self)
{
    for (int i = 0; i < self->settings->connect.count; i++)
        if (self->redial_s[i] && wall_s() >= self->redial_s[i] &&
            zmq_connect(self->socket, self->settings->connect.items[i]) == 0)
            self->redial_s[i] = 0;
}

static void handle_event(subscriber *self, uint16_t event, const char *endpoint)
{
    bool failed = event & (ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL |
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH);
    const text_list *dialled = &self->settings->connect;
    int link = 0;
    while (link < dialled->count && strcmp(dialled->items[link], endpoint) != 0)
        link++;
    if (link < dialled->count && event == ZMQ_EVENT_DISCONNECTED)
        hang_up(self, link);

    pthread_mutex_lock(&self->site->lock);
    self->site->handshakes_failed += failed;
    if (link < dialled->count) {
        link_state *state = &self->site->links[link].state;
        if (failed)
            *state = LINK_REFUSED;
        else if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED)
            *state = LINK_CONNECTED;
        else if (event == ZMQ_EVENT_CONNECT_RETRIED || *state == LINK_CONNECTED)
            *state = LINK_WAITING;
    }
    pthread_mutex_unlock(&self->site->lock);
}

static void receive_events(subscriber *self)
{
    uint16_t event = 0;
    for (int i = 0; i < BATCH && zmq_recv(self->events, &event, sizeof event, ZMQ_DONTWAIT) >= 0;
         i++) {
        char endpoint[512] = {0};
        if (zmq_recv(self->events, endpoint, sizeof endpoint - 1, ZMQ_DONTWAIT) >= 0)
            handle_event(self, event, endpoint);
    }
}

void subscriber_poll(subscriber *self)
{
    zmq_pollitem_t items[] = {{.socket = self->socket, .events = ZMQ_POLLIN},
                              {.socket = self->events, .events = ZMQ_POLLIN},
                              {.socket = self->gate, .events = ZMQ_POLLIN}};
    zmq_poll(items, self->gate ? 3 : 2, POLL_MS);
    curve_key peer;
    if (items[2].revents && !gate_answer(self->gate, &self->settings->allowed, &peer) &&
        may_remark(self, DROP_NONE))
        say("refused a sensor whose key is not allowed: %s", peer.text);
    receive_batch(self);
    receive_events(self);
    redial(self);
}

static bool open_sockets(subscriber *self)
{
    /* A subscriber sends nothing, so without keep-alives it would wait for ever on a sensor whose
     * power was cut. */
    static const int options[][2] = {
        {ZMQ_LINGER, 0},           {ZMQ_RCVHWM, QUEUE_PER_LINK}, {ZMQ_RECONNECT_IVL, REDIAL_MS},
        {ZMQ_TCP_KEEPALIVE, 1},    {ZMQ_TCP_KEEPALIVE_IDLE, 10}, {ZMQ_TCP_KEEPALIVE_INTVL, 3},
        {ZMQ_TCP_KEEPALIVE_CNT, 3}};
    static const char events[] = "inproc://events";
    self->context = zmq_ctx_new();
    self->socket = zmq_socket(self->context, ZMQ_SUB);
    self->events = zmq_socket(self->context, ZMQ_PAIR);
    bool opened = self->socket && self->events;
    for (size_t i = 0; opened && i < sizeof options / sizeof options[0]; i++)
        opened = zmq_setsockopt(self->socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    if (opened && self->settings->allowed.count) {
        self->gate = gate_open(self->context, self->socket, &self->settings->secret);
        opened = self->gate != NULL;
    }
    return opened &&
           zmq_setsockopt(self->socket, ZMQ_MAXMSGSIZE, &MAX_FRAME_BYTES, sizeof(int64_t)) == 0 &&
           zmq_setsockopt(self->socket, ZMQ_SUBSCRIBE, "", 0) == 0 &&
           zmq_setsockopt(self->events, ZMQ_RCVHWM, &(int){0}, sizeof(int)) == 0 &&
           zmq_socket_monitor(self->socket, events,
                              ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL |
                                  ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                                  ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_DISCONNECTED |
                                  ZMQ_EVENT_CONNECT_RETRIED) == 0 &&
           zmq_connect(self->events, events) == 0;
}

static bool attach(subscriber *self, const char *endpoint, bool listen, roomtail_error *error)
{
    if (listen && roomtail_endpoint_check(endpoint, error) != ROOMTAIL_OK)
        return false;
    if ((listen ? zmq_bind : zmq_connect)(self->socket, endpoint) == 0) {
        self->site->links[self->site->link_count++] =
            (roster_link){endpoint, listen ? LINK_LISTENING : LINK_WAITING};
        return true;
    }
    if (errno == EINVAL || errno == EPROTONOSUPPORT || errno == ENOCOMPATPROTO)
        fail(error, ROOMTAIL_BAD_SETTING, "'%s' is not a ZeroMQ endpoint, such as tcp://hall:5570",
             endpoint);
    else
        fail(error, ROOMTAIL_IO_ERROR, "cannot %s %s: %s", listen ? "listen on" : "subscribe to",
             endpoint, zmq_strerror(errno));
    return false;
}

subscriber *subscriber_create(const subscriber_settings *settings, roster *site,
                              roomtail_error *error)
{
    subscriber *self = allocated(calloc(1, sizeof *self));
    *self = (subscriber){.settings = settings, .site = site};
    bool ready = open_sockets(self);
    if (!ready)
        fail(error, ROOMTAIL_IO_ERROR, "cannot start ZeroMQ: %s", zmq_strerror(errno));
    for (int i = 0; ready && i < settings->connect.count; i++)
        ready = attach(self, settings->connect.items[i], false, error);
    for (int i = 0; ready && i < settings->listen.count; i++)
        ready = attach(self, settings->listen.items[i], true, error);
    if (ready)
        return self;
    subscriber_destroy(self);
    return NULL;
}

void subscriber_destroy(subscriber *self)
{
    if (!self)
        return;
    if (self->socket)
        zmq_socket_monitor(self->socket, NULL, 0);
    void *sockets[] = {self->socket, self->events, self->gate};
    for (size_t i = 0; i < sizeof sockets / sizeof sockets[0]; i++)
        if (sockets[i])
            zmq_close(sockets[i]);
    while (self->context && zmq_ctx_term(self->context) != 0 && errno == EINTR)
        continue;
    free(self);
}
