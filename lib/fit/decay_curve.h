/* What one transmitter's looks say of the tail's decay time, in a form that adds up: the curves of
 * a room's transmitters, summed, are their fit together, with all else each one's own. */
#ifndef ROOMTAIL_FIT_DECAY_CURVE_H
#define ROOMTAIL_FIT_DECAY_CURVE_H

#include "fit/model_search.h"

enum {
    RT_DECAYS = 28,
};

/* From 25 to 730 ns. */
static inline double rt_decay_ns(double place)
{
    return 25 * exp(place / 8);
}

static inline double rt_decay_place(double decay_ns)
{
    return 8 * log(decay_ns / 25);
}

/* One look, by which the same device is known under another address. */
typedef struct {
    rt_response look;     /* with a mean power of 1 */
    rt_response whitened; /* its inner product with a look counts each clear delay alike */
} rt_fingerprint;

typedef struct {
    float looks;               /* 0 if there is no curve */
    float deviance[RT_DECAYS]; /* -2 ln of the likelihood, less its least */
    float common_error; /* a standard error, as a share, that more transmitters do not remove */
    rt_fingerprint fingerprint;
} rt_decay_curve;

/* `extra_noise` lies on each bin besides the floor. */
void rt_find_decay_curve(const rt_evidence *evidence, const rt_candidates *fitted,
                         const double extra_noise[RT_BINS], rt_decay_curve *curve);

#endif
