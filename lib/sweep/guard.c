/* One guard interval's row of a sweep's result.
 *
 * F_delay is what the impulse responses give up to the gate, plus what the fitted tail gives beyond
 * it. The paper's methods need no such sum, since its tail in room A outlasts the record. */
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_fit.h>
#include <gsl/gsl_statistics_double.h>

#include "base/units.h"
#include "sweep/packets.h"
#include "theory/ofdm.h"

/* A guard counts as measured while the fitted part is under this share, or 1 dB. */
#define MOST_FITTED_SHARE 0.2

/* A decay within this many bins is the window's own. */
#define LEAST_DECAY_BINS 1.5

/* What more positions cannot remove: (15) stands an integral in for a sum over samples, and tau_min
 * is known to a fraction of a bin. Each is worth 0.1 to 0.2 dB. */
#define METHOD_ERROR_DB 0.3

#define METHODS_AGREE_DB 2.0 /* the paper's stay within 1.1 dB */
#define BOUND_MARGIN 2.0     /* for the fading of what little stands over the floor */

enum {
    TAIL_CELLS = 400, /* for the integral over the fitted tail */
    TAIL_DECAYS = 16,
    LEAST_BINS = 8,
    ROUNDS = 8, /* the interval depends on tau_r, and settles in two or three */
};

/* The regression of section IV-D: (19) through the APDP, in log-lin scale. */
typedef struct {
    int from, to; /* bins */
    double tau_r_ns, i_diff_hz;

    /* Standard errors of their logarithms, and of one bin's, from the residuals alone. */
    double tau_r_error, i_diff_error, bin_error;
} tail_fit;

#define FIT_DECAYS 4.0   /* the paper's interval */
#define LEAST_DECAYS 2.0 /* with less of it clear of the floor, an earlier one is taken */

/* Under a Hann window neighbouring bins' powers correlate by 4/9, and the next by 1/36. */
#define BINS_PER_DRAW (1 + 2 * (4.0 / 9 + 1.0 / 36))

/* A bin that the floor's removal has emptied counts as this share of the floor. */
#define LEAST_SHARE_OF_FLOOR 0.1

/* On the tail's own bins, for one of the APDP's profiles. liquid-dsp's fit would hold all the bins
 * on the stack, which a long record overflows. */
static bool refit_tail(tail_fit *tail, const rt_apdp *apdp, const double *power)
{
    int count = tail->to - tail->from;
    const double *delay_ns = apdp->delay_ns + tail->from;
    double start, slope, start_variance, covariance, slope_variance, squares, level = 0;
    if (count < LEAST_BINS)
        return false;
    for (int n = 0; n < count; n++)
        apdp->scratch[n] = log(fmax(power[tail->from + n], LEAST_SHARE_OF_FLOOR * apdp->floor));
    gsl_fit_linear(delay_ns, 1, apdp->scratch, 1, count, &start, &slope, &start_variance,
                   &covariance, &slope_variance, &squares);
    /* The level is set by the mean power: the mean logarithm of a few positions is 2.5 dB low. */
    for (int n = 0; n < count; n++)
        level += power[tail->from + n] * exp(-slope * delay_ns[n]) / count;
    tail->tau_r_ns = -1 / slope;
    tail->i_diff_hz = level / (apdp->step_ns * 1e-9);
    tail->bin_error = sqrt(BINS_PER_DRAW * squares / (count - 2));
    tail->tau_r_error = sqrt(BINS_PER_DRAW * slope_variance) / -slope;
    tail->i_diff_error = sqrt(BINS_PER_DRAW * start_variance);
    return slope < 0 && tail->i_diff_hz > 0 && isfinite(tail->i_diff_hz);
}

/* On four decay times from the reach, or on the last four that are clear of the floor. False if
 * there is no tail to fit. */
static bool fit_tail(tail_fit *tail, const rt_apdp *apdp, double reach_ns)
{
    const double *power = apdp->power[RT_APDP_ALL];
    *tail = (tail_fit){.from = apdp->clear_start, .to = apdp->clear_end};
    if (!refit_tail(tail, apdp, power))
        return false;
    int reach = (int)fmax(apdp->clear_start, rt_apdp_bin(apdp, reach_ns));
    for (int round = 0; round < ROUNDS; round++) {
        double decay_bins = tail->tau_r_ns / apdp->step_ns;
        int length = (int)rt_clamp(FIT_DECAYS * decay_bins, LEAST_BINS, apdp->count);
        bool own = apdp->clear_end - reach >= fmax(LEAST_BINS, LEAST_DECAYS * decay_bins);
        tail_fit next = {.from =
                             own ? reach : (int)fmax(apdp->clear_start, apdp->clear_end - length)};
        next.to = (int)fmin(next.from + length, apdp->clear_end);
        /* An echo in the interval can hide the decay; the fit before then stands. */
        if (!refit_tail(&next, apdp, power))
            break;
        *tail = next;
    }
    return true;
}

