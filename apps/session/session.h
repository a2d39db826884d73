/* What live, replay and demo share: their flags, and the run from a source to the outputs.
 *
 *     session_options options;
 *     session_defaults(&options);
 *     session_parse(self, &options, own_groups, argc, argv, 0, 0);
 *     ... open the source ...
 *     int status = session_run(&options, source);
 *     roomtail_source_destroy(source); */
#ifndef APPS_SESSION_SESSION_H
#define APPS_SESSION_SESSION_H

#include <roomtail/monitor.h>
#include <roomtail/source.h>

#include "options.h"
#include "session/decode_tally.h"

typedef struct session session;

/* The channels that a radio watches one after another. */
typedef struct {
    int count; /* 0 if it stays */
    double frequencies_hz[ROOMTAIL_MAX_CHANNELS];
    double dwell_s;
} session_turns;

typedef struct {
    /* From the flags. A command may change the defaults before parsing. */
    bool json, frames;
    bool stdout_taken; /* by an output that is not text */
    const char *sensor;
    const char *transmitter, *ssid;
    double duration_s;                 /* infinite if endless */
    roomtail_monitor_settings monitor; /* session_run fills in the rate and `unscaled` */

    /* The settings that the flags named, other than switches: a bit for each place of
     * roomtail_setting_at, and the highest for the interval. */
    uint64_t given;

    /* From the command. */
    const char *command;     /* its name; set by session_parse */
    bool from_log;           /* set by session_run_log: no samples, and no settings known */
    const char *sampleless;  /* "a log", or another source that has no samples; or NULL */
    bool repeats;            /* it runs several sessions, one after another */
    bool publish_by_default; /* on ROOMTAIL_DEFAULT_ENDPOINT, unless the flags name another */
    double speed;            /* of stream time over wall time; 0 runs as fast as it can */
    session_turns turns;
    const struct view_truth *truth; /* of a simulated room, or NULL */
    /* Called after a stream that ended well, to say why if little was heard. May be NULL. */
    void (*explain_silence)(void *user, const roomtail_source_info *source,
                            const decode_tally *heard);
    void *user;
    const struct output *const *outputs; /* ends with NULL; by default, output_table.c's */
    bool from_zero;          /* the source has run before, and stream time starts anew */
    roomtail_error *failure; /* also gets the error that is said; may be NULL */
} session_options;

void session_defaults(session_options *options);

/* As options_parse, with the shared flags after the command's `own` groups, which may be NULL. */
int session_parse(const command *self, session_options *options, const option_group *own, int argc,
                  char **argv, int least, int most);

/* The part of that for `transmitter` and `ssid`. */
void session_apply_filters(session_options *options);

/* Takes the channels from `earlier`, and every number that the flags did not name. */
void session_inherit(session_options *options, const roomtail_monitor_settings *earlier);

/* Measures until the source or the duration ends, or Ctrl-C, and then gives the final estimates.
 * Returns the exit status, having said any error. */
int session_run(const session_options *options, roomtail_source *source);

/* The same for a log that --json wrote: its estimates and statuses go to the outputs. `sensor` is
 * as for roomtail_log_create. */
int session_run_log(const session_options *options, const char *path, const char *sensor);

/* For outputs: a remark for the user, which does not upset a live view. */
void session_notice(session *self, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For outputs: whether the stream is over, and only its finals are still to come. */
bool session_is_ending(const session *self);

/* For outputs: whether a source that has an end was left before it, but for --duration. */
bool session_broke_off(const session *self);

/* For outputs: a failure is said, ends the stream in good order, and makes the exit status 1.
 * ROOMTAIL_END ends it too, but as a success. Returns whether it was neither. */
bool session_settle(session *self, roomtail_result result, const roomtail_error *error);

/* For outputs: ends the stream after this buffer, with its finals. */
void session_stop(session *self);

/* For outputs, but not from `create` or `record`: ends the averages, and starts new ones. */
void session_restart(session *self);

/* For outputs, but not from `create` or `record`: as roomtail_monitor_warn. */
void session_warn(session *self, const char *code, const char *text);

/* For outputs, likewise: a file has ended before the stream. Unless that was as planned, it also
 * raises the warning. */
void session_lose_file(session *self, const char *code, const char *noun,
                       const roomtail_error *why);

#endif
