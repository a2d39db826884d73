/* An estimate's power delay profile, drawn in characters. */
#ifndef APPS_TERMINAL_PROFILE_CHART_H
#define APPS_TERMINAL_PROFILE_CHART_H

#include <roomtail/estimate.h>

#include "terminal/screen.h"

/* Takes `rows` and three lines more, or none if there is nothing to draw or no room for it. */
void profile_draw(screen *out, const roomtail_estimate *estimate, int rows);

#endif
