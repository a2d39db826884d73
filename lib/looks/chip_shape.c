#include "looks/chip_shape.h"

#include <string.h>

#include "base/vectors.h"

#include <liquid/liquid.h>

enum {
    /* Of a polynomial in the square of the frequency. More would follow the looks' own fading, and
     * so make echoes before the first arrival. */
    TERMS = 3,
    FEW_LOOKS = 8,  /* which get one term less, and no roll-off unless their edges are empty */
    ROLL_OFFS = 46, /* from 1 down to 0.1, each as a raised cosine and as its root */
    MOST_EMPTY = 9, /* subcarriers at each edge */
    ORDER = 8,      /* of the prediction into those */
};

static const double CHIP_HZ = 11e6;

/* The longest of the standard's shifts, and a depth that a walk's own fading seldom reaches. */
static const double CHAINS_APART_NS = 200, LEAST_COMB = 0.05;

/* Of the amplitude in the middle. Under it lie the sidelobes of a pulse that was cut short. */
static const double EMPTY = 0.35;

/* A roll-off must explain the spectrum this many times better than a smooth filter alone. */
static const double ROLL_OFF_BETTER = 2;

/* A pulse's amplitude on subcarrier k, over that of a square chip, which is pulse 0. */
static double pulse_at(int pulse, int k)
{
    double x = k * RT_BIN_HZ / CHIP_HZ, roll_off = 1 - 0.02 * ((pulse - 1) % ROLL_OFFS);
    double root = cos(M_PI / 2 * rt_clamp((x - 0.5) / roll_off + 0.5, 0, 1));
    return pulse == 0 ? 1 : (pulse > ROLL_OFFS ? root : root * root) / sincf((float)x) + 1e-3;
}

/* Takes a smooth filter's logarithm out of the values on subcarriers 1 to `edge`. */
static void remove_smooth(double *values, int edge, int terms)
{
    double squares[RT_EDGE], filter[TERMS];
    for (int n = 0; n < edge; n++)
        squares[n] = pow((n + 1.0) / RT_EDGE, 2);
    poly_fit(squares, values, edge, filter, terms);
    for (int n = 0; n < edge; n++)
        values[n] -= poly_val(filter, terms, squares[n]);
}

/* Fits their sizes by this pulse through such a filter. Returns the sum of the squared relative
 * errors. Two chains' direct paths leave a comb in any mean, which is no part of the shape. */
static double fit_shape(const double *sizes, int edge, int pulse, int terms, double *shape)
{
    double rest[RT_EDGE], comb[RT_EDGE], error = 0, along = 0, norm = 0;
    for (int n = 0; n < edge; n++) {
        rest[n] = log(sizes[n] / pulse_at(pulse, n + 1));
        comb[n] = cos(RT_BEAT * (n + 1) * CHAINS_APART_NS);
    }
    remove_smooth(rest, edge, terms);
    remove_smooth(comb, edge, terms);
    for (int n = 0; n < edge; n++) {
        along += rest[n] * comb[n];
        norm += comb[n] * comb[n];
    }
    double depth = fabs(along) > LEAST_COMB * norm ? along / norm : 0;
    for (int n = 0; n < edge; n++) {
        rest[n] -= depth * comb[n];
        error += rest[n] * rest[n];
        shape[n] = sizes[n] / exp(rest[n] + depth * cos(RT_BEAT * (n + 1) * CHAINS_APART_NS));
    }
    return error;
}

/* Continues one half of the band from `edge` outwards, by Burg's linear prediction, which puts no
 * power at delays that had none. `side` is 1 or -1. */
static void extend(float complex *middle, int side, int edge)
{
    float complex forward[RT_EDGE], backward[RT_EDGE], taps[ORDER + 1] = {1}, before[ORDER + 1];
    for (int n = 0; n < edge; n++)
        forward[n] = backward[n] = middle[side * (n + 1)];
    for (int order = 1; order <= ORDER; order++) {
        float complex *ahead = forward + order;
        int count = edge - order;
        float complex reflection =
            -2 * rt_inner(ahead, backward, count) /
            (crealf(rt_inner(ahead, ahead, count) + rt_inner(backward, backward, count)) + 1e-9F);
        for (int n = 0; n < count; n++) {
            float complex error = ahead[n];
            ahead[n] += reflection * backward[n];
            backward[n] += conjf(reflection) * error;
        }
        memcpy(before, taps, sizeof taps);
        for (int n = 1; n <= order; n++)
            taps[n] += reflection * conjf(before[order - n]);
    }
    for (int k = edge + 1; k <= RT_EDGE; k++)
        for (int n = 1; n <= ORDER; n++)
            middle[side * k] -= taps[n] * middle[side * (k - n)];
}

bool rt_flatten_chips(rt_look *looks, int count)
{
    double sizes[RT_EDGE], shape[RT_EDGE], middle = 0;
    for (int k = 1; k <= RT_EDGE; k++) {
        double power = 1e-9;
        for (const rt_look *look = looks; look < looks + count; look++)
            power +=
                rt_power(look->response.at[RT_EDGE - k]) + rt_power(look->response.at[RT_EDGE + k]);
        sizes[k - 1] = sqrt(power / count);
        middle += 2 * k <= RT_EDGE ? 2 * sizes[k - 1] / RT_EDGE : 0;
    }
    int edge = RT_EDGE, best = 0, terms = TERMS - (count < FEW_LOOKS);
    while (edge > RT_EDGE - MOST_EMPTY && sizes[edge - 1] < EMPTY * middle)
        edge--;
    double least = fit_shape(sizes, edge, 0, terms, shape) / ROLL_OFF_BETTER;
    for (int pulse = 1; pulse <= 2 * ROLL_OFFS && (count >= FEW_LOOKS || edge < RT_EDGE); pulse++) {
        double error = fit_shape(sizes, edge, pulse, terms, shape);
        best = error < least ? pulse : best;
        least = fmin(least, error);
    }
    fit_shape(sizes, edge, best, terms, shape);

    rt_response inverse = {0};
    for (int k = 1; k <= edge; k++)
        inverse.at[RT_EDGE - k] = inverse.at[RT_EDGE + k] = 1 / shape[k - 1];
    for (rt_look *look = looks; look < looks + count; look++) {
        float complex *h = look->response.at;
        rt_times(h, h, inverse.at, RT_PADDED_BINS);
        for (int side = -1; side <= 1 && edge < RT_EDGE; side += 2)
            extend(h + RT_EDGE, side, edge);
        float power = crealf(rt_inner(h, h, RT_PADDED_BINS)) / ROOMTAIL_SUBCARRIERS;
        liquid_vectorcf_mulscalar(h, RT_PADDED_BINS, 1 / sqrtf(power + 1e-12F), h);
    }
    return edge < RT_EDGE;
}
