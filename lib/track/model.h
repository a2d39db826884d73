/* A room as a few numbers, and the profile that a receiver would measure in it.
 *
 * The room has a direct path, a diffuse tail that starts with it, perhaps a faster early cluster,
 * and single echoes. The diffuse parts may build up gradually. Each transmit chain sends a shifted
 * copy through it. The Hann window blurs the sum, and a flat floor lies under it. Powers are shares
 * of the received signal. */
#ifndef ROOMTAIL_TRACK_MODEL_H
#define ROOMTAIL_TRACK_MODEL_H

#include "base/fft.h"
#include "track/chains.h"
#include "track/grid.h"

/* A cable through two radios looks like a room of 30 ns. */
#define RT_LEAST_DECAY_NS 40.0

enum {
    RT_MODEL_ECHOES = 5,
};

enum {
    RT_ONSET, /* ns: the first arrival of the first chain */
    RT_FLOOR,
    RT_DIRECT,
    RT_TAIL,
    RT_TAIL_DECAY, /* ln of ns */
    RT_EARLY,
    RT_EARLY_DECAY,
    RT_RISE,                                /* ln of the ns over which the diffuse parts build up */
    RT_CHAIN_DB,                            /* the second chain, and the next ones */
    RT_ECHO = RT_CHAIN_DB + RT_FREE_CHAINS, /* pairs of a power, and ns after the onset */
    RT_PARAMETERS = RT_ECHO + 2 * RT_MODEL_ECHOES,
};

typedef struct {
    double p[RT_PARAMETERS];
    const rt_pattern *pattern;
    bool has_early, has_rise;
    bool no_tail; /* its decay is no slower than the radios' own */
    int echo_count;
} rt_model;

/* Turns models into profiles, in double precision: they span more than a float's 70 dB. */
typedef struct {
    double complex *lags;
    double *cells;
    fftw_plan plan;
    double complex window[RT_BINS];
    double kept[RT_CELLS]; /* the share of a path's power that the estimates keep; the caller's */
} rt_renderer;

bool rt_renderer_init(rt_renderer *renderer, roomtail_error *error);
void rt_renderer_free(rt_renderer *renderer);

/* Whether this model uses a parameter. */
bool rt_model_has(const rt_model *model, int parameter);

/* They sum to 1. */
void rt_model_chain_shares(const rt_model *model, double shares[RT_MOST_CHAINS]);

/* The correlation of subcarriers that are 0 to 52 apart, without the floor. */
void rt_model_correlation(const rt_model *model, double complex lags[RT_BINS]);

/* The profile, with the floor. */
void rt_model_render(const rt_model *model, const rt_renderer *renderer, double profile[RT_CELLS]);

/* Its derivatives by the listed parameters. */
void rt_model_derive(const rt_model *model, const rt_renderer *renderer, const int *parameters,
                     int count, double derivatives[][RT_CELLS]);

#endif
