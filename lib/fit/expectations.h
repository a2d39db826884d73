/* The covariances by which looks are aligned, filled and weighed. */
#ifndef ROOMTAIL_FIT_EXPECTATIONS_H
#define ROOMTAIL_FIT_EXPECTATIONS_H

#include "fit/room_model.h"
#include "looks/clearance.h"

enum {
    RT_ANY_ROOMS = 7,
    RT_USUAL_ROOMS = 3, /* the rest have something before their first strong path */
};

/* One of a few that between them suit anything from a cable to a hangar. `late_echo_ns` is NaN
 * unless an echo is known to wrap round. */
rt_expectation rt_expect_any_room(int which, double channel_noise, double late_echo_ns);

/* A fitted model's. An echo's copies add as fields, so it allows for their strongest sum. */
rt_expectation rt_expect_model(const rt_model *model);

/* Adds whatever clearly stands over the `expected` profile in the measured one. */
void rt_expect_excess(rt_expectation *expectation, const double expected[RT_CELLS],
                      const double measured[RT_CELLS], const rt_clearance *clearance);

/* Makes it tolerate what any radio does near the first arrival. */
void rt_expect_flaws(rt_expectation *expectation);

/* The walls' first reflections are single paths whose chains add as fields, and the model takes
 * them for diffuse. Adds an error that this many looks do not remove. */
void rt_expect_reflections(rt_expectation *expectation, const rt_model *model, double looks);

/* Before any model, the profile itself has to serve. */
rt_expectation rt_expect_profile(const double profile[RT_CELLS]);

#endif
