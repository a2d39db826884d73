#include "sweep/regression.h"

#include "base/units.h"

enum {
    LEAST_BINS = 8,
    ROUNDS = 8, /* the interval depends on tau_r, and settles in two or three */
};

#define FIT_DECAYS 4.0   /* the paper's interval */
#define LEAST_DECAYS 2.0 /* with less of it clear of the floor, an earlier one is taken */

/* Under a Hann window neighbouring bins' powers correlate by 4/9, and the next by 1/36. */
#define BINS_PER_DRAW (1 + 2 * (4.0 / 9 + 1.0 / 36))

/* A bin that the floor's removal has emptied counts as this share of the floor. */
#define LEAST_SHARE_OF_FLOOR 0.1

bool rt_tail_refit(rt_tail *tail, const rt_apdp *apdp, const double *power)
{
    double count = tail->to - tail->from, middle = (tail->from + tail->to - 1) / 2.0;
    double least = LEAST_SHARE_OF_FLOOR * apdp->floor, spread = count * (count * count - 1) / 12;
    double mean = 0, slope = 0, squares = 0, level = 0;
    if (count < LEAST_BINS)
        return false;
    for (int n = tail->from; n < tail->to; n++) {
        mean += log(fmax(power[n], least)) / count;
        slope += log(fmax(power[n], least)) * (n - middle) / spread;
    }
    /* The level is set by the mean power: the mean logarithm of a few positions is 2.5 dB low. */
    for (int n = tail->from; n < tail->to; n++) {
        squares += pow(log(fmax(power[n], least)) - mean - slope * (n - middle), 2);
        level += power[n] * exp(-slope * (n - middle)) / count;
    }
    double middle_bins = rt_apdp_delay_ns(apdp, middle) / apdp->step_ns;
    tail->tau_r_ns = -apdp->step_ns / slope;
    tail->i_diff_hz = level * exp(-slope * middle_bins) / (apdp->step_ns * 1e-9);
    tail->bin_error = sqrt(BINS_PER_DRAW * squares / (count - 2));
    tail->tau_r_error = tail->bin_error / sqrt(spread) / -slope;
    tail->i_diff_error = tail->bin_error * sqrt(1 / count + middle_bins * middle_bins / spread);
    return slope < 0 && tail->i_diff_hz > 0 && isfinite(tail->i_diff_hz);
}

bool rt_tail_fit(rt_tail *tail, const rt_apdp *apdp, double reach_ns)
{
    const double *power = apdp->power[RT_APDP_ALL];
    *tail = (rt_tail){.from = apdp->clear_start, .to = apdp->clear_end};
    if (!rt_tail_refit(tail, apdp, power))
        return false;
    int reach = (int)fmax(apdp->clear_start, rt_apdp_bin(apdp, reach_ns));
    for (int round = 0; round < ROUNDS; round++) {
        double decay_bins = tail->tau_r_ns / apdp->step_ns;
        int length = (int)rt_clamp(FIT_DECAYS * decay_bins, LEAST_BINS, apdp->count);
        bool own = apdp->clear_end - reach >= fmax(LEAST_BINS, LEAST_DECAYS * decay_bins);
        rt_tail next = {.from =
                            own ? reach : (int)fmax(apdp->clear_start, apdp->clear_end - length)};
        next.to = (int)fmin(next.from + length, apdp->clear_end);
        /* An echo in the interval can hide the decay; the fit before then stands. */
        if (!rt_tail_refit(&next, apdp, power))
            break;
        *tail = next;
    }
    return true;
}
