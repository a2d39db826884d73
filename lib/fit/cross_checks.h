/* The data's own checks of the model. None knows a particular trouble: each splits the evidence in
 * a way that makes no difference in a room, and sees whether it does. */
#ifndef ROOMTAIL_FIT_CROSS_CHECKS_H
#define ROOMTAIL_FIT_CROSS_CHECKS_H

#include "fit/late_echoes.h"
#include "fit/measured_room.h"
#include "fit/model_search.h"

/* How much further the truth may lie than the fit's own intervals say. */
typedef struct {
    double less, more; /* multipath noise, as logarithms */

    /* Per guard, the multipath noise of paths that the data symbols show and the model lacks. */
    rt_figure stray[ROOMTAIL_GUARDS];
    double late_echo_power, late_echo_ns; /* if they are one echo */
    bool radio_echoes; /* the radio's own response is part of what the data symbols show */
} rt_allowance;

/* The power at delays that do harm, as a mean over aligned looks, with that mean's variance. */
typedef struct {
    double mean, variance;
} rt_late_level;

/* For looks that are aligned, but to which nothing has been fitted. */
rt_late_level rt_measure_late_level(const rt_covariance *measured, const rt_clearance *clearance,
                                    const rt_harm *harm);

/* Whether the other frames show the room as the leading ones do. If so, the allowance takes in what
 * difference there is; if not, there is a doubt. */
bool rt_others_agree(const rt_look_levels *levels, rt_late_level leading, rt_late_level others,
                     rt_allowance *allowance, rt_measured_room *room);

/* The halves of the band and of the walk, the fit's residual, and the data symbols. `late_echo_ns`
 * is from rt_find_late_echo. */
void rt_cross_check(const rt_search *search, const rt_candidate *best, const rt_tail *tail,
                    double late_echo_ns, rt_allowance *allowance, rt_measured_room *room);

#endif
