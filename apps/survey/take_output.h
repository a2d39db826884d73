/* Has a session measure into a take, with a frames-only recording, in place of its usual outputs.
 */
#ifndef APPS_SURVEY_TAKE_OUTPUT_H
#define APPS_SURVEY_TAKE_OUTPUT_H

#include "session/session.h"
#include "survey/store/survey_folder.h"

/* Each function may be NULL. */
typedef struct {
    void (*round)(void *user, const summary *so_far, const roomtail_status *status);
    void (*notice)(void *user, const char *text); /* it goes to stderr as well */
    bool (*is_over)(void *user);
    void *user;
} take_watcher;

/* Sets the options' outputs, before they are parsed. */
void take_output_choose(session_options *options);

/* For the next session. Once that has ended, the take has a summary unless it failed to start. */
void take_output_prepare(take *into, survey_path recording, take_watcher watcher);

#endif
