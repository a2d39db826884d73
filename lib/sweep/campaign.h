/* The traces of all positions while they are analysed, and their impulse responses under the moving
 * Hann window. */
#ifndef ROOMTAIL_SWEEP_CAMPAIGN_H
#define ROOMTAIL_SWEEP_CAMPAIGN_H

#include <roomtail/sweep.h>

#include "base/fft.h"
#include "theory/link_settings.h"

enum {
    RT_PROFILE_PLACES = 9, /* of the window: more overlap so much that they add nothing */
    RT_PADDING = 4,        /* places tau_min to a fraction of a bin */
};

typedef char rt_trace_name[120]; /* without its folder, and printable */

typedef struct {
    size_t positions, points;
    double start_hz, step_hz;
    float complex *values; /* positions x points */
    int window;            /* N_0, which is even */

    /* The rest is set only in the copy that is analysed. */
    int gate_start, gate_bins; /* delay bins that hold leakage, and not the room */
    float gate_fall;           /* of the amplitude from bin to bin, just before the gate */
    double level_error_db;     /* between segments, of which any may have the true gain */
    roomtail_sweep_result *result;
    roomtail_error *error;
    float *hann;
    rt_fft ffts[2]; /* plain and padded */
    struct rt_owned *owned;
} rt_campaign;

#define RT_SWEEP_WARN(campaign, ...) \
    rt_add_warning((campaign)->result->warnings, &(campaign)->result->warning_count, __VA_ARGS__)

/* Makes `self` a copy that may be changed. It needs rt_campaign_free even after a failure. */
bool rt_campaign_copy(rt_campaign *self, const rt_campaign *from, roomtail_sweep_result *result,
                      roomtail_error *error);

/* Zeroed memory that is freed with the campaign. */
void *rt_campaign_allocate(rt_campaign *self, size_t count, size_t size);
void rt_campaign_free(rt_campaign *self);

/* How many of the wanted places the window can take. They are spread over the span. */
int rt_window_places(const rt_campaign *self, int wanted);

/* The window's first point at one of them. */
size_t rt_window_start(const rt_campaign *self, int place, int places);

/* c(l) of (22) there, with one value per bin of 1 / (N_0 step_hz), or RT_PADDING if it is padded.
 * Valid until the next call. */
const float complex *rt_impulse_of(const rt_campaign *self, size_t position, int place, int places,
                                   bool padded);

/* A Hann window's sidelobes, `bins` from a path of power 1. */
double rt_hann_sidelobe(double bins);

/* These take out what is not the room, in this order, and warn of what they find. */
bool rt_screen_traces(rt_campaign *self, rt_trace_name *names);
bool rt_mend_seams(rt_campaign *self);
bool rt_gate_leakage(rt_campaign *self);

#endif
