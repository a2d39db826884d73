/* Where a session's records go. To add an output, define one of these and list it in
 * outputs/output_table.c. */
#ifndef APPS_SESSION_OUTPUT_H
#define APPS_SESSION_OUTPUT_H

#include <roomtail/message.h>

#include "session/session.h"

/* All of it outlives the outputs. */
typedef struct {
    session *session;
    const session_options *options;
    const roomtail_source_info *source;
    const roomtail_monitor_settings *monitor;
} output_context;

/* Every function but `create` may be NULL. A result is taken as by session_settle. */
typedef struct output {
    option_group group; /* its flags, with static values; or all zero */
    bool repeatable;    /* its flags are offered by a command that `repeats` */

    /* Once the flags are parsed. May change the options, or end the command for misuse. */
    void (*prepare)(session_options *options);

    /* Leaves *state NULL if the flags do not ask for this output. */
    roomtail_result (*create)(const output_context *context, void **state, roomtail_error *error);

    /* Each buffer, before the monitor sees it. */
    void (*samples)(void *state, const roomtail_buffer *buffer);

    /* Every record. Without --frames, a frame's message is NULL. */
    void (*record)(void *state, const roomtail_record *record, const roomtail_message *message);

    /* About ten times a second of wall time. The share is NaN if the end is unknown. */
    void (*progress)(void *state, double share_done);

    /* A remark for the user. Returns true if it was shown; otherwise it goes to stderr. */
    bool (*notice)(void *state, const char *text);

    /* After the last record. */
    roomtail_result (*finish)(void *state, roomtail_error *error);

    void (*destroy)(void *state);
} output;

enum {
    MAX_OUTPUTS = 12,
};

/* Ends with NULL. */
extern const output *const outputs[];

/* For a command that names its recordings itself: as --record NAME --record-frames-only, for the
 * sessions to come; but one from a log records nothing, and success goes unsaid. The name is
 * borrowed. */
extern const output output_record;
void record_frames_as(const char *name);

/* Whether that recording is missing or cut short, which is no failure of the session. */
bool record_has_failed(void);

/* With `repeats` in the options, --report gathers the sessions. The first of these writes their
 * comparison to stdout, and to the report if one was asked for. The second drops them. */
bool report_compare(const session_options *given, roomtail_error *error);
void report_forget(void);

#endif
