/* The flags that choose and set up a radio, for live, scan and doctor. */
#ifndef APPS_SESSION_RADIO_FLAGS_H
#define APPS_SESSION_RADIO_FLAGS_H

#include <roomtail/usrp.h>

#include "options.h"

/* For a group whose values are a roomtail_usrp_settings. */
extern const option radio_options[];

/* Puts the driver in a child process, and keeps its log to its warnings. */
void radio_prepare(roomtail_usrp_settings *settings);

/* Says why the radio is slow to open, unless this is called again within the seconds that are
 * expected and a few more. NaN calls it off. */
void radio_explain_wait(double expected_s);

/* As roomtail_usrp_create, with both of the above. */
roomtail_source *radio_open(roomtail_usrp_settings *settings, roomtail_error *error);

#endif
