#include "looks/tilt.h"

enum {
    THIRD = 17,
    MOST_TAKEN = 64,
};

/* Antennas and filters tilt a channel by a few dB. In one look, fading gives the thirds a
 * difference with a standard deviation of up to 8. */
static const double USUAL_DB = 5, FADING_DB = 3.5 * 8;

/* A filter tilts the ripple by as many dB as the level, and chains not at all. This lies between.
 */
static const double RIPPLE_FOLLOWS = 0.4;

double rt_find_tilt_db(const rt_looks *looks, double independent)
{
    /* Direct paths of several chains can tilt the level too, but not the ripple of the echoes. */
    double level[2] = {0}, ripple[2] = {0};
    int taken = looks->count < MOST_TAKEN ? looks->count : MOST_TAKEN;
    for (int n = 0; n < 2 * taken; n++) {
        const float complex *bins = rt_looks_at(looks, n / 2 * looks->count / taken)->response.at;
        float size[THIRD];
        for (int k = 0; k < THIRD; k++) {
            size[k] = sqrtf(rt_power(bins[n % 2 ? RT_BINS - 1 - k : k]));
            level[n % 2] += size[k] * size[k];
            ripple[n % 2] += k < 2 ? 0 : pow(size[k] - 2 * size[k - 1] + size[k - 2], 2);
        }
    }
    double tilt_db = rt_db(level[1] / level[0]), ripple_db = rt_db(ripple[1] / ripple[0]);
    bool sure = fabs(tilt_db) > USUAL_DB + FADING_DB / sqrt(fmin(independent, taken));
    return sure && isfinite(tilt_db) && ripple_db / tilt_db > RIPPLE_FOLLOWS ? tilt_db : 0;
}
