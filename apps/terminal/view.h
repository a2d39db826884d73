/* The session's output for people: a live view on a terminal, and plain lines elsewhere. It is
 * `output_view` in the session's table. */
#ifndef APPS_TERMINAL_VIEW_H
#define APPS_TERMINAL_VIEW_H

#include <roomtail/estimate.h>

typedef struct {
    double tau_r_ns;
    double sir_db[ROOMTAIL_GUARDS], l_delay_db[ROOMTAIL_GUARDS];
} view_truth;

/* Sessions from now on show these beside what they measure. Borrowed. */
void view_set_truth(const view_truth *truth);

#endif
