#include "track/evidence.h"

#include "base/statistics.h"
#include "track/independence.h"

enum {
    EMPTY_CELLS = 28, /* 700 ns: what is left before the onset and after a tail of 250 ns */
};

/* On a cable, real radios leave a shoulder 28 dB down out to 250 ns from every path, which then
 * falls like a room of 30 to 35 ns. Before the path it is over 40 dB down. */
static const double SHOULDER = 0.002, EARLY_SHOULDER = 0.0003, SHOULDER_NS = 200,
                    SHOULDER_DECAY_NS = 35;

/* Rooms are not exactly the model, and alignment is not exact: 0.15 dB. */
static const double MISFIT = 0.035;

/* Distortion's bumps follow an exponential law, which passes four times its mean in one place of
 * 50. A single echo has to stand higher still; see the search. */
static const double CLEAR_OF_BUMPS = 4, CLEAR_OF_SHOULDER = 1.5, CLEAR_OF_SCATTER = 3;

/* What a sender's fixed signal field, and the weighing of unequal chains, leave in the
 * mean cyclic shift. */
static const double SHIFT_ERROR_NS = 10;

static double emptiest_mean(const double power[RT_CELLS])
{
    double least = INFINITY;
    for (int from = 0; from < RT_CELLS; from += 2) {
        double sum = 0;
        for (int n = 0; n < EMPTY_CELLS; n++)
            sum += power[(from + n) % RT_CELLS];
        least = fmin(least, sum / EMPTY_CELLS);
    }
    return least;
}

/* The emptiest stretch of a bumpy floor is lower than the rest of it. */
static double typical_floor(const double power[RT_CELLS], double emptiest)
{
    double low[RT_CELLS];
    int count = 0;
    for (int j = 0; j < RT_CELLS; j++)
        if (power[j] < 8 * emptiest)
            low[count++] = power[j];
    return count ? fmax(rt_median(low, count), emptiest) : emptiest;
}

static void find_shoulders(const double power[RT_CELLS], double shoulder[RT_CELLS])
{
    double shape[RT_CELLS];
    for (int n = 0; n < RT_CELLS; n++) {
        double apart_ns = RT_CELL_NS * (n < RT_CELLS / 2 ? n : RT_CELLS - n);
        shape[n] = (n < RT_CELLS / 2 ? SHOULDER : EARLY_SHOULDER) *
                   exp(-fmax(apart_ns - SHOULDER_NS, 0) / SHOULDER_DECAY_NS);
        shoulder[n] = 0;
    }
    for (int from = 0; from < RT_CELLS; from++) {
        for (int n = -32; n <= 32; n++) {
            double spilled = power[from] * shape[(n + RT_CELLS) % RT_CELLS];
            double *to = &shoulder[(from + n + RT_CELLS) % RT_CELLS];
            *to = spilled > *to ? spilled : *to;
        }
    }
}

void rt_weigh_evidence(const rt_profile *profile, const rt_levels_seen *levels, rt_evidence *self)
{
    for (int j = 0; j < RT_CELLS; j++)
        self->power[j] = profile->mean[j];
    self->floor = typical_floor(self->power, emptiest_mean(self->power));
    self->looks = rt_effective_looks(profile, self->floor);
    self->shift_ns = levels->shift_ns;
    self->shift_error_ns = hypot(levels->shift_scatter_ns / sqrt(self->looks), SHIFT_ERROR_NS);

    /* What thermal noise does not explain of the floor is taken for distortion. */
    double thermal = levels->channel_noise * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
    double distortion = fmax(self->floor - 0.9 * thermal, 0.02 * self->floor);
    double shoulder[RT_CELLS];
    find_shoulders(self->power, shoulder);
    for (int j = 0; j < RT_CELLS; j++) {
        self->bumps[j] = distortion + shoulder[j];
        /* Near the floor the weight must not follow the cell, or high ones would count more. */
        double share = self->bumps[j] / fmax(self->power[j] - self->floor, self->floor);
        self->bias_variance[j] = MISFIT * MISFIT + share * share;
        self->weight[j] = RT_CELL_NS / RT_SPECKLE_NS / (1 / self->looks + self->bias_variance[j]);
        self->clear[j] = CLEAR_OF_BUMPS * distortion + CLEAR_OF_SHOULDER * shoulder[j] +
                         CLEAR_OF_SCATTER * self->floor / sqrt(self->looks);
    }
}
