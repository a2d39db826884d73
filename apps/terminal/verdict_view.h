/* A verdict in the terminal: what to read first. */
#ifndef APPS_TERMINAL_VERDICT_VIEW_H
#define APPS_TERMINAL_VERDICT_VIEW_H

#include <roomtail/pool.h>

#include "terminal/screen.h"

typedef enum {
    VERDICT_HEADLINE,
    VERDICT_FIRST_ACTION, /* without its gain */
    VERDICT_TITLES,
    VERDICT_WHOLE,
} verdict_length;

/* From the present column. A verdict that is `old` is faint. */
void verdict_draw(screen *out, const roomtail_estimate *estimate, verdict_length length, bool old);

/* The room's reverberation time, and what it rests on. With `several`, it names its channel. */
void room_draw(screen *out, const roomtail_room_estimate *room, bool several);

#endif
