/* The radios' own response: filter droop, ripple, a DC blocker's notch, and the distortion of a
 * preamble that never changes. It multiplies every look alike, and so ties together delays that in
 * a room fade apart. That is how it is found, and taken out. */
#ifndef ROOMTAIL_FIT_FIXED_RESPONSE_H
#define ROOMTAIL_FIT_FIXED_RESPONSE_H

#include "looks/sample_covariance.h"

/* All zeros is a flat one. */
typedef struct {
    double complex log[RT_BINS];
    double
        noise[RT_BINS]; /* what no factor explains: a notch rings, and so mixes other symbols in */
    double looks;       /* that it was last fitted to, or 0 */
} rt_fixed_response;

/* The inverse covariance of what such responses are like. */
typedef struct {
    double complex stiffness[RT_BINS][RT_BINS];
} rt_response_prior;

void rt_response_prior_init(rt_response_prior *prior);

/* A first-order DC blocker with this corner, on frames that are `cfo_hz` off the centre. */
rt_fixed_response rt_dc_blocker(double corner_hz, double cfo_hz);

/* Adds a filter whose gain falls to the outermost subcarriers by this much, as a parabola in dB. */
void rt_add_droop(rt_fixed_response *response, double droop_db);

/* One step of Fisher scoring, from looks that were corrected by the response so far. Returns the
 * chi-square that the step gains. */
double rt_fixed_response_improve(rt_fixed_response *response, const rt_response_prior *prior,
                                 const rt_sample_covariance *sample,
                                 const rt_model_covariance *expected, const rt_aligner *aligner);

/* Adds to the noise of the bins that their neighbours predict far worse than the rest. Returns
 * whether there were any. */
bool rt_fixed_response_find_noise(rt_fixed_response *response, const rt_sample_covariance *sample,
                                  const rt_aligner *aligner);

/* What undoes it. Returns what that adds to a look's negative log-likelihood, by changing its
 * scale. */
double rt_fixed_response_invert(const rt_fixed_response *response, rt_response *correction);

/* The power of the echoes that it would have passed for, from 300 ns on, and the bin where it is
 * roughest. What it takes from this profile by chance is left out. That goes by the looks that
 * it was fitted to, which a running fit has since outgrown; or by `looks`, if it has not been. */
double rt_fixed_response_echoes(const rt_fixed_response *response, const double profile[RT_CELLS],
                                double looks, int *bin);

#endif
