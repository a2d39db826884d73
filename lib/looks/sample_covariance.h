/* The sample covariance of a set of aligned looks, their average power delay profile with its noise
 * floor, and how many independent looks they are worth. */
#ifndef ROOMTAIL_LOOKS_SAMPLE_COVARIANCE_H
#define ROOMTAIL_LOOKS_SAMPLE_COVARIANCE_H

#include "looks/alignment.h"
#include "looks/look_levels.h"

/* The covariance of a set of aligned looks, and their average power delay profile. */
/* In the scale in which the mean signal is 1. */
typedef struct {
    int count;
    rt_pick picks[RT_MOST_LOOKS];
    rt_alignment alignments[RT_MOST_LOOKS];
    rt_response aligned[RT_MOST_LOOKS];

    float complex taps[RT_MOST_LOOKS][RT_CELLS]; /* each look's impulse response */
    double profile[RT_CELLS];
    rt_response rows[RT_BINS]; /* rows[a].at[b] is the mean of bin a times bin b's conjugate */
    double power;              /* the mean of that diagonal */
    double looks;              /* the effective number of independent ones */

    /* The profile's noise floor, from the delays that no room fills. Distortion and the radios' own
     * filters leave bumps on it, which no number of looks removes. Power that passes the floor by
     * the margin is surely the room's. */
    double floor, distortion[RT_CELLS], margin[RT_CELLS], least_margin;
    double end_ns; /* where the profile first sinks under the margin, after its peak */

    float complex by_bin[RT_BINS][RT_MOST_LOOKS + 8]; /* padded out of one cache set */
    rt_fft timing, delays;
    rt_response window;
} rt_sample_covariance;

/* Of one that is all zeros. */
bool rt_sample_init(rt_sample_covariance *covariance, roomtail_error *error);
void rt_sample_free(rt_sample_covariance *covariance);

/* Aligns at most `most` of the picks, evenly spread, each times `correction`. Looks that fit the
 * model covariance far worse than the rest are left out: two preambles that started together look
 * like an echo. Returns a look's mean negative log-likelihood, up to a constant. */
double rt_sample_align(rt_sample_covariance *covariance, const rt_picks *picks,
                       const rt_response *correction, const rt_aligner *aligner, int most);

/* Fills in the rest, from those looks. `channel_noise` is the thermal noise in each. In a
 * `sparse` room, the floor may show only in short gaps between the echoes. */
void rt_sample_average(rt_sample_covariance *covariance, double channel_noise, bool sparse);

/* The profile of bins `from` to `to` alone, behind a Hann window of their own, and weighed. */
double rt_sample_band_sum(const rt_sample_covariance *covariance, int from, int to,
                          const double weights[RT_CELLS]);

/* The profile of a few looks has fades, which may be this many cells long. */
int rt_fade_cells(const rt_sample_covariance *sample);

#endif
