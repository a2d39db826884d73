/* How many independent looks a set of looks is worth. */
#ifndef ROOMTAIL_TRACK_INDEPENDENCE_H
#define ROOMTAIL_TRACK_INDEPENDENCE_H

#include "track/profile.h"

/* From 1 to their number. It is judged on the echoes alone, since the direct path is alike
 * everywhere, and counts a slow walk and a return to the same spots for what they are. */
double rt_effective_looks(const rt_profile *profile, double floor);

#endif
