/* The covariances by which looks are aligned, filled and weighed. */
#ifndef ROOMTAIL_FIT_PRIOR_COVARIANCE_H
#define ROOMTAIL_FIT_PRIOR_COVARIANCE_H

#include "fit/model_search.h"

enum {
    RT_ANY_ROOMS = 6,
    RT_FAINT_COPIES = 2, /* the last ones, in which a much weaker chain comes first */
    RT_USUAL_ROOMS = 2,  /* the rest have something before their first strong path */
};

/* One of a few that between them suit anything from a cable to a hangar. */
rt_model_covariance rt_prior_of_any_room(int which, double channel_noise);

/* A fitted model's. An echo's copies add as fields, so it allows for their strongest sum. With the
 * `evidence` that it was fitted to, it takes in whatever clearly stands over it in the profile. */
rt_model_covariance rt_prior_of_model(const rt_model *model, const rt_evidence *evidence);

/* Makes it tolerate what any radio does near the first arrival. */
void rt_prior_add_radio_flaws(rt_model_covariance *covariance);

/* The walls' first reflections are single paths whose chains add as fields, and the model takes
 * them for diffuse. Adds an error that this many looks do not remove. */
void rt_prior_add_reflections(rt_model_covariance *covariance, const rt_model *model, double looks);

/* Before any model, the profile itself has to serve. */
rt_model_covariance rt_prior_of_profile(const double profile[RT_CELLS]);

#endif
