/* Which model a profile calls for: how many transmit chains, slopes and echoes. */
#ifndef ROOMTAIL_TRACK_SEARCH_H
#define ROOMTAIL_TRACK_SEARCH_H

#include "track/fit.h"

/* A model in more doubt than this is outside a 95% interval, with some room for wrong priors. */
#define RT_MOST_DOUBT 5.0

typedef struct {
    rt_model model;
    double chi_square;
    double doubt; /* -2 ln of its odds against the best; infinite if it was not tried */
} rt_candidate;

/* Where even the best model fits badly, the room is none of them, and the profile's variances are
 * this much larger than its weights say. */
double rt_misfit_factor(double chi_square);

/* The best model under each pattern, or only those with that many `chains` if it is not 0. Returns
 * the best of them. The profile's earliest copy starts near delay 0. */
const rt_candidate *rt_search(const rt_evidence *evidence, const rt_renderer *renderer, int chains,
                              rt_candidate candidates[RT_PATTERNS]);

#endif
