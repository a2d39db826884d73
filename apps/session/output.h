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

/* Every function but `create` may be NULL. A failure is said, ends the stream in good order, and
 * makes the exit status 1; ROOMTAIL_END ends it too, but as a success. After either, that output
 * is only destroyed. */
typedef struct output {
    option_group group; /* its flags, with static values; or all zero */
    bool repeatable;    /* its flags are offered by a command that `repeats` */

    /* Once the flags are parsed. May change the options. False, having said why, for misuse. */
    bool (*prepare)(session_options *options);

    /* Leaves *state NULL if the flags do not ask for this output. */
    roomtail_result (*create)(const output_context *context, void **state, roomtail_error *error);

    /* Each buffer, before the monitor sees it. */
    roomtail_result (*samples)(void *state, const roomtail_buffer *buffer, roomtail_error *error);

    /* Every record. Without --frames, a frame's message is NULL. */
    roomtail_result (*record)(void *state, const roomtail_record *record,
                              const roomtail_message *message, roomtail_error *error);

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

/* For outputs that print: flushes stdout. If its reader has left, as `head` does, the stream ends
 * as a success; any other loss of output is a failure. */
roomtail_result output_flush_stdout(roomtail_error *error);

/* Ends with NULL. */
extern const output *const outputs[];

#endif
