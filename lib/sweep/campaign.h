/* The traces of all positions, and their impulse responses under the moving Hann window. */
#ifndef ROOMTAIL_SWEEP_CAMPAIGN_H
#define ROOMTAIL_SWEEP_CAMPAIGN_H

#include <roomtail/sweep.h>

#include "base/fft.h"

enum {
    RT_PROFILE_PLACES = 9, /* of the window: more overlap so much that they add nothing */
};

typedef struct {
    size_t positions, points;
    double start_hz, step_hz;
    float complex *values;     /* positions x points */
    int window;                /* N_0, which is even */
    int gate_start, gate_bins; /* delay bins that hold leakage, and not the room */
    float gate_fall;           /* of the amplitude from bin to bin, just before the gate */
} rt_campaign;

typedef struct {
    const rt_campaign *campaign;
    float *hann;
    int padding;
    rt_fft fft;
} rt_impulse;

/* Responses will have `padding` values per delay bin of 1 / (N_0 step_hz). */
bool rt_impulse_init(rt_impulse *self, const rt_campaign *campaign, int padding,
                     roomtail_error *error);

/* c(l) of (22), for the window that starts at point `first`. Valid until the next call. */
const float complex *rt_impulse_of(rt_impulse *self, size_t position, size_t first);

void rt_impulse_free(rt_impulse *self);

/* A Hann window's sidelobes, `bins` from a path of power 1. */
double rt_hann_sidelobe(double bins);

/* How many of the wanted places the window can take. */
int rt_window_places(const rt_campaign *campaign, int wanted);

/* The first point of the n-th of them; they are spread over the span. */
size_t rt_window_start(const rt_campaign *campaign, int n, int places);

#endif
