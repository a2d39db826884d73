/* The parameters of one model that explain a profile best. */
#ifndef ROOMTAIL_TRACK_FIT_H
#define ROOMTAIL_TRACK_FIT_H

#include "track/evidence.h"
#include "track/model.h"

/* Improves the model in place, by Levenberg and Marquardt's method. Returns its chi-square: the
 * deviance of the profile, as means of exponential variables, and that of the priors. */
double rt_fit(rt_model *model, const rt_evidence *evidence, const rt_renderer *renderer);

/* How a fitted model's parameters would move, per relative change of each cell.
 *
 * To first order a faint direct path is the same as an earlier onset, and only higher orders hold
 * the onset in place. `onset_spread_ns` stands in for them, and the last row of the response is the
 * move that one such spread causes. */
bool rt_fit_response(const rt_model *model, const rt_evidence *evidence,
                     const rt_renderer *renderer, double onset_spread_ns,
                     double response[RT_CELLS + 1][RT_PARAMETERS]);

#endif
