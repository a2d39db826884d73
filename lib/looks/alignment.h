/* Each frame's timing is unknown. A look is aligned where it is likely, as a Gaussian channel with
 * an expected covariance. That rests on the silence before the first arrival, and on the direct
 * paths' phases. The same covariance fills the empty subcarrier in the middle, and those under a
 * narrow signal. */
#ifndef ROOMTAIL_LOOKS_ALIGNMENT_H
#define ROOMTAIL_LOOKS_ALIGNMENT_H

#include "base/fft.h"
#include "looks/subcarriers.h"

enum {
    RT_ALIGN_FFT = 256,
    RT_MOST_FILLED = 13, /* a quarter of the band */
};

/* A covariance over the bins: Toeplitz, plus a direct path whose chains add as fields. */
typedef struct {
    double complex lags[RT_BINS]; /* of bins that are 0 to 52 apart, with the floor */
    double complex direct[RT_BINS];
    double floor; /* white, and above zero */
} rt_model_covariance;

static inline double complex rt_covariance_at(const rt_model_covariance *self, int a, int b)
{
    return (a >= b ? self->lags[a - b] : conj(self->lags[b - a])) +
           self->direct[a] * conj(self->direct[b]);
}

typedef struct {
    double complex inverse[RT_BINS][RT_BINS]; /* of the model covariance */
    /* I and Q of the inverse for the bins as they are received: each row, from its diagonal on. */
    float rows[2][RT_BINS][RT_PADDED_BINS];
    double log_determinant;

    int filled_count, filled[RT_MOST_FILLED];
    double complex unheard[RT_MOST_FILLED][RT_BINS]; /* the inverse loses their outer products */
    double complex factor[RT_MOST_FILLED * RT_MOST_FILLED]; /* of their part of the inverse */
    rt_response fillers[RT_MOST_FILLED]; /* a look's inner product with each corrects its bin */
    double complex spread[RT_MOST_FILLED * RT_MOST_FILLED]; /* a root of the error that is left */
} rt_aligner;

/* `narrow_noise` lies on each bin besides the floor. */
void rt_aligner_init(rt_aligner *aligner, const rt_model_covariance *expected,
                     const double narrow_noise[RT_BINS]);

/* The part of that which rt_negative_log_likelihood needs. */
void rt_aligner_invert(rt_aligner *aligner, const rt_model_covariance *expected,
                       const double narrow_noise[RT_BINS]);

/* Minus the mean log-likelihood of aligned looks with this covariance, each times `correction`, up
 * to a constant. */
double rt_negative_log_likelihood(const rt_aligner *aligner, const rt_response rows[RT_BINS],
                                  const rt_response *correction);

typedef struct {
    float timing_ns; /* the delay, in the look as it came, that is now 0 */
    float distance;  /* its power as the model covariance would have it: the true one, if that is
                        right */
} rt_alignment;

/* Shifts the response to its timing, and fills it.
 *
 * Always taking the likeliest would sharpen the onset of a room with no direct path, so the timing
 * and the filling are drawn from their distributions, evenly over the looks' `number`. `fft` is
 * forward, of RT_ALIGN_FFT points. */
rt_alignment rt_align(const rt_aligner *aligner, const rt_fft *fft, int number,
                      rt_response *response);

#endif
