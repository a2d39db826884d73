/* The data's own checks of the model. None knows a particular trouble: each splits the evidence in
 * a way that makes no difference in a room, and sees whether it does. */
#ifndef ROOMTAIL_FIT_CROSS_CHECKS_H
#define ROOMTAIL_FIT_CROSS_CHECKS_H

#include "fit/delay_profile.h"
#include "fit/measured_room.h"

/* How much further the truth may lie than the fit's own intervals say. */
typedef struct {
    double less, more; /* multipath noise, as logarithms */

    /* Per guard, the multipath noise of paths that the data symbols show and the model lacks. */
    rt_figure stray[ROOMTAIL_GUARDS];
    double late_echo_power, late_echo_ns; /* if they are one echo */
    bool radio_echoes; /* the radio's own response is part of what the data symbols show */
} rt_systematic_error;

/* Adds an independent cause of error. */
void rt_add_systematic(rt_systematic_error *systematic, double less, double more);

/* The power at delays that cause ISI, as a mean over aligned looks, with that mean's variance. */
typedef struct {
    double mean, variance;
} rt_late_level;

/* For looks that are aligned, but to which nothing has been fitted. */
rt_late_level rt_measure_late_level(const rt_sample_covariance *sample, const rt_isi_table *isi);

/* Whether the other frames show the room as the leading ones do. If not, there is a doubt. */
bool rt_others_agree(const rt_look_levels *levels, rt_late_level leading, rt_late_level others,
                     rt_measured_room *room);

/* The halves of the band and of the walk, the fit's residual, and the data symbols. */
void rt_cross_check(const rt_candidates *candidates, const rt_delay_profile *pdp,
                    rt_systematic_error *systematic, rt_measured_room *room);

#endif
