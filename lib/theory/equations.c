/* The paper's equations, in its order. */
#include "base/units.h"
#include "theory/ofdm.h"

#define SECONDS_PER_NS 1e-9

/* (12) */
double roomtail_loss_factor(double f_delay, double f_device)
{
    return 1 + f_delay / f_device;
}

/* exp(j i delta_omega_subc t) */
static double complex harmonic(const roomtail_ofdm *ofdm, int subcarrier, double t_ns)
{
    return cexp(I * RT_TWO_PI * subcarrier * t_ns / rt_ofdm_period_ns(ofdm));
}

/* (13) */
void roomtail_symbol_error(const roomtail_ofdm *ofdm, const roomtail_path *paths, size_t path_count,
                           const double *before, const double *now, int n, double error[2])
{
    int victim = roomtail_ofdm_subcarrier(ofdm, n);
    double complex sum = 0, response = 0;
    for (size_t p = 0; p < path_count; p++)
        response += rt_path_gain(&paths[p]) * harmonic(ofdm, victim, -paths[p].delay_ns);
    for (int m = 0; m < ofdm->subcarriers; m++) {
        int source = roomtail_ofdm_subcarrier(ofdm, m);
        double complex y = 0, change = (before[2 * m] + I * before[2 * m + 1]) *
                                           harmonic(ofdm, source, ofdm->guard_ns) -
                                       (now[2 * m] + I * now[2 * m + 1]);
        for (size_t p = 0; p < path_count; p++)
            y += rt_path_gain(&paths[p]) *
                 rt_weight_interference(ofdm, source, victim, paths[p].delay_ns);
        sum += change / harmonic(ofdm, victim - source, ofdm->sample_ns) * y;
    }
    error[0] = creal(sum / response);
    error[1] = cimag(sum / response);
}

double roomtail_thermal_snr(const roomtail_ofdm *ofdm, double tx_power_dbm)
{
    double subcarrier_w = rt_watts(tx_power_dbm) / ofdm->fft_size;
    return rt_ofdm_period_ns(ofdm) * SECONDS_PER_NS * subcarrier_w / RT_KT_W_PER_HZ;
}

/* (16) */
double roomtail_f_delay_apdp(const roomtail_ofdm *ofdm, const roomtail_profile *apdp,
                             double tx_power_dbm)
{
    double sum = ofdm->subcarriers * roomtail_corr_power_apdp(ofdm, apdp) +
                 roomtail_four_power_apdp(ofdm, 0, apdp);
    for (int k = 1; k <= rt_ofdm_widest_separation(ofdm); k++)
        sum += 2 * rt_ofdm_pair_share(ofdm, k) * roomtail_four_power_apdp(ofdm, k, apdp);
    return 2 * roomtail_thermal_snr(ofdm, tx_power_dbm) * sum;
}

/* (17) */
double roomtail_corr_power_apdp(const roomtail_ofdm *ofdm, const roomtail_profile *apdp)
{
    double sum = 0;
    for (size_t l = 0; l < apdp->count; l++) {
        double weight = roomtail_weight_corr(ofdm, apdp->start_ns + (double)l * apdp->step_ns);
        sum += weight * weight * apdp->power[l];
    }
    return sum / ROOMTAIL_HANN_POWER;
}

/* (18) */
double roomtail_four_power_apdp(const roomtail_ofdm *ofdm, int separation,
                                const roomtail_profile *apdp)
{
    double sum = 0, weight[2];
    for (size_t l = 0; l < apdp->count; l++) {
        roomtail_weight_four(ofdm, separation, apdp->start_ns + (double)l * apdp->step_ns, weight);
        sum += (weight[0] * weight[0] + weight[1] * weight[1]) * apdp->power[l];
    }
    return sum / ROOMTAIL_HANN_POWER;
}

/* (19) */
double roomtail_tail_hz(double tau_r_ns, double i_diff_hz, double delay_ns)
{
    return i_diff_hz * exp(-delay_ns / tau_r_ns);
}

