/* Feeds the roster from ZeroMQ: from sensors that it connects to, and that connect to it. */
#ifndef APPS_DASHBOARD_SUBSCRIBER_H
#define APPS_DASHBOARD_SUBSCRIBER_H

#include "dashboard/keys.h"
#include "dashboard/roster.h"
#include "options.h"

typedef struct subscriber subscriber;

/* Borrowed for the subscriber's life. */
typedef struct {
    text_list connect, listen;
    key_list allowed; /* with any key in it, every link uses CURVE */
    curve_key secret;
} subscriber_settings;

subscriber *subscriber_create(const subscriber_settings *settings, roster *site,
                              roomtail_error *error);

/* Handles what has arrived, after waiting a tenth of a second at most. */
void subscriber_poll(subscriber *self);

void subscriber_destroy(subscriber *self);

#endif
