/* Each frame's timing is unknown. A look is aligned where it is most likely, as a Gaussian channel
 * with an expected profile. That rests on the silence before the first arrival, and not on the
 * strongest path. The same expectation fills the empty subcarrier in the middle. */
#ifndef ROOMTAIL_TRACK_ALIGN_H
#define ROOMTAIL_TRACK_ALIGN_H

#include "base/fft.h"
#include "track/grid.h"

enum {
    RT_ALIGN_FFT = 256,
};

typedef struct {
    rt_response diagonals[RT_PADDED_BINS]; /* of the used subcarriers' inverse covariance */
    rt_response filler;                    /* the middle bin is the others, times these, summed */
    double log_determinant;
} rt_aligner;

/* From the correlation of subcarriers 0 to 52 apart, and the white noise on each (above zero). */
void rt_aligner_init(rt_aligner *aligner, const double complex lags[RT_BINS], double noise);

/* Fills the middle bin by a measured profile instead, with the same timing. Only a filler that
 * expects the true floor leaves an error that is flat in delay. */
void rt_aligner_fill_by(rt_aligner *aligner, const double profile[RT_CELLS]);

/* Shifts the response to its timing, and fills its middle bin. Returns its misfit: its power, as
 * the expected profile would have it, which is the true one if the profile is right.
 *
 * Always taking the likeliest timing would sharpen the onset of a room with no direct path, so the
 * timing is drawn from its distribution; `quantile`, between 0 and 1, says where. `fft` is forward,
 * of RT_ALIGN_FFT points. */
double rt_align(const rt_aligner *aligner, const rt_fft *fft, double quantile,
                rt_response *response);

#endif
