/* F_delay is what the impulse responses give up to the gate, plus what the fitted tail gives beyond
 * it. The paper's methods need no such sum, since its tail in room A outlasts the record. */
#include "sweep/guard.h"

#include <stdlib.h>

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>

#include "base/fail.h"
#include "base/units.h"
#include "sweep/outage.h"
#include "sweep/regression.h"
#include "theory/link_settings.h"
#include "theory/ofdm.h"

/* A guard counts as measured while the fitted part is under this share, or 1 dB. */
#define MOST_FITTED_SHARE 0.2

/* A decay within this many bins is the window's own. */
#define LEAST_DECAY_BINS 1.5

/* What more positions cannot remove: (15) stands an integral in for a sum over samples, and tau_min
 * is known to a fraction of a bin. Each is worth 0.1 to 0.2 dB. */
#define METHOD_ERROR_DB 0.3

#define BOUND_MARGIN 2.0 /* for the fading of what little stands over the floor */

enum {
    TAIL_CELLS = 400, /* for the integral over the fitted tail */
    TAIL_DECAYS = 16,
};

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
static double fitted_f_delay_db(const weighing *self, const rt_tail *tail)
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
    const int least_groups = 4; /* with fewer, t is too large to say anything */
    double squares = gsl_stats_tss(without, 1, groups);
    double jackknife = groups < least_groups ? 0
                                             : gsl_cdf_tdist_Pinv(0.975, groups - 1) *
                                                   sqrt(squares * (groups - 1) / groups);
    return fmax(jackknife, 1.96 * residual_error);
}

static roomtail_interval times_and_over(double value, double log_half_width)
{
    return (roomtail_interval){value * exp(-log_half_width), value * exp(log_half_width)};
}

/* The standard error of log F_delay that the regression's residuals imply. */
static double residual_error(const weighing *self, const rt_tail *tail, double fitted_share)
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
static double find_intervals(roomtail_sweep_guard *row, const weighing *self, const rt_tail *tail,
                             double fitted_share)
{
    const rt_apdp *apdp = self->apdp;
    double tau_r[RT_APDP_GROUPS], i_diff[RT_APDP_GROUPS], f_delay[RT_APDP_GROUPS];
    int groups = 0;
    for (int g = 0; apdp->groups > 1 && g < apdp->groups; g++) {
        rt_tail without = *tail;
        if (!rt_tail_refit(&without, apdp, apdp->power[g]))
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

static bool judge(roomtail_sweep_result *result, roomtail_sweep_guard *row, const weighing *self,
                  const rt_campaign *campaign, rt_packets *packets, roomtail_error *error)
{
    const roomtail_link *link = &result->settings.link;
    const rt_apdp *apdp = self->apdp;
    const double *power = apdp->power[RT_APDP_ALL];
    const roomtail_profile profile = {power, apdp->gate_end, apdp->start_ns, apdp->step_ns};
    double path_gain = rt_from_db(-result->path_loss_db);
    rt_tail tail;
    if (!rt_tail_fit(&tail, apdp, roomtail_ofdm_reach_ns(self->ofdm)) ||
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
        if (!rt_packets_measure(packets, campaign, apdp, self->ofdm, link->tx_power_dbm, error))
            return false;
        row->apdp_db = rt_db(roomtail_f_delay_apdp(self->ofdm, &profile, link->tx_power_dbm));
        /* The floor has the same share in the packets as in the profile. */
        gated *= packets->mean_f_delay / (gated + gated_f_delay(self, NULL, apdp->gate_end));
        row->samples_db = rt_db(gated);
    }
    double f_db = sum_db(gated, fitted_db),
           half_db = find_intervals(row, self, &tail, fitted_share);
    row->guard =
        rt_link_judge(link, self->ofdm, f_db, (roomtail_interval){f_db - half_db, f_db + half_db},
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
    return rt_sweep_outage(row, link, self->ofdm, packets, error);
}

bool rt_sweep_guard(roomtail_sweep_result *result, int index, const rt_campaign *campaign,
                    const rt_apdp *apdp, rt_packets *packets, roomtail_error *error)
{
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
                     rt_allocate(apdp->count, sizeof *self.cost, error)};
    if (!self.cost)
        return false;
    fill_costs(&self, apdp->start_ns, apdp->step_ns, apdp->count, self.cost);
    bool good = judge(result, row, &self, campaign, packets, error);
    free(self.cost);
    return good;
}
