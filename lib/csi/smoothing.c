#include "csi/smoothing.h"

enum {
    /* Every 100 ns, from past the chains' direct paths to the skirt of the next first arrival. */
    FIRST_CELL = 16,
    CELLS_APART = 4,
    POINTS = 25,
    STRENGTHS = 13,
    HALVINGS = 8,
};

static const double STRENGTH_STEP = RT_MOST_SMOOTHING / (STRENGTHS - 1);

/* The variance of the logarithm of a fading power, and the points that one fade spans. */
static const double FADING_VARIANCE = M_PI * M_PI / 6, POINTS_PER_FADE = 1.5;

/* Deviances: the end of a 95% interval, and more than a tail that flattens leaves by itself. */
static const double ALLOWED = 4, SHOWN = 14;

static double log_gain(double strength, double delay_ns)
{
    return 2 * log(1 - 2 * strength * (1 - cos(RT_BEAT * delay_ns)));
}

static double point_ns(int point)
{
    return (FIRST_CELL + point * CELLS_APART) * RT_CELL_NS;
}

/* The sum of squares about an exponential tail on a white floor, at their best level. The shape is
 * the logarithm of the decay time, and the delay in microseconds at which the two meet. */
static double squared_error(const double values[POINTS], const double shape[2])
{
    double sum = 0, squares = 0, decay_ns = exp(shape[0]);
    for (int n = 0; n < POINTS; n++) {
        double error = values[n] - log1p(exp((1e3 * shape[1] - point_ns(n)) / decay_ns));
        sum += error;
        squares += error * error;
    }
    return squares - sum * sum / POINTS;
}

/* By a compass search, from a hall whose tail meets the floor in the middle. */
static double least_squared_error(const double values[POINTS])
{
    double shape[2] = {log(200), 1.6}, least = squared_error(values, shape);
    for (int halvings = 1, moves = 0; halvings <= HALVINGS && moves < 100; moves++) {
        const double from[2] = {shape[0], shape[1]}, before = least;
        for (int way = 0; way < 8; way++) {
            double trial[2] = {from[0] + ldexp(cos(way * M_PI / 4), -halvings),
                               from[1] + ldexp(sin(way * M_PI / 4), -halvings)};
            double error = squared_error(values, trial);
            for (int n = 0; n < 2 && error < least; n++)
                shape[n] = trial[n];
            least = fmin(least, error);
        }
        halvings += least == before;
    }
    return least;
}

/* A room that is no exponential leaves a larger residual, and so rules less smoothing out. */
rt_smoothing rt_find_smoothing(const double log_profile[RT_CELLS], double count)
{
    const int parameters = 4;
    double errors[STRENGTHS], least = INFINITY, values[POINTS];
    for (int s = 0; s < STRENGTHS; s++) {
        errors[s] = INFINITY;
        /* The first arrival may be a copy that a cyclic shift has advanced past the card's 0. */
        for (int shifted = 0; shifted <= 1; shifted++) {
            for (int n = 0; n < POINTS; n++)
                values[n] =
                    log_profile[FIRST_CELL + n * CELLS_APART] -
                    log_gain(s * STRENGTH_STEP, point_ns(n) - shifted * RT_LONGEST_SHIFT_NS);
            errors[s] = fmin(errors[s], least_squared_error(values));
        }
        least = fmin(least, errors[s]);
    }
    double variance =
        POINTS_PER_FADE * fmax(least / (POINTS - parameters), FADING_VARIANCE / count);
    int most = STRENGTHS - 1;
    while (most > 0 && errors[most - 1] > least + ALLOWED * variance)
        most--;
    return (rt_smoothing){most * STRENGTH_STEP, errors[0] > least + SHOWN * variance};
}

/* A tail is read from past the first reflections, and the dent's far side is lost in the floor. */
double rt_unsmoothed_decay_ns(rt_smoothing self, double decay_ns, double clear_until_ns)
{
    const double from_ns = 300, furthest_ns = 1400, most_longer = 4;
    double to_ns = fmin(fmax(clear_until_ns, from_ns + RT_SPECKLE_NS), furthest_ns);
    double added = (log_gain(self.most, from_ns) - log_gain(self.most, to_ns)) / (to_ns - from_ns);
    return decay_ns / fmax(1 - added * decay_ns, 1 / most_longer);
}
