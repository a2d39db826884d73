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

/* Shifts the response to its likeliest timing, and fills its middle bin. Returns its misfit: its
 * power, as the expected profile would have it, which is the true one if the profile is right.
 * `fft` is forward, of RT_ALIGN_FFT points. */
double rt_align(const rt_aligner *aligner, const rt_fft *fft, rt_response *response);

#endif
