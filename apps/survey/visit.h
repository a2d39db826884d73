/* A survey while it is served. The server's thread edits it and asks for walks; the main thread
 * makes them. The walk has a lock of its own, so that a long report never holds up the radio. */
#ifndef APPS_SURVEY_VISIT_H
#define APPS_SURVEY_VISIT_H

#include <pthread.h>

#include "session/session.h"
#include "survey/store/survey_folder.h"
#include "web/http_server.h"

/* Where the samples come from. */
typedef struct {
    /* Called at the start of each walk. The frequency is the channel's that the page chose, or NaN.
     */
    roomtail_source *(*open)(void *user, const spot *where, double frequency_hz,
                             roomtail_error *error);
    void (*close)(roomtail_source *source); /* or NULL, if it lasts */
    void *user;
    double frequency_hz; /* of a single channel, for which the page may choose another; or NaN */
} air;

typedef enum {
    WALK_IDLE,
    WALK_STARTING, /* asked for, and the radio is finding its gain */
    WALK_GOING,
    WALK_SAVING,
} walk_phase;

typedef enum {
    WISH_GO_ON,
    WISH_KEEP, /* stop now */
    WISH_DISCARD,
} walk_wish;

typedef struct {
    walk_phase phase;
    walk_wish wish;
    int spot;            /* its id; when idle, that of the last walk */
    double frequency_hz; /* as the page chose it, or NaN */
    bool provisional;    /* the spot was made for this walk, and goes if that is cancelled */
    bool saved;          /* when idle: the last walk ended as it should, and its take is kept */
    double share, stream_s;
    bool enough;
    take_ending ending; /* once it is enough */
    bool heard;
    roomtail_estimate lead;
    roomtail_status statuses[ROOMTAIL_MAX_CHANNELS]; /* the last round's */
    int status_count;
    char notice[sizeof(roomtail_error)];  /* the source's last */
    char failure[sizeof(roomtail_error)]; /* when idle: what went wrong with the last walk */
} walk;

typedef struct {
    survey *site;
    pthread_mutex_t site_lock; /* taken before the other, if both are */
    walk walk;
    pthread_mutex_t walk_lock;

    air air; /* all zero at the desk */
    session_options options;
    double within_db;
} visit;

#define VISIT_INIT                                                                      \
    {                                                                                   \
        .site_lock = PTHREAD_MUTEX_INITIALIZER, .walk_lock = PTHREAD_MUTEX_INITIALIZER, \
        .walk.frequency_hz = NAN, .within_db = 1                                        \
    }

/* For these two, the caller holds the site's lock. The second says if the last process stopped
 * during a walk. */
bool visit_ask_for_walk(visit *self, int id, double frequency_hz, bool provisional,
                        roomtail_error *error);
void visit_recall_lost_walk(visit *self);

/* Before the options are parsed: their sessions measure into takes, with frames-only recordings, in
 * place of the usual outputs. */
void visit_choose_outputs(session_options *options);

/* For the next session. Once that has ended, the take has a summary unless it failed to start. */
void visit_prepare_take(const visit *self, int number, take *into);

/* Makes the walk that was asked for. False if none was. */
bool visit_walk(visit *self);

/* What the survey's page asks of its server, whose user is a visit. */
extern const http_site survey_site;

#endif
