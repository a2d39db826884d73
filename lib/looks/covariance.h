/* The covariance of a set of aligned looks, and their average power delay profile. */
#ifndef ROOMTAIL_LOOKS_COVARIANCE_H
#define ROOMTAIL_LOOKS_COVARIANCE_H

#include "looks/alignment.h"
#include "looks/look_levels.h"

/* In the scale in which the mean signal is 1. */
typedef struct {
    int count;
    rt_pick picks[RT_MOST_LOOKS];
    rt_alignment alignments[RT_MOST_LOOKS];
    rt_response looks[RT_MOST_LOOKS];
    double surprise; /* minus the mean log-likelihood of a look, up to a constant */

    float complex taps[RT_MOST_LOOKS][RT_CELLS]; /* each look's impulse response */
    double profile[RT_CELLS];
    rt_response rows[RT_BINS]; /* rows[a].at[b] is the mean of bin a times bin b's conjugate */
    double power;              /* the mean of that diagonal */

    float complex by_bin[RT_BINS][RT_MOST_LOOKS + 8]; /* padded out of one cache set */
    rt_fft timing, delays;
    rt_response window;
} rt_covariance;

/* Of one that is all zeros. */
bool rt_covariance_init(rt_covariance *covariance, roomtail_error *error);
void rt_covariance_free(rt_covariance *covariance);

/* Aligns at most `most` of the picks, evenly spread, each times `correction`. Looks that fit the
 * expectation far worse than the rest are left out: two preambles that started together look like
 * an echo. */
void rt_covariance_align(rt_covariance *covariance, const rt_picks *picks,
                         const rt_response *correction, const rt_aligner *aligner, int most);

/* Fills in the rest, from those looks. */
void rt_covariance_average(rt_covariance *covariance);

/* The profile of bins `from` to `to` alone, behind a Hann window of their own, and weighed. */
double rt_covariance_band_sum(const rt_covariance *covariance, int from, int to,
                              const double weights[RT_CELLS]);

#endif