/* The integral of (19) beyond the reach, which (20) and (21) share. */
static double late_power(const roomtail_ofdm *ofdm, double tau_r_ns, double i_diff_hz)
{
    return roomtail_tail_hz(tau_r_ns, i_diff_hz, roomtail_ofdm_reach_ns(ofdm)) * tau_r_ns *
           SECONDS_PER_NS;
}

/* (20a) */
double roomtail_corr_power(const roomtail_ofdm *ofdm, double tau_r_ns, double i_diff_hz)
{
    return 2.0 / 3 * late_power(ofdm, tau_r_ns, i_diff_hz) / pow(ofdm->fft_size, 2);
}

/* (20b). The Lorentzian is the same integral at other separations; far out it is the quadratic
 * profile of section III-B4. */
double roomtail_four_power(const roomtail_ofdm *ofdm, int separation, double tau_r_ns,
                           double i_diff_hz)
{
    double ratio = tau_r_ns / rt_ofdm_period_ns(ofdm), width = RT_TWO_PI * separation * ratio;
    return 16.0 / 3 * late_power(ofdm, tau_r_ns, i_diff_hz) * ratio * ratio / (1 + width * width);
}

/* (21) */
double roomtail_f_delay(const roomtail_ofdm *ofdm, double tau_r_ns, double i_diff_hz,
                        double tx_power_dbm)
{
    double ratio = tau_r_ns / rt_ofdm_period_ns(ofdm);
    double interferers = fmin(ofdm->subcarriers, 1 / (2 * ratio));
    return 4.0 / 3 * roomtail_thermal_snr(ofdm, tx_power_dbm) *
           late_power(ofdm, tau_r_ns, i_diff_hz) *
           (ofdm->subcarriers / pow(ofdm->fft_size, 2) + 8 * interferers * ratio * ratio);
}

/* tau - tau_0, with tau_0 as under (23). */
static double from_tau_0(const roomtail_ofdm *ofdm, double delay_ns)
{
    return delay_ns - roomtail_ofdm_reach_ns(ofdm) - rt_ofdm_period_ns(ofdm);
}

/* (24) */
static double complex f_0(const roomtail_ofdm *ofdm, int separation, double tau_ns)
{
    double turns = RT_TWO_PI * separation;
    return I / turns * (cexp(-I * turns * tau_ns / rt_ofdm_period_ns(ofdm)) - 1);
}

/* Table III */
double roomtail_weight_corr(const roomtail_ofdm *ofdm, double delay_ns)
{
    double tau = from_tau_0(ofdm, delay_ns), period = rt_ofdm_period_ns(ofdm);
    if (tau > -period && tau <= 0)
        return 0.5 / ofdm->fft_size;
    if (tau > ofdm->guard_ns && tau <= ofdm->guard_ns + period)
        return -0.5 / ofdm->fft_size;
    return 0;
}

/* Table IV */
double complex rt_weight_four(const roomtail_ofdm *ofdm, int separation, double delay_ns)
{
    double tau = from_tau_0(ofdm, delay_ns), period = rt_ofdm_period_ns(ofdm);
    double guard = ofdm->guard_ns;
    if (tau <= -period || tau > guard + period)
        return 0;
    if (tau <= 0)
        return separation ? f_0(ofdm, separation, tau + period) : tau / period + 1;
    if (tau <= guard)
        return separation ? 0 : 1;
    return separation ? -f_0(ofdm, separation, tau - guard) : (guard - tau) / period + 1;
}

void roomtail_weight_four(const roomtail_ofdm *ofdm, int separation, double delay_ns,
                          double weight[2])
{
    double complex f = rt_weight_four(ofdm, separation, delay_ns);
    weight[0] = creal(f);
    weight[1] = cimag(f);
}

/* (23) */
double complex rt_weight_interference(const roomtail_ofdm *ofdm, int source, int victim,
                                      double delay_ns)
{
    return (roomtail_weight_corr(ofdm, delay_ns) +
            rt_weight_four(ofdm, victim - source, delay_ns)) *
           harmonic(ofdm, source, -delay_ns);
}
