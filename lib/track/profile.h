/* The average power delay profile of a set of looks. */
#ifndef ROOMTAIL_TRACK_PROFILE_H
#define ROOMTAIL_TRACK_PROFILE_H

#include "track/align.h"
#include "track/looks.h"

/* What the looks have in common. Powers are the frames' own. */
typedef struct {
    double signal, noise;          /* per subcarrier; their ratio is the SNR */
    double channel_noise;          /* over the signal */
    float flatten[RT_PADDED_BINS]; /* undoes the radios' smooth droop, and keeps the mean power */
    double kept[RT_CELLS];         /* the share of a path's power that the estimates keep */
    double shift_ns, shift_scatter_ns; /* the mean of the frames', and one look's; or NaN */
} rt_levels_seen;

/* The aligned looks, in the scale in which the mean signal is 1. */
typedef struct {
    int count;
    float complex taps[RT_MOST_LOOKS][RT_CELLS]; /* each look's impulse response */
    double misfit[RT_MOST_LOOKS], power[RT_MOST_LOOKS];
    double mean[RT_CELLS];
    double surprise; /* minus the mean log-likelihood of a look, up to a constant */
} rt_profile;

typedef struct {
    rt_fft timing, delays;
    rt_response window;
} rt_profiler;

bool rt_profiler_init(rt_profiler *profiler, roomtail_error *error);
void rt_profiler_free(rt_profiler *profiler);

/* There is at least one look. */
void rt_measure_levels(const rt_looks *looks, rt_levels_seen *levels);

/* From at most `most` of the looks, evenly spread. Looks that fit the aligner's expectation far
 * worse than the rest are left out: two preambles that started together look like an echo. */
void rt_measure_profile(const rt_profiler *profiler, const rt_looks *looks,
                        const rt_levels_seen *levels, const rt_aligner *aligner, int most,
                        rt_profile *profile);

#endif