typedef struct {
    const roomtail_ofdm *ofdm;
    const rt_apdp *apdp;
    double tx_power_dbm;
    double *cost; /* of each of the APDP's bins */
} weighing;

/* F_delay per unit of APDP power in each cell, by the exact sum over a sampled link. (16) drops a
 * cross term of (15), which costs it 0.7 dB at a tau_r of 130 ns and 1.7 dB at 35 ns. */
static void fill_costs(const weighing *self, double start_ns, double step_ns, int count,
                       double *cost)
{
    roomtail_path_noise_table(self->ofdm, start_ns, step_ns, count, cost);
    for (int n = 0; n < count; n++)
        cost[n] *= roomtail_thermal_snr(self->ofdm, self->tx_power_dbm) / ROOMTAIL_HANN_POWER;
}

/* With NULL, of the floor. */
static double gated_f_delay(const weighing *self, const double *power, int end)
{
    double sum = 0;
    for (int n = 0; n < end; n++)
        sum += self->cost[n] * (power ? power[n] : self->apdp->floor);
    return sum;
}

/* In dB, in which a tail far beyond the record cannot underflow. */
static double fitted_f_delay_db(const weighing *self, const tail_fit *tail)
{
    double cost[TAIL_CELLS], sum = 0, step_ns = TAIL_DECAYS * tail->tau_r_ns / TAIL_CELLS;
    double from_ns = fmax(roomtail_ofdm_reach_ns(self->ofdm),
                          rt_apdp_delay_ns(self->apdp, self->apdp->gate_end - 0.5));
    fill_costs(self, from_ns + step_ns / 2, step_ns, TAIL_CELLS, cost);
    for (int n = 0; n < TAIL_CELLS; n++)
        sum += cost[n] * roomtail_tail_hz(tail->tau_r_ns, tail->i_diff_hz, (n + 0.5) * step_ns);
    return rt_db(sum * step_ns * 1e-9) - rt_db(M_E) * from_ns / tail->tau_r_ns;
}

static double sum_db(double power, double other_db)
{
    return power > 0 ? rt_db(power + rt_from_db(other_db)) : other_db;
}

/* The half-width of a 95% interval: the jackknife's over the groups, but never less than the
 * residuals call for, since positions that are all alike would give none. */
static double half_width(const double *without, int groups, double residual_error)
{
    /* With fewer than four groups, Student's t is too large to say anything. */
    double t = groups < 4 ? 0 : gsl_cdf_tdist_Pinv(0.975, groups - 1);
    double jackknife = t ? t * sqrt(gsl_stats_tss(without, 1, groups) * (groups - 1) / groups) : 0;
    return fmax(jackknife, 1.96 * residual_error);
}

static roomtail_interval times_and_over(double value, double log_half_width)
{
    return (roomtail_interval){value * exp(-log_half_width), value * exp(log_half_width)};
}

/* The standard error of log F_delay that the regression's residuals imply. */
static double residual_error(const weighing *self, const tail_fit *tail, double fitted_share)
{
    const rt_apdp *apdp = self->apdp;
    double draws = 4 * tail->tau_r_ns / apdp->step_ns; /* under the weight t exp(-t / tau_r) */
    double lever = (roomtail_ofdm_reach_ns(self->ofdm) -
                    rt_apdp_delay_ns(apdp, (tail->from + tail->to) / 2.0)) /
                       tail->tau_r_ns +
                   2;
    return hypot(tail->bin_error / sqrt(draws), fitted_share * lever * tail->tau_r_error);
}

