/* How many independent looks a set of looks is worth. */
#ifndef ROOMTAIL_LOOKS_INDEPENDENCE_H
#define ROOMTAIL_LOOKS_INDEPENDENCE_H

#include "looks/look_store.h"

/* From 1 to `count`, given each look's aligned impulse response, and their mean profile. It is
 * judged on the echoes alone, since the direct path is alike everywhere, and counts a slow walk and
 * a return to the same spots for what they are. */
double rt_effective_looks(const float complex (*taps)[RT_CELLS], int count,
                          const double profile[RT_CELLS], double floor);

#endif
