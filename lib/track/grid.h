/* The two axes of the estimator: subcarriers -26 to 26, and the delays that their spacing can tell
 * apart, which wrap after 3200 ns. */
#ifndef ROOMTAIL_TRACK_GRID_H
#define ROOMTAIL_TRACK_GRID_H

#include <roomtail/estimate.h>

#include "base/units.h"

enum {
    RT_EDGE = 26,
    RT_BINS = 2 * RT_EDGE + 1, /* with the empty one in the middle */
    RT_PADDED_BINS = 56,
    RT_CELLS = ROOMTAIL_APDP_POINTS,
};

#define RT_PERIOD_NS 3200.0
#define RT_CELL_NS (RT_PERIOD_NS / RT_CELLS)
#define RT_FIRST_CELL_NS (-500.0) /* room for a cyclic shift of -200 ns, and the window's skirt */

/* A profile is scaled so that a single path of power 1 peaks at 1. Behind the Hann window, that
 * path then has this area, and white noise of power 1 gives a floor of this over the period. */
#define RT_PATH_WIDTH_NS (1.5 * RT_PERIOD_NS / (RT_BINS + 1))

/* A profile's random errors are alike over this span: the window's sum of w^4, over the square of
 * its sum of w^2. */
#define RT_SPECKLE_NS (35.0 / 18 * RT_PERIOD_NS / (RT_BINS + 1))

/* A channel over the bins, with zeros in the middle one and the padding. */
typedef struct {
    float re[RT_PADDED_BINS], im[RT_PADDED_BINS];
} rt_response;

static inline double rt_cell_ns(int cell)
{
    return RT_FIRST_CELL_NS + cell * RT_CELL_NS;
}

/* Sums to 1. */
static inline double rt_hann(int bin)
{
    return (1 + cos(M_PI * (bin - RT_EDGE) / (RT_EDGE + 1))) / (RT_BINS + 1);
}

/* Adds a path to the correlation of subcarriers that are 0 to 52 apart. */
static inline void rt_add_path(double complex lags[RT_BINS], double power, double delay_ns)
{
    double complex step = cexp(-I * RT_TWO_PI / RT_PERIOD_NS * delay_ns), two = step * step,
                   four = two * two;
    /* Four chains of products, so that each need not wait for the last. */
    double complex turn[4] = {power, power * step, power * two, power * two * step};
    for (int m = 0; m < RT_BINS - 1; m += 4) {
        for (int n = 0; n < 4; n++) {
            lags[m + n] += turn[n];
            turn[n] *= four;
        }
    }
    lags[RT_BINS - 1] += turn[0];
}

#endif
