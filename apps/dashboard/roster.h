/* What the dashboard knows: the newest word from each sensor about each transmitter, in bounded
 * memory. One thread feeds it while another shows it. Times are those of wall_s(). */
#ifndef APPS_DASHBOARD_ROSTER_H
#define APPS_DASHBOARD_ROSTER_H

#include <pthread.h>

#include <roomtail/log.h>
#include <roomtail/monitor.h>
#include <roomtail/text.h>

#include "estimates.h"
#include "phrases.h"
#include "report/history.h"

enum {
    ROSTER_SENSORS = 256,
    ROSTER_TRACKS_PER_SENSOR = 128,
    ROSTER_TRACKS = 4096, /* in all; each holds 10 kB of history, an estimate and its message */
    ROSTER_LINKS = 512,
    ROSTER_LEADERS = 20,          /* the first tracks of a sensor's ranking, which get metrics */
    ROSTER_MESSAGE_BYTES = 32768, /* eight times an estimate, for fields yet to come */
    SERIES_KINDS = 3,
    SERIES_PER_KIND = 64,
};

/* Why a message is dropped. */
typedef enum {
    DROP_NONE,
    DROP_MALFORMED,
    DROP_OVERSIZED,
    DROP_OTHER_SCHEMA,
    DROP_WRONG_NAME, /* not the sensor that its key belongs to */
    DROP_NO_ROOM,
    DROP_REASONS,
} drop_reason;

/* What messages of every type have. */
typedef struct {
    double stream_s, frequency_hz;
    bool final;
    int code_count;
    char codes[ROOMTAIL_MAX_WARNINGS][32]; /* of its doubts or warnings, each once */
    double heard_s;
    char *json; /* as it came */
} kept_message;

typedef struct {
    kept_message message;
    roomtail_estimate estimate;              /* as roomtail_message_parse_brief gives it */
    char transmitter[ROOMTAIL_ADDRESS_TEXT]; /* or "unknown" */
    char ssid[4 * ROOMTAIL_SSID_MAX + 1];    /* printable, or empty */
    uint64_t run;                            /* the sensor's restarts, when it was heard */
    double favour; /* the share by which another must pass its frames to take its rank */
    history history;
    roomtail_goodput link;       /* at the guard in use */
    roomtail_room_estimate room; /* where it stands for a channel's room, and no transmitter */
} roster_track;

typedef struct {
    kept_message message;
    roomtail_status status;
} roster_channel;

/* The addresses that have ever had metrics of their own, by their kind. */
typedef struct {
    int count[SERIES_KINDS];
    uint8_t addresses[SERIES_KINDS][SERIES_PER_KIND][6];
} series_budget;

typedef struct {
    char name[ROOMTAIL_SENSOR_TEXT];
    double heard_s;
    double pause_s; /* the usual one between its rounds of messages */
    bool ended;     /* with a final status */
    double seq, stream_s;
    double clock_offset_s; /* makes stream time rise through restarts */
    uint64_t messages, messages_missed, restarts;
    double restarted_s;
    int quick_restarts; /* in a row */
    int channel_count, track_count, room_count;
    roster_track *rooms[ROOMTAIL_MAX_CHANNELS];
    series_budget series;
    roster_channel channels[ROOMTAIL_MAX_CHANNELS];
    roster_track *tracks[ROSTER_TRACKS_PER_SENSOR];
} roster_sensor;

typedef enum {
    LINK_LISTENING,
    LINK_WAITING,
    LINK_CONNECTED,
    LINK_REFUSED, /* something answers there, but the handshake fails */
} link_state;

typedef struct {
    const char *endpoint;
    link_state state;
} roster_link;

typedef struct {
    pthread_mutex_t lock; /* over everything below; never held during I/O */
    double lost_after_s;
    int sensor_count, track_count, link_count;
    roster_sensor *sensors[ROSTER_SENSORS]; /* by name */
    roster_link links[ROSTER_LINKS];
    uint64_t dropped[DROP_REASONS];
    uint64_t handshakes_failed;
    uint64_t changes; /* counts the sensors that came or went */
} roster;

typedef enum {
    SENSOR_LIVE,
    SENSOR_ENDED,
    SENSOR_LOST,
} sensor_state;

#define ROSTER_LOST_AFTER_S 5.0 /* ten rounds of messages, at the usual interval */

roster *roster_create(double lost_after_s);

void roster_destroy(roster *self);

/* Enters a sensor that is lost until it is heard. Before any other thread has the roster. */
void roster_expect(roster *self, const char *name, double now_s);

/* These three take the lock. `only_sensor`, unless NULL, is the one name that the sender may use.
 */
drop_reason roster_accept(roster *self, const void *json, size_t size, const char *only_sensor,
                          double now_s);
void roster_count_drop(roster *self, drop_reason reason);
bool roster_forget(roster *self, const char *name, double now_s); /* false if it is live */

/* Such as "malformed". */
const char *drop_reason_name(drop_reason reason);

/* The rest are for a caller that holds the lock. */
roster_sensor *roster_find(const roster *self, const char *name);

sensor_state roster_sensor_state(const roster *self, const roster_sensor *sensor, double now_s);

/* True if its messages keep starting over, as those of two sensors with one name do. */
bool roster_name_is_shared(const roster_sensor *sensor, double now_s);

/* True if the estimate describes the room now, or as it was when the stream ended in good order. */
bool roster_track_is_current(const roster *self, const roster_sensor *sensor,
                             const roster_track *track, double now_s);

typedef enum {
    RANK_BY_USE,  /* a known transmitter before the pool, then by frames */
    RANK_BY_HARM, /* links with enough looks, or the room's, before the rest; and the worst first */
} rank_order;

/* Fills `ranked` with all the sensor's tracks, those that are current first. Returns the number of
 * those; or by harm, of the current links. */
int roster_rank(const roster *self, const roster_sensor *sensor, rank_order order, double now_s,
                const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR]);

/* What names a transmitter in a link or an event. */
phrase roster_key(const roster_track *track);

/* The transmitter with this key, or else the first by use; NULL if there is none. */
const roster_track *roster_choose(const roster *self, const roster_sensor *sensor, const char *key,
                                  double now_s);

/* NULL if it has none on this link's channel. Without a link, its newest. */
const roster_track *roster_room_around(const roster_sensor *sensor, const roster_track *link);

#endif
