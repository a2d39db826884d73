#include "looks/clearance.h"

#include "base/statistics.h"
#include "looks/independence.h"

enum {
    EMPTY_CELLS = 28, /* 700 ns: what is left before the onset and after a tail of 250 ns */
    LONGEST_FADE_CELLS = 10,
};

/* On a cable, real radios leave a shoulder 28 dB down out to 250 ns from every path, which then
 * falls like a room of 30 to 35 ns. Before the path it is over 40 dB down. */
static const double SHOULDER = 0.002, EARLY_SHOULDER = 0.0003, SHOULDER_NS = 200,
                    SHOULDER_DECAY_NS = 35;

/* Distortion's bumps follow an exponential law, which passes four times its mean in one place of
 * 50. A single echo has to stand higher still; see the search. */
static const double CLEAR_OF_BUMPS = 4, CLEAR_OF_SHOULDER = 1.5, CLEAR_OF_SCATTER = 3;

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

int rt_fade_cells(const rt_clearance *self)
{
    return 1 + (int)(LONGEST_FADE_CELLS / self->looks);
}

/* Chains leave dips between their direct paths, which end 200 ns after the first. */
static double find_end_ns(const double power[RT_CELLS], const rt_clearance *self)
{
    int end = rt_cell_at(250);
    for (int j = end; j + 1 < RT_CELLS && j < end + rt_fade_cells(self); j++)
        if (power[j] - self->floor > self->clear[j])
            end = j + 1;
    return rt_cell_ns(end);
}

void rt_measure_clearance(const rt_covariance *measured, double channel_noise, rt_clearance *self)
{
    const double *power = measured->profile;
    self->floor = typical_floor(power, emptiest_mean(power));
    self->looks = rt_effective_looks(measured->taps, measured->count, power, self->floor);

    /* What thermal noise does not explain of the floor is taken for distortion. */
    double thermal = channel_noise * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
    double distortion = fmax(self->floor - 0.9 * thermal, 0.02 * self->floor);
    double shoulder[RT_CELLS];
    find_shoulders(power, shoulder);
    self->least_clear = INFINITY;
    for (int j = 0; j < RT_CELLS; j++) {
        self->bumps[j] = distortion + shoulder[j];
        self->clear[j] = CLEAR_OF_BUMPS * distortion + CLEAR_OF_SHOULDER * shoulder[j] +
                         CLEAR_OF_SCATTER * self->floor / sqrt(self->looks);
        self->least_clear = fmin(self->least_clear, self->clear[j]);
    }
    self->end_ns = find_end_ns(power, self);
}
