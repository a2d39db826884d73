/* The parameters of one model that the looks and the priors make likeliest, by the
 * Levenberg-Marquardt method on the normal equations. MINPACK's, which factors the Jacobian in
 * plain C, took 40% of the fit of a free form. */
#ifndef ROOMTAIL_FIT_OPTIMISER_H
#define ROOMTAIL_FIT_OPTIMISER_H

#include "fit/likelihood.h"

/* The prior's median of the growth. It is 0 in an exponential tail, and 0.09 in public sweeps of a
 * laboratory, which is one and a half of its standard deviations further. */
#define RT_USUAL_GROWTH 0.005

/* What a search holds fixed for all its models: the priors' scales, from a first look at the
 * covariance, and the residuals' variance. */
typedef struct {
    double decay_ns, decay_error; /* the latter as a share; 0 unless the decay is known */
    double floor, least_floor; /* white, on a subcarrier: as the profile shows it, and the noise */
    double coherent_power;     /* the most that the chains' direct paths may hold */
    double dispersion[RT_PARTS]; /* the least reduced chi-square of any model, from 1 up */
} rt_hyperparameters;

typedef struct {
    rt_model model;
    double chi_square[RT_PARTS]; /* by the weights alone, without the dispersion */
    double prior;                /* the priors' chi-square */
    double deviance;             /* -2 ln of its odds against the best; infinite if it is out */
} rt_candidate;

/* Improves the model in place, and returns its sum of squares. It gives up early on a model that
 * stays far over `to_beat`. */
double rt_optimise(const rt_likelihood *likelihood, const rt_hyperparameters *hyper, double to_beat,
                   rt_candidate *candidate);

/* Of a fitted model's parameters; zeros for those that it lacks. */
void rt_parameter_covariance(const rt_likelihood *likelihood, const rt_hyperparameters *hyper,
                             const rt_model *model,
                             double covariance[RT_PARAMETERS][RT_PARAMETERS]);

#endif