/* Sets the intervals of the tail, and returns the half-width of F_delay's in dB. */
static double find_intervals(roomtail_sweep_guard *row, const weighing *self, const tail_fit *tail,
                             double fitted_share)
{
    const rt_apdp *apdp = self->apdp;
    double tau_r[RT_APDP_GROUPS], i_diff[RT_APDP_GROUPS], f_delay[RT_APDP_GROUPS];
    int groups = 0;
    for (int g = 0; apdp->groups > 1 && g < apdp->groups; g++) {
        tail_fit without = *tail;
        if (!refit_tail(&without, apdp, apdp->power[g]))
            continue;
        tau_r[groups] = log(without.tau_r_ns);
        i_diff[groups] = log(without.i_diff_hz);
        f_delay[groups++] = sum_db(gated_f_delay(self, apdp->power[g], apdp->gate_end),
                                   fitted_f_delay_db(self, &without));
    }
    row->tau_r_ci_ns = times_and_over(tail->tau_r_ns, half_width(tau_r, groups, tail->tau_r_error));
    row->i_diff_ci_hz =
        times_and_over(tail->i_diff_hz, half_width(i_diff, groups, tail->i_diff_error));
    return hypot(
        METHOD_ERROR_DB,
        half_width(f_delay, groups, rt_db(M_E) * residual_error(self, tail, fitted_share)));
}

/* The path gain's, which the SIR's interval has besides F_delay's. */
static double gain_half_width_db(const rt_apdp *apdp)
{
    double gain_db[RT_APDP_GROUPS];
    for (int g = 0; g < apdp->groups; g++)
        gain_db[g] = rt_db(rt_apdp_path_gain(apdp, g));
    return half_width(gain_db, apdp->groups, 0);
}

/* With no tail to fit, one could still hide in the floor, for as long as the record shows. Single
 * echoes over the floor are in the bound too. */
static roomtail_interval bound_db(const weighing *self)
{
    const rt_apdp *apdp = self->apdp;
    double most = fmax(0, gated_f_delay(self, apdp->power[RT_APDP_ALL], apdp->count)) +
                  gated_f_delay(self, NULL, apdp->count);
    return (roomtail_interval){NAN, most > 0 ? rt_db(BOUND_MARGIN * most) : NAN};
}

static bool judge(roomtail_sweep_guard *row, const weighing *self, const rt_campaign *campaign,
                  rt_packets *packets)
{
    const roomtail_sweep_result *result = campaign->result;
    const roomtail_link *link = &result->settings.link;
    const rt_apdp *apdp = self->apdp;
    const double *power = apdp->power[RT_APDP_ALL];
    const roomtail_profile profile = {power, apdp->gate_end, apdp->start_ns, apdp->step_ns};
    double path_gain = rt_from_db(-result->path_loss_db);
    tail_fit tail;
    if (!fit_tail(&tail, apdp, roomtail_ofdm_reach_ns(self->ofdm)) ||
        tail.tau_r_ns < LEAST_DECAY_BINS * apdp->step_ns) {
        row->guard = rt_link_judge(link, self->ofdm, NAN, bound_db(self), path_gain, NAN);
        row->guard.basis = ROOMTAIL_BASIS_BOUND;
        return true;
    }
    double gated = gated_f_delay(self, power, apdp->gate_end);
    double fitted_db = fitted_f_delay_db(self, &tail);
    double fitted_share = rt_from_db(fitted_db - sum_db(gated, fitted_db));
    row->has_evidence = fitted_share < MOST_FITTED_SHARE;
    if (row->has_evidence) {
        if (!rt_packets_measure(packets, campaign, apdp, self->ofdm, link->tx_power_dbm))
            return false;
        row->apdp_db = rt_db(roomtail_f_delay_apdp(self->ofdm, &profile, link->tx_power_dbm));
        /* The floor has the same share in the packets as in the profile. */
        gated *= packets->mean_f_delay / (gated + gated_f_delay(self, NULL, apdp->gate_end));
        row->samples_db = rt_db(gated);
    }
    double f_db = sum_db(gated, fitted_db);
    double half_db = find_intervals(row, self, &tail, fitted_share);
    double level_db = half_db + campaign->level_error_db;
    row->guard =
        rt_link_judge(link, self->ofdm, f_db, (roomtail_interval){f_db - level_db, f_db + level_db},
                      path_gain, tail.tau_r_ns);
    row->guard.basis = row->has_evidence ? ROOMTAIL_BASIS_MEASURED : ROOMTAIL_BASIS_EXTRAPOLATED;
    half_db = hypot(half_db, gain_half_width_db(apdp));
    row->guard.sir_ci_db =
        (roomtail_interval){row->guard.sir_db - half_db, row->guard.sir_db + half_db};
    row->i_diff_hz = tail.i_diff_hz;
    row->fit_ns =
        (roomtail_interval){rt_apdp_delay_ns(apdp, tail.from), rt_apdp_delay_ns(apdp, tail.to - 1)};
    row->analytical_db =
        rt_db(roomtail_f_delay(self->ofdm, tail.tau_r_ns, tail.i_diff_hz, link->tx_power_dbm));
    if (row->has_evidence)
        rt_sweep_paper_curves(row, self->ofdm, packets, campaign, &profile);
    rt_sweep_outage(row, link, self->ofdm, packets);
    return true;
}

