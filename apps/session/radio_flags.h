/* The flags that choose and set up a USRP, for live and scan. */
#ifndef APPS_SESSION_RADIO_FLAGS_H
#define APPS_SESSION_RADIO_FLAGS_H

#include <roomtail/usrp.h>

#include "options.h"

/* For a group whose values are a roomtail_usrp_settings. */
extern const option radio_options[];

/* As roomtail_usrp_create, with UHD's log kept to its warnings. */
roomtail_source *radio_open(const roomtail_usrp_settings *settings, roomtail_error *error);

#endif
