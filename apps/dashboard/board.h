/* What the dashboard knows: the newest word from each sensor about each transmitter, in bounded
 * memory. One thread feeds it while another shows it. Times are those of wall_s(). */
#ifndef APPS_DASHBOARD_BOARD_H
#define APPS_DASHBOARD_BOARD_H

#include <pthread.h>

#include <roomtail/monitor.h>

#include "dashboard/reading.h"
#include "page/history.h"

enum {
    BOARD_SENSORS = 256,
    BOARD_TRACKS_PER_SENSOR = 128,
    BOARD_TRACKS = 4096, /* in all; each holds 9 kB of history and a message */
    BOARD_LINKS = 512,
    BOARD_LEADERS = 20, /* the first tracks of a sensor's ranking, which get metrics */
};

/* A message, as it came. */
typedef struct {
    common_reading common;
    char *json;
    double heard_s;
} kept_message;

typedef struct {
    kept_message message;
    estimate_reading estimate;
    uint64_t run;  /* the sensor's restarts, when it was heard */
    double favour; /* the share by which another must pass its frames to take its rank */
    history history;
} board_track;

typedef struct {
    kept_message message;
    status_reading status;
} board_channel;

typedef struct {
    char name[READING_SENSOR];
    double heard_s;
    double pause_s; /* the usual one between its rounds of messages */
    bool ended;     /* with a final status */
    double seq, stream_s;
    double clock_offset_s; /* makes stream time rise through restarts */
    uint64_t messages, messages_missed, restarts;
    double restarted_s;
    int quick_restarts; /* in a row */
    int channel_count, track_count;
    board_channel channels[ROOMTAIL_MAX_CHANNELS];
    board_track *tracks[BOARD_TRACKS_PER_SENSOR];
} board_sensor;

typedef enum {
    LINK_LISTENING,
    LINK_WAITING,
    LINK_CONNECTED,
    LINK_REFUSED, /* something answers there, but the handshake fails */
} link_state;

typedef struct {
    const char *endpoint;
    link_state state;
} board_link;

typedef struct {
    pthread_mutex_t lock; /* over everything below; never held during I/O */
    double lost_after_s;
    int sensor_count, track_count, link_count;
    board_sensor *sensors[BOARD_SENSORS]; /* by name */
    board_link links[BOARD_LINKS];
    uint64_t dropped[DROP_REASONS];
    uint64_t handshakes_failed;
} board;

typedef enum {
    SENSOR_LIVE,
    SENSOR_ENDED,
    SENSOR_LOST,
} sensor_state;

#define BOARD_LOST_AFTER_S 5.0 /* ten rounds of messages, at the usual interval */

/* NULL if out of memory. */
board *board_create(double lost_after_s);

void board_destroy(board *self);

/* These two take the lock. `only_sensor`, unless NULL, is the one name that the sender may use. */
drop_reason board_accept(board *self, const void *json, size_t size, const char *only_sensor,
                         double now_s);
void board_count_drop(board *self, drop_reason reason);

/* The rest are for a caller that holds the lock. */
board_sensor *board_find(const board *self, const char *name);

sensor_state board_sensor_state(const board *self, const board_sensor *sensor, double now_s);

/* True if its messages keep starting over, as those of two sensors with one name do. */
bool board_name_is_shared(const board_sensor *sensor, double now_s);

/* True if the estimate describes the room now, or as it was when the stream ended in good order. */
bool board_track_is_current(const board *self, const board_sensor *sensor, const board_track *track,
                            double now_s);

/* Fills `ranked` with the sensor's tracks, the most useful first: current before stale, a known
 * transmitter before the pool, then by frames. */
void board_rank(const board *self, const board_sensor *sensor, double now_s,
                const board_track *ranked[BOARD_TRACKS_PER_SENSOR]);

/* Equal, or both unknown. */
bool same_frequency(double a_hz, double b_hz);

#endif