static void warn(rt_campaign *campaign, const rt_apdp *apdp, int index)
{
    const roomtail_sweep_result *result = campaign->result;
    const roomtail_sweep_guard *row = &result->guards[index];
    const roomtail_ofdm *ofdm = &result->settings.link.guards[index];
    double reach_ns = roomtail_ofdm_reach_ns(ofdm), tau_r_ns = row->guard.tau_r_ns;
    double needed_ns = reach_ns + RT_APDP_LEAD * apdp->step_ns + 4 * fmax(0, tau_r_ns);
    if (!row->has_evidence && needed_ns > 1e9 / result->step_hz && !apdp->floor_seen)
        RT_SWEEP_WARN(
            campaign, "grid_too_coarse",
            "Steps of %.4g kHz show delays up to %.4g ns, too few for a guard of %g ns or more, "
            "whose figures are extrapolated. Steps of %.0f kHz would measure it.",
            result->step_hz / 1e3, 1e9 / result->step_hz, ofdm->guard_ns, floor(1e6 / needed_ns));
    else if (row->guard.basis == ROOMTAIL_BASIS_EXTRAPOLATED)
        RT_SWEEP_WARN(campaign, "tail_under_noise",
                      "The tail meets the noise at %.0f ns, so for a guard of %g ns or more it is "
                      "extrapolated from an earlier interval. More power or a narrower IF filter "
                      "would show more of it.",
                      result->apdp.clear_until_ns, ofdm->guard_ns);
    else if (row->guard.basis == ROOMTAIL_BASIS_BOUND)
        RT_SWEEP_WARN(campaign, "no_tail",
                      "No decaying tail stands clear of the noise and of the window, so there are "
                      "only bounds, and none for a guard beyond the %.4g ns that the sweeps show.",
                      1e9 / result->step_hz);
    if (tau_r_ns > RT_CLOSED_FORM_RANGE * rt_ofdm_period_ns(ofdm))
        RT_SWEEP_WARN(campaign, "long_reverberation",
                      "tau_r is over a fifth of the FFT period at size %d, where the paper's "
                      "equations are over 0.5 dB off.",
                      ofdm->fft_size);
    else if (fabs(row->samples_db - row->analytical_db) > METHODS_AGREE_DB)
        RT_SWEEP_WARN(campaign, "not_one_slope",
                      "At the %g ns guard the analytical F_delay is %+.1f dB from the samples', so "
                      "one decay does not describe this room: look for a late echo in the profile. "
                      "The loss follows the samples.",
                      ofdm->guard_ns, row->analytical_db - row->samples_db);
}

bool rt_sweep_guard(rt_campaign *campaign, const rt_apdp *apdp, rt_packets *packets, int index)
{
    roomtail_sweep_result *result = campaign->result;
    const roomtail_interval unknown = {NAN, NAN};
    roomtail_sweep_guard *row = &result->guards[index];
    *row = (roomtail_sweep_guard){.fit_ns = unknown,
                                  .tau_r_ci_ns = unknown,
                                  .i_diff_hz = NAN,
                                  .i_diff_ci_hz = unknown,
                                  .samples_db = NAN,
                                  .apdp_db = NAN,
                                  .analytical_db = NAN,
                                  .outage_effective = NAN,
                                  .outage_two_antennas = NAN,
                                  .two_antenna_gain_db = NAN};
    weighing self = {&result->settings.link.guards[index], apdp, result->settings.link.tx_power_dbm,
                     rt_campaign_allocate(campaign, apdp->count, sizeof *self.cost)};
    if (!self.cost)
        return false;
    fill_costs(&self, apdp->start_ns, apdp->step_ns, apdp->count, self.cost);
    if (!judge(row, &self, campaign, packets))
        return false;
    warn(campaign, apdp, index);
    return true;
}
