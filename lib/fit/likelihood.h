/* How well a model explains the looks' covariance, as a sum of squares.
 *
 * Behind a Hann window, taps at different delays are uncorrelated but for the direct paths and the
 * onset. So the covariance is compared in full over the first 700 ns, and from there on by its
 * diagonal, the profile. That is a twentieth of the work of all 52 x 52, and keeps a residual among
 * the strong early paths from bending the tail. */
#ifndef ROOMTAIL_FIT_LIKELIHOOD_H
#define ROOMTAIL_FIT_LIKELIHOOD_H

#include "fit/room_model.h"
#include "looks/sample_covariance.h"

/* Three or more copies of an echo move a cell almost as one look's fading does. */
#define RT_SPECKLE_OF_COPIES 0.8

/* Two copies are apart, and differ only by their antennas' gains. */
static inline double rt_speckle_of_copies(const rt_model *model)
{
    return model->csd->count > 2 ? RT_SPECKLE_OF_COPIES : model->csd->count == 2 ? 0.35 : 0;
}

enum {
    RT_EARLY_TAPS = 12,
    RT_EARLY_TERMS = RT_EARLY_TAPS * RT_EARLY_TAPS,
    RT_LATE_TERMS = 49, /* every other cell outside those taps */
    RT_TERMS = RT_EARLY_TERMS + RT_LATE_TERMS,
    RT_PADDED_TERMS = 200,
    RT_LAG_PARTS = 2 * RT_BINS,
};

typedef enum {
    RT_EARLY,
    RT_LATE,
    RT_PARTS,
} rt_part;

typedef struct {
    /* Each term is linear in the lags' real and imaginary parts, and quadratic in the direct path
     * through these taps: the early ones, whitened, and then the late ones. */
    _Alignas(64) double projection[RT_LAG_PARTS][RT_PADDED_TERMS];
    rt_response taps[RT_EARLY_TAPS + RT_LATE_TERMS];
    double measured[RT_TERMS];
    double early_weight, late_weights[RT_LATE_TERMS]; /* the early terms are white */

    double degrees[RT_PARTS]; /* of freedom: the chi-square that a right model leaves */
    rt_windows windows;       /* of the aligned looks */

    /* What each cell of the profile takes from the lags, and from the direct path. */
    double cell_weights[RT_CELLS][RT_LAG_PARTS];
    rt_response cells[RT_CELLS];
    rt_fft correlator;
} rt_likelihood;

bool rt_likelihood_init(rt_likelihood *likelihood, roomtail_error *error);
void rt_likelihood_free(rt_likelihood *likelihood);

/* `expected` is a first idea of the covariance, and sets the weights, with the `model` that it came
 * from if there is one. */
void rt_likelihood_set(rt_likelihood *likelihood, const rt_sample_covariance *sample,
                       const rt_model_covariance *expected, const rt_model *model);

/* Writes the RT_TERMS residuals. With `columns`, also their derivatives by each parameter that the
 * model has, `stride` apart. Each part's variance is taken to be `dispersion` times its weights'.
 */
void rt_likelihood_residuals(const rt_likelihood *likelihood, const rt_model *model,
                             const double dispersion[RT_PARTS], double *residuals, double *columns,
                             int stride);

/* The profile that the model expects. */
void rt_likelihood_profile(const rt_likelihood *likelihood, const rt_model *model,
                           double profile[RT_CELLS]);

#endif
