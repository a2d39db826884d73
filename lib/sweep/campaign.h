/* The traces of all positions, and their impulse responses under the moving Hann window. */
#ifndef ROOMTAIL_SWEEP_CAMPAIGN_H
#define ROOMTAIL_SWEEP_CAMPAIGN_H

#include <roomtail/sweep.h>

#include "base/fft.h"

typedef struct {
    size_t positions, points;
    double start_hz, step_hz;
    float complex *values; /* positions x points */
    int window;            /* N_0, which is even */
} rt_campaign;

typedef struct {
    const rt_campaign *campaign;
    float *hann;
    rt_fft fft;
} rt_impulse;

/* Responses will have `padding` values per delay bin of 1 / (N_0 step_hz). */
bool rt_impulse_init(rt_impulse *self, const rt_campaign *campaign, int padding,
                     roomtail_error *error);

/* c(l) of (22), for the window that starts at point `first`. Valid until the next call. */
const float complex *rt_impulse_of(rt_impulse *self, size_t position, size_t first);

void rt_impulse_free(rt_impulse *self);

/* How many of the wanted places the window can take. */
int rt_window_places(const rt_campaign *campaign, int wanted);

/* The first point of the n-th of them; they are spread over the span. */
size_t rt_window_start(const rt_campaign *campaign, int n, int places);

#endif
