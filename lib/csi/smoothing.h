/* A card may smooth its estimates across the subcarriers, with the taps (a, 1 - 2a, a) or the like.
 * That weakens the late echoes, so that the room reads short. The floor gives it away only if the
 * tail ends early. Otherwise it shows, faintly, as a dent in the middle of the profile. */
#ifndef ROOMTAIL_CSI_SMOOTHING_H
#define ROOMTAIL_CSI_SMOOTHING_H

#include "looks/subcarriers.h"

#define RT_MOST_SMOOTHING 0.24 /* just under the a that would blank a delay */

typedef struct {
    double most; /* a is under this, at 95% */
    bool shown;  /* it rules 0 out */
} rt_smoothing;

/* From the mean logarithm of this many profiles, each from its first arrival on. */
rt_smoothing rt_find_smoothing(const double log_profile[RT_CELLS], double count);

/* The longest decay time that it would make read as this one, in a tail that shows so far. */
double rt_unsmoothed_decay_ns(rt_smoothing smoothing, double decay_ns, double clear_until_ns);

#endif
