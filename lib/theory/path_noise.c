/* The multipath noise of a sampled link, with no approximation. */
#include "base/units.h"
#include "theory/ofdm.h"

/* A path that is `late` samples past the reach puts that many samples of the symbol before into the
 * FFT window, in place of its own: two errors of equal power. Each leaks from subcarrier i to i' by
 * the Dirichlet kernel sin(pi k late / N) / (N sin(pi k / N)), with k = i' - i. */
static double noise_when_late(const roomtail_ofdm *ofdm, int late)
{
    if (late <= 0)
        return 0;
    double size = ofdm->fft_size, sum = (double)late * late;
    double complex slow_turn = cexp(I * M_PI / size), fast_turn = cexp(I * M_PI * late / size);
    double complex slow = 1, fast = 1;
    for (int k = 1; k <= rt_ofdm_widest_separation(ofdm); k++) {
        slow *= slow_turn;
        fast *= fast_turn;
        double kernel = cimag(fast) / cimag(slow);
        sum += 2 * rt_ofdm_pair_share(ofdm, k) * kernel * kernel;
    }
    return 2 * sum / (size * size);
}

static double samples_past_reach(const roomtail_ofdm *ofdm, double delay_ns)
{
    return (delay_ns - roomtail_ofdm_reach_ns(ofdm)) / ofdm->sample_ns;
}

static int whole_samples(const roomtail_ofdm *ofdm, double late)
{
    return (int)fmin(fmax(late, 0), ofdm->fft_size);
}

double roomtail_path_noise(const roomtail_ofdm *ofdm, double delay_ns)
{
    if (isnan(delay_ns))
        return NAN;
    return noise_when_late(ofdm, whole_samples(ofdm, ceil(samples_past_reach(ofdm, delay_ns))));
}

void roomtail_path_noise_table(const roomtail_ofdm *ofdm, double start_ns, double step_ns,
                               size_t count, double *noise)
{
    int known = 0;
    double known_noise = 0;
    for (size_t n = 0; n < count; n++) {
        double from = samples_past_reach(ofdm, start_ns + ((double)n - 0.5) * step_ns);
        double to = from + step_ns / ofdm->sample_ns, sum = 0;
        for (int late = whole_samples(ofdm, floor(from) + 1); late <= whole_samples(ofdm, ceil(to));
             late++) {
            if (late != known) {
                known = late;
                known_noise = noise_when_late(ofdm, late);
            }
            double end = late == ofdm->fft_size ? to : fmin(to, late);
            sum += known_noise * fmax(0, end - fmax(from, late - 1));
        }
        noise[n] = sum / (to - from);
    }
}

double roomtail_tail_noise(const roomtail_ofdm *ofdm, double tau_r_ns)
{
    const double negligible = 1e-9;
    if (!(tau_r_ns > 0))
        return tau_r_ns == 0 ? 0 : NAN;
    /* By parts: each step of the noise counts for all the power that arrives after it. */
    double decay = exp(-ofdm->sample_ns / tau_r_ns), later = 1, sum = 0, before = 0;
    for (int late = 1; late <= ofdm->fft_size && later > negligible; late++) {
        double noise = noise_when_late(ofdm, late);
        sum += later * (noise - before);
        before = noise;
        later *= decay;
    }
    return sum * exp(-roomtail_ofdm_reach_ns(ofdm) / tau_r_ns);
}
