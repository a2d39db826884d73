/* Which model the looks call for: how many transmit chains, and which single echoes. */
#ifndef ROOMTAIL_FIT_MODEL_SEARCH_H
#define ROOMTAIL_FIT_MODEL_SEARCH_H

#include "fit/optimiser.h"

/* A model in more doubt than this is outside a 95% interval, with some room for wrong priors. */
#define RT_MOST_DOUBT 7.0

/* The best model under each pattern of chains. All zeros has none yet. */
typedef struct {
    rt_candidate at[RT_PATTERNS];
    int best;
} rt_candidates;

/* What is known from elsewhere. All zeros is nothing. */
typedef struct {
    int chains;
    double decay_ns, decay_error; /* of the room; a standard error, as a share */
} rt_known;

typedef struct {
    const rt_covariance *measured; /* whose earliest copy starts near delay 0 */
    const rt_clearance *clearance;
    const rt_look_noise *noise;
    rt_likelihood *likelihood; /* its misfits are set to what the best model leaves */
    rt_windows windows;
    rt_known known;
    double wrapped_ns; /* where an echo beyond reach shows in the profile; NaN for none */
    bool pruning;      /* the alignment is good enough to give up on hopeless patterns */
    bool thorough; /* and to try the rare ones, which would take a radio's response for chains */
    bool anew;     /* the last models are no good as a start; the search clears this */
    rt_problem problem;
} rt_search;

/* Fits each pattern that is not ruled out, from its last model if it has one. Sets `problem`. */
void rt_search_execute(rt_search *search, rt_candidates *candidates);

/* A part's chi-square over what a right model leaves. */
double rt_misfit_of(const rt_likelihood *likelihood, const rt_candidate *candidate, rt_part part);

#endif
