/* The spectrum of an 802.11b transmitter's chips. Over many places a room favours no subcarrier, so
 * what is smooth and even in the looks' mean spectrum is the transmitter's. The rest of the radios'
 * response is left to the fit. */
#ifndef ROOMTAIL_LOOKS_CHIP_SHAPE_H
#define ROOMTAIL_LOOKS_CHIP_SHAPE_H

#include "looks/look_store.h"

/* Divides it out of these looks, which keep their power. Outer subcarriers that the chips leave
 * empty are predicted from the rest. Returns whether there are any. */
bool rt_flatten_chips(rt_look *looks, int count);

#endif
