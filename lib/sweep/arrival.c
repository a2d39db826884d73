/* Finds the first arrival in a delay profile. */
#include "base/units.h"
#include "sweep/apdp.h"

/* The first arrival is the first power within 20 dB of the peak. Under a Hann window, both a single
 * path and the edge of a diffuse tail rise through that level 1.5 bins early, within 0.2 bins. */
#define ARRIVAL_LEVEL 0.01
#define ARRIVAL_LEAD_BINS 1.5

/* A far echo may be the highest bin, but the room's first 200 ns hold more energy. */
#define CLUSTER_NS 200.0

#define QUIET_LEVEL 1e-5   /* of the peak: over its sidelobes from five bins on */
#define LATEST_ECHO_NS 1e4 /* 3 km: in a longer record nothing wraps */
#define CLIFF_RATIO 30.0   /* single paths rise and fall alike; a tail makes the rise far steeper */

enum {
    QUIET_BINS = 4, /* longer than the nulls between a window's sidelobes */
    EDGE_BINS = 8,  /* on each side of an edge; enough to steady one position's fading */
};

typedef struct {
    const double *power;
    int cells, padding;
} ring;

static double at(const ring *self, int cell)
{
    return self->power[(cell + self->cells) % self->cells];
}

static double mean_of(const ring *self, int first, int count)
{
    double sum = 0;
    for (int n = first; n < first + count; n++)
        sum += at(self, n);
    return sum / count;
}

/* The highest cell of the strongest stretch. */
static int find_peak(const ring *self, int length)
{
    int start = 0;
    double gain = 0, most = 0;
    for (int n = 0; n < self->cells; n++) {
        gain += at(self, n + length) - at(self, n);
        start = gain > most ? n + 1 : start;
        most = fmax(most, gain);
    }
    int peak = start;
    for (int n = start; n < start + length; n++)
        peak = at(self, n) > at(self, peak) ? n : peak;
    return peak % self->cells;
}

/* The noise, or the end of a tail that wraps. */
static double least_level(const ring *self)
{
    int length = (int)fmax(EDGE_BINS * self->padding, self->cells / 32.0);
    double least = INFINITY;
    for (int n = 0; n < self->cells; n += length / 2)
        least = fmin(least, mean_of(self, n, length));
    return least;
}

static bool runs_backwards(const ring *self)
{
    int length = EDGE_BINS * self->padding, gap = QUIET_BINS * self->padding;
    double rise = 0, fall = 0;
    for (int n = 0; n < self->cells; n++) {
        double ratio = mean_of(self, n + gap, length) / mean_of(self, n - length, length);
        rise = fmax(rise, ratio);
        fall = fmax(fall, 1 / ratio);
    }
    return fall > CLIFF_RATIO * rise;
}

rt_arrival rt_find_arrival(const double *power, int bins, int padding, double bin_ns)
{
    const ring self = {power, bins * padding, padding};
    rt_arrival found = {.backwards = runs_backwards(&self)};
    int peak = find_peak(&self, padding * (int)rt_clamp(CLUSTER_NS / bin_ns, 1, bins / 8.0));
    double top = at(&self, peak), least = least_level(&self);
    double level = fmin(fmax(ARRIVAL_LEVEL * top, 10 * least), top / 2);
    double quiet = fmin(level, fmax(3 * least, QUIET_LEVEL * top));

    /* A room's tail starts with its first arrival, so the way back to that is never quiet. */
    int first = peak, n = peak;
    for (int run = 0; n > peak - self.cells / 2 && run < QUIET_BINS * padding; n--) {
        run = at(&self, n) < quiet ? run + 1 : 0;
        first = at(&self, n) >= level ? n : first;
    }
    bool may_wrap = bins * bin_ns < LATEST_ECHO_NS;
    for (; n > peak - self.cells / 8; n--)
        if (at(&self, n) >= level) {
            found.echo_wraps = may_wrap;
            first = may_wrap ? first : n;
        }
    /* An edge that is far weaker than a later echo is timed by its own height. */
    double edge = 0;
    for (n = first; n <= first + QUIET_BINS * padding; n++)
        edge = fmax(edge, at(&self, n));
    level = fmin(level, fmax(ARRIVAL_LEVEL * edge, 10 * least));
    for (n = first - EDGE_BINS * padding; first > n && at(&self, first - 1) >= level;)
        first--;
    double low = at(&self, first - 1), high = at(&self, first);
    double back = low > 0 && low < level ? log(high / level) / log(high / low) : 0;
    found.bin = fmod((first - back) / padding + ARRIVAL_LEAD_BINS + bins, bins);
    return found;
}
