/* The DC offset, as a mean of block means that are weighed by their precision. Idle air then sets
 * it, and a frame hardly moves it: there is no notch, and no transient. */
#ifndef ROOMTAIL_FRONTEND_DC_H
#define ROOMTAIL_FRONTEND_DC_H

#include <complex.h>

typedef struct {
    double complex sum;
    double weight;
} rt_dc;

/* `variance` is above zero. Some 4000 blocks are remembered: more than the longest frame. */
static inline void rt_dc_add(rt_dc *dc, float complex mean, float variance)
{
    const double keep = 1 - 1.0 / 4096, weight = 1.0 / variance;
    dc->sum = keep * dc->sum + weight * mean;
    dc->weight = keep * dc->weight + weight;
}

static inline float complex rt_dc_value(const rt_dc *dc)
{
    return dc->weight > 0 ? dc->sum / dc->weight : 0;
}

#endif
