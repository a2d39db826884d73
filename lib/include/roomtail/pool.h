/* A room has one reverberation time, and each transmitter in it is a look from another place. A
 * pool gathers those looks from the trackers that it is given to. It outlasts their averages, and
 * can be saved. It belongs to the thread that runs them. */
#ifndef ROOMTAIL_POOL_H
#define ROOMTAIL_POOL_H

#include <roomtail/error.h>
#include <roomtail/estimate.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_pool roomtail_pool;

/* The `room` message of docs/reference/messages.md. */
typedef struct {
    double stream_s;
    bool final;
    double frequency_hz;
    int transmitters; /* that it rests on; one device under many addresses is one */
    int left_out;     /* whose decay is another room's */
    double looks;
    double tau_r_ns; /* NaN while it is unknown, out of reach, or one of two */
    roomtail_interval tau_r_ci_ns;
    int doubt_count;
    roomtail_warning doubts[2];
    uint64_t reserved[16];
} roomtail_room_estimate;

typedef void roomtail_room_callback(const roomtail_room_estimate *room, void *user);

ROOMTAIL_API roomtail_pool *roomtail_pool_create(roomtail_error *error);

/* The pool as versioned JSON, to be freed by the caller; NULL if out of memory. `owner` names the
 * radio and the channels that it holds for. */
ROOMTAIL_API char *roomtail_pool_save(const roomtail_pool *pool, const char *owner);

/* Takes the place of what the pool holds, as of stream time 0: only time spent listening ages a
 * look. A text that is damaged or another owner's is ROOMTAIL_BAD_INPUT, and one from a later
 * release ROOMTAIL_UNSUPPORTED. The pool is then empty. */
ROOMTAIL_API roomtail_result roomtail_pool_load(roomtail_pool *pool, const char *text,
                                                size_t length, const char *owner,
                                                roomtail_error *error);

/* After the trackers that use it. */
ROOMTAIL_API void roomtail_pool_destroy(roomtail_pool *pool);

ROOMTAIL_END_DECLS
#endif
