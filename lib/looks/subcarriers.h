/* The two axes of the estimator: subcarriers -26 to 26, and the delays that their spacing can tell
 * apart, which wrap after 3200 ns. */
#ifndef ROOMTAIL_LOOKS_SUBCARRIERS_H
#define ROOMTAIL_LOOKS_SUBCARRIERS_H

#include <roomtail/estimate.h>

#include "base/units.h"

enum {
    RT_EDGE = 26,
    RT_BINS = 2 * RT_EDGE + 1, /* with the empty one in the middle */
    RT_PADDED_BINS = 56,
    RT_CELLS = ROOMTAIL_APDP_POINTS,
};

#define RT_PERIOD_NS 3200.0
#define RT_BIN_HZ (1e9 / RT_PERIOD_NS)
#define RT_BEAT (RT_TWO_PI / RT_PERIOD_NS) /* of neighbouring subcarriers, in radians per ns */
#define RT_CELL_NS (RT_PERIOD_NS / RT_CELLS)
#define RT_FIRST_CELL_NS (-500.0) /* room for a cyclic shift of -200 ns, and the window's skirt */

/* A profile is scaled so that a single path of power 1 peaks at 1. Behind the Hann window, that
 * path then has this area, and white noise of power 1 gives a floor of this over the period. */
#define RT_PATH_WIDTH_NS (1.5 * RT_PERIOD_NS / (RT_BINS + 1))

/* A profile's random errors are alike over this span: the window's sum of w^4, over the square of
 * its sum of w^2. */
#define RT_SPECKLE_NS (35.0 / 18 * RT_PERIOD_NS / (RT_BINS + 1))

/* The standard's cyclic shifts span this, and so do the chains' direct paths. A profile is past
 * their skirts from the second on. A room's own tail shows from the third after its first arrival,
 * past the direct path's skirt and the radios' shoulder. */
#define RT_LONGEST_SHIFT_NS 200.0
#define RT_PAST_DIRECT_NS 325.0
#define RT_TAIL_FROM_NS 250.0

/* A channel over the bins, with zeros in the padding. */
typedef struct {
    float complex at[RT_PADDED_BINS];
} rt_response;

static inline double rt_cell_ns(int cell)
{
    return RT_FIRST_CELL_NS + cell * RT_CELL_NS;
}

static inline int rt_cell_at(double delay_ns)
{
    return (int)fmin(fmax(round((delay_ns - RT_FIRST_CELL_NS) / RT_CELL_NS), 0), RT_CELLS - 1);
}

/* The same for a delay that may lie a period later. */
static inline int rt_wrapped_cell(double delay_ns)
{
    return rt_cell_at(delay_ns < rt_cell_ns(RT_CELLS) ? delay_ns : delay_ns - RT_PERIOD_NS);
}

/* Sums to 1. */
static inline double rt_hann(int bin)
{
    return (1 + cos(M_PI * (bin - RT_EDGE) / (RT_EDGE + 1))) / (RT_BINS + 1);
}

/* Adds a path to the correlation of subcarriers that are 0 to 52 apart. */
static inline void rt_add_path(double complex lags[RT_BINS], double complex power, double delay_ns)
{
    double complex step = cexp(-I * RT_BEAT * delay_ns), two = step * step, four = two * two;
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

/* Adds a path to a channel. Its gain is that of the middle bin. */
static inline void rt_add_field(double complex bins[RT_BINS], double complex gain, double delay_ns)
{
    rt_add_path(bins, gain * cexp(I * RT_BEAT * RT_EDGE * delay_ns), delay_ns);
}

/* Adds the paths that fill a cell of a profile to this level. */
static inline void rt_add_cell(double complex lags[RT_BINS], double level, int cell)
{
    rt_add_path(lags, level * RT_CELL_NS / RT_PATH_WIDTH_NS, rt_cell_ns(cell));
}

#endif
