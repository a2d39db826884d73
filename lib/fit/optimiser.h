/* The parameters of one model that the looks and the priors make likeliest, by MINPACK's
 * Levenberg-Marquardt method. */
#ifndef ROOMTAIL_FIT_OPTIMISER_H
#define ROOMTAIL_FIT_OPTIMISER_H

#include "fit/likelihood.h"

/* The priors' scales, from a first look at the covariance. */
typedef struct {
    const rt_likelihood *likelihood;
    double decay_ns, decay_error; /* the latter as a share; 0 unless the decay is known */
    double floor, least_floor; /* white, on a subcarrier: as the profile shows it, and the noise */
    double coherent_power;     /* the most that the chains' direct paths may hold */
} rt_problem;

typedef struct {
    rt_model model;
    double chi_square[RT_PARTS]; /* by the weights alone, without the likelihood's misfits */
    double prior;                /* the priors' chi-square */
    double doubt;                /* -2 ln of its odds against the best; infinite if it is out */
} rt_candidate;

/* Improves the model in place. */
void rt_optimise(const rt_problem *problem, rt_candidate *candidate);

/* Of a fitted model's parameters; zeros for those that it lacks. */
void rt_parameter_covariance(const rt_problem *problem, const rt_model *model,
                             double covariance[RT_PARAMETERS][RT_PARAMETERS]);

#endif
