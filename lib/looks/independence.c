#include "looks/independence.h"

#include "base/vectors.h"

enum {
    PROBES = 8,
    PROBE_SPACING = 5, /* cells: at 125 ns, the window leaves two probes 2% alike */
    LONGEST_LAG = 64,
};

static const double PROBE_OVER_FLOOR = 3;

/* The mean square of the power is 2 for scattering, and 1 for a single path. */
static const double STEADY = 1.7;

/* The chains' copies of a single echo, with the window's skirts. */
static const double ONE_ECHO_NS = 400;

/* The last chain's direct path comes 200 ns after the first arrival. */
static const double PAST_DIRECT_NS = 325;

/* The echoes at a few delays, look by look, each with a mean power of 1. */
typedef struct {
    int used, count;
    int cell[PROBES];
    bool steady[PROBES]; /* it hardly fades, as a single path does not */
    float complex at[PROBES][RT_MOST_LOOKS];
} probes;

static void take_probes(const float complex (*taps)[RT_CELLS], const double *profile, double floor,
                        int from, probes *self)
{
    self->used = 0;
    for (int j = from; j < RT_CELLS && self->used < PROBES; j += PROBE_SPACING) {
        if (profile[j] < PROBE_OVER_FLOOR * floor)
            continue;
        float scale = 1 / sqrt(profile[j]);
        double fourth = 0;
        for (int n = 0; n < self->count; n++) {
            float complex tap = self->at[self->used][n] = scale * taps[n][j];
            fourth += rt_power(tap) * rt_power(tap);
        }
        self->steady[self->used] = fourth < STEADY * self->count;
        self->cell[self->used++] = j;
    }
}

typedef struct {
    double sum, count;
} pairs;

/* The squared sample covariance of the probes, summed over all pairs, and over those that are
 * apart. Scattering is uncorrelated across delays, so the mean of the latter is one over the number
 * of independent looks, in whatever order they came. Two probes on one echo are alike anywhere. */
static pairs coherence(const probes *self, double *all_pairs)
{
    pairs apart = {0}, on_one_echo = {0};
    *all_pairs = 0;
    for (int a = 0; a < self->used; a++) {
        for (int b = a; b < self->used; b++) {
            double square =
                rt_power(rt_inner(self->at[a], self->at[b], self->count) / (float)self->count);
            bool near = (self->cell[b] - self->cell[a]) * RT_CELL_NS <= ONE_ECHO_NS;
            pairs *to = near && (self->steady[a] || self->steady[b]) ? &on_one_echo : &apart;
            *all_pairs += b > a ? 2 * square : square;
            to->sum += b > a + 1 ? square : 0;
            to->count += b > a + 1;
        }
    }
    return apart.count > 0 ? apart : on_one_echo;
}

static double mean_square_product(const probes *self, int lag)
{
    double sum = 0;
    for (int n = 0; n + lag < self->count; n++) {
        float complex product = 0;
        for (int a = 0; a < self->used; a++)
            product += self->at[a][n] * conjf(self->at[a][n + lag]);
        sum += rt_power(product);
    }
    return sum / (self->count - lag);
}

/* The looks in a row that are worth one: 1 + 2 sum of |rho(lag)|^2, as far as it stands out. */
static double run_length(const probes *self, double all_pairs)
{
    int count = self->count;
    double selves = mean_square_product(self, 0), length = 1;
    double unrelated = (all_pairs * count - selves) / (count - 1);
    for (int lag = 1; lag < LONGEST_LAG && 2 * lag < count; lag++) {
        double excess = mean_square_product(self, lag) - unrelated;
        double scatter = unrelated * (1 + 2.0 / self->used) / sqrt(count - lag);
        if (!(excess > (lag == 1 ? 2 : 0.5) * scatter))
            break;
        length += 2 * fmin(excess / (selves - unrelated), 1) * (count - lag) / count;
    }
    return length;
}

double rt_effective_looks(const float complex (*taps)[RT_CELLS], int count,
                          const double profile[RT_CELLS], double floor)
{
    probes echoes;
    echoes.count = count;
    take_probes(taps, profile, floor, rt_cell_at(PAST_DIRECT_NS), &echoes);
    if (echoes.used < 3) /* a short tail must make do with earlier ones */
        take_probes(taps, profile, floor, rt_cell_at(PAST_DIRECT_NS) - 2 * PROBE_SPACING, &echoes);
    if (count < 2 || echoes.used == 0)
        return count;
    double all_pairs;
    pairs apart = coherence(&echoes, &all_pairs);
    double looks = count / run_length(&echoes, all_pairs);

    /* Coherence is a mean of a few exponential variables, so only that part of it is believed which
     * passes what chance gives once in a hundred. */
    if (apart.count > 0)
        looks /= fmax((apart.sum * looks - 2.3 * sqrt(apart.count) - 1.5) / apart.count, 1);
    return rt_clamp(looks, 1, count);
}
