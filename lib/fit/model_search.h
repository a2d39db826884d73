/* Which model the looks call for: how many transmit chains, and which single echoes. */
#ifndef ROOMTAIL_FIT_MODEL_SEARCH_H
#define ROOMTAIL_FIT_MODEL_SEARCH_H

#include "fit/optimiser.h"

/* A model with more deviance is outside a 95% interval, with some room for wrong priors. */
#define RT_MOST_DEVIANCE 7.0

/* What is known from elsewhere. All zeros is nothing. */
typedef struct {
    int chains;
    double decay_ns, decay_error; /* of the room; a standard error, as a share */
} rt_known;

/* All that a model is judged by. */
typedef struct {
    rt_likelihood likelihood;
    rt_sample_covariance sample; /* whose earliest copy starts near delay 0 */
    rt_look_levels levels;
    rt_look_noise noise;
    rt_known known;
} rt_evidence;

/* The best model under each table of cyclic shifts. All zeros has none yet. */
typedef struct {
    rt_candidate at[RT_CSD_TABLES];
    int best;
    bool free_form; /* of all the models */
    rt_hyperparameters hyper;
} rt_candidates;

/* Fits each table that is not ruled out, from its last model if it has one. Those of five to eight
 * chains are tried only with `rare`: they would take a radio's response for chains. */
void rt_search_models(const rt_evidence *evidence, bool rare, rt_candidates *candidates);

/* A part's chi-square over its degrees of freedom. */
double rt_reduced_chi_square(const rt_evidence *evidence, const rt_candidate *candidate,
                             rt_part part);

#endif
