/* A sender on the next channel folds onto this one through the skirt of the radio's filter. Its
 * frames decode, but fall by tens of dB from one edge of the band to the other. */
#ifndef ROOMTAIL_LOOKS_TILT_H
#define ROOMTAIL_LOOKS_TILT_H

#include "looks/look_store.h"

/* The upper third of the band over the lower, in dB. 0 if fading may explain it, in this many
 * independent looks. */
double rt_find_tilt_db(const rt_looks *looks, double independent);

#endif
