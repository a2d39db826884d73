/* Messages to ZeroMQ subscribers, as two frames each: the topic, then the JSON. */
#ifndef ROOMTAIL_PUBLISHER_H
#define ROOMTAIL_PUBLISHER_H

#include <roomtail/message.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_DEFAULT_ENDPOINT "tcp://127.0.0.1:5570"

/* For roomtail_publisher_flush. A subscriber reads from its line in bursts of 500 messages. */
#define ROOMTAIL_FLUSH_PATIENCE_S 3.0
#define ROOMTAIL_FLUSH_MOST_S 20.0

typedef struct roomtail_publisher roomtail_publisher;

typedef struct {
    int queue_messages; /* held for each slow subscriber; beyond them it sees `seq` jump */
    int linger_ms;      /* the longest that destroy waits for queued messages to leave */
    uint64_t reserved[16];
} roomtail_publisher_settings;

ROOMTAIL_API void roomtail_publisher_defaults(roomtail_publisher_settings *settings);

/* It has no endpoint yet: bind or connect it to any number of them. */
ROOMTAIL_API roomtail_publisher *
roomtail_publisher_create(const roomtail_publisher_settings *settings, roomtail_error *error);

/* Encrypts with CURVE on every endpoint that is added from now on. Only a subscriber that holds the
 * secret half of `subscriber_key` can read, and it acts as the CURVE server whichever side binds,
 * so it can check this publisher's key. Both keys are 40 characters of Z85. */
ROOMTAIL_API roomtail_result roomtail_publisher_encrypt(roomtail_publisher *publisher,
                                                        const char *secret_key,
                                                        const char *subscriber_key,
                                                        roomtail_error *error);

/* Fails for an ipc endpoint at whose path a file stands, which ZeroMQ would delete on binding. */
ROOMTAIL_API roomtail_result roomtail_endpoint_check(const char *endpoint, roomtail_error *error);

/* A malformed endpoint is ROOMTAIL_BAD_SETTING; one that is in use, ROOMTAIL_IO_ERROR. */
ROOMTAIL_API roomtail_result roomtail_publisher_bind(roomtail_publisher *publisher,
                                                     const char *endpoint, roomtail_error *error);

/* Succeeds with nobody listening yet, and reconnects by itself. */
ROOMTAIL_API roomtail_result roomtail_publisher_connect(roomtail_publisher *publisher,
                                                        const char *endpoint,
                                                        roomtail_error *error);

/* How often a subscriber that was connected to has failed the handshake, as with wrong keys. */
ROOMTAIL_API uint64_t roomtail_publisher_refusals(const roomtail_publisher *publisher);

/* True as soon as anyone has subscribed; false if nobody has within the time. What is sent before
 * a subscriber joins never reaches it, which matters when the whole stream takes a moment. */
ROOMTAIL_API bool roomtail_publisher_wait(roomtail_publisher *publisher, double timeout_s);

/* Never blocks. */
ROOMTAIL_API roomtail_result roomtail_publisher_send(roomtail_publisher *publisher,
                                                     const roomtail_message *message,
                                                     roomtail_error *error);

/* Whether a subscriber's queue has ever been full, so that it lost messages. */
ROOMTAIL_API bool roomtail_publisher_overflowed(const roomtail_publisher *publisher);

/* Waits until the subscribers have taken all that was sent, and returns whether they have. Gives up
 * when none has read for `patience_s`, or after `most_s`; destroy then waits no more. */
ROOMTAIL_API bool roomtail_publisher_flush(roomtail_publisher *publisher, double patience_s,
                                           double most_s);

ROOMTAIL_API void roomtail_publisher_destroy(roomtail_publisher *publisher);

ROOMTAIL_END_DECLS
#endif
