#include "track/independence.h"

#include "base/simd.h"

enum {
    PROBES = RT_LANES,
    PROBE_SPACING = 5, /* cells: at 125 ns, the window leaves two probes 2% alike */
    LONGEST_LAG = 64,
};

static const double PROBE_OVER_FLOOR = 3;

/* The echoes at a few delays, each with a mean power of 1; zeros for probes that are not used. */
typedef struct {
    rt_lanes re, im;
} probe;

static int take_probes(const rt_profile *profile, double floor, probe *probes)
{
    int peak = 0;
    for (int j = 0; j < RT_CELLS; j++)
        peak = profile->mean[j] > profile->mean[peak] ? j : peak;
    memset(probes, 0, profile->count * sizeof *probes);
    int used = 0;
    for (int j = peak + PROBE_SPACING; j < RT_CELLS && used < PROBES; j += PROBE_SPACING) {
        if (profile->mean[j] < PROBE_OVER_FLOOR * floor)
            continue;
        float scale = 1 / sqrt(profile->mean[j]);
        for (int n = 0; n < profile->count; n++) {
            probes[n].re[used] = scale * crealf(profile->taps[n][j]);
            probes[n].im[used] = scale * cimagf(profile->taps[n][j]);
        }
        used++;
    }
    return used;
}

/* The squared sample covariance of the probes, summed over all pairs, and as a mean over those
 * that are not neighbours. Scattering is uncorrelated across delays, so the latter is one over the
 * number of independent looks, in whatever order they came. */
static double coherence(const probe *probes, int count, int used, double *all_pairs)
{
    rt_lanes re[PROBES] = {0}, im[PROBES] = {0};
    for (int n = 0; n < count; n++) {
        for (int a = 0; a < used; a++) {
            re[a] += probes[n].re * probes[n].re[a] + probes[n].im * probes[n].im[a];
            im[a] += probes[n].im * probes[n].re[a] - probes[n].re * probes[n].im[a];
        }
    }
    double apart = 0;
    *all_pairs = 0;
    for (int a = 0; a < used; a++) {
        for (int b = 0; b < used; b++) {
            double square = rt_power(CMPLXF(re[a][b], im[a][b])) / count / count;
            *all_pairs += square;
            apart += b > a + 1 ? square : 0;
        }
    }
    return used > 2 ? apart / ((used - 1) * (used - 2) / 2.0) : 0;
}

RT_KERNEL static double mean_square_product(const probe *probes, int count, int lag)
{
    float sum = 0;
    for (int n = 0; n + lag < count; n++) {
        const probe *a = &probes[n], *b = &probes[n + lag];
        sum += rt_power(
            CMPLXF(rt_sum(a->re * b->re + a->im * b->im), rt_sum(a->im * b->re - a->re * b->im)));
    }
    return sum / (double)(count - lag);
}

/* The looks in a row that are worth one: 1 + 2 sum of |rho(lag)|^2, as far as it stands out. */
static double run_length(const probe *probes, int count, int used, double all_pairs)
{
    double selves = mean_square_product(probes, count, 0), length = 1;
    double unrelated = (all_pairs * count - selves) / (count - 1);
    for (int lag = 1; lag < LONGEST_LAG && 2 * lag < count; lag++) {
        double excess = mean_square_product(probes, count, lag) - unrelated;
        double scatter = unrelated * (1 + 2.0 / used) / sqrt(count - lag);
        if (!(excess > (lag == 1 ? 2 : 0.5) * scatter))
            break;
        length += 2 * fmin(excess / (selves - unrelated), 1) * (count - lag) / count;
    }
    return length;
}

double rt_effective_looks(const rt_profile *profile, double floor)
{
    probe probes[RT_MOST_LOOKS];
    int count = profile->count, used = take_probes(profile, floor, probes);
    if (count < 2 || used == 0)
        return count;
    double all_pairs, coherent = coherence(probes, count, used, &all_pairs);
    double looks = count / run_length(probes, count, used, all_pairs);

    /* Coherence is a mean of a few exponential variables, so only that part of it is believed which
     * passes what chance gives once in a hundred. */
    double pairs = (used - 1) * (used - 2) / 2.0;
    if (pairs > 0)
        looks /= fmax(coherent * looks - (2.3 / sqrt(pairs) + 1.5 / pairs), 1);
    return rt_clamp(looks, 1, count);
}
