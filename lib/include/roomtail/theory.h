/* The equations of Heereman, Joseph, Tanghe, Verloock and Martens, "Performance Degradation Due to
 * Multipath Noise for Narrowband OFDM Systems" (IEEE Trans. Wireless Commun. 14(3), 2015), and the
 * 802.11 rates. Pure functions: powers and noise factors are linear, and delays count from the
 * first arrival, tau_min. */
#ifndef ROOMTAIL_THEORY_H
#define ROOMTAIL_THEORY_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_OFDM_PRESETS 5

/* I_diff is defined on a Hann-windowed profile, which keeps this share of the power. The room's own
 * power density at tau_min is I_diff / ROOMTAIL_HANN_POWER. */
#define ROOMTAIL_HANN_POWER 0.375

typedef struct {
    int fft_size;     /* N_sample */
    int subcarriers;  /* N_subc, the used ones: half below the centre and half above */
    int centre_nulls; /* unused subcarriers between the halves */
    double sample_ns; /* D_FFT / N_sample */
    double guard_ns;  /* D_CP */
    uint64_t reserved[4];
} roomtail_ofdm;

/* In the order of an estimate's guards: 400 and 800 ns at FFT size 64 (802.11a/g/n/ac), then 800,
 * 1600 and 3200 ns at 256 (802.11ax). NULL past the last. */
ROOMTAIL_API const roomtail_ofdm *roomtail_ofdm_preset(int index);

/* The n-th used subcarrier's index, rising from the lowest at n = 0. */
ROOMTAIL_API int roomtail_ofdm_subcarrier(const roomtail_ofdm *ofdm, int n);

/* The delay beyond which a path does harm: the guard, and one sample (section II-C). */
ROOMTAIL_API double roomtail_ofdm_reach_ns(const roomtail_ofdm *ofdm);

/* (12): L_delay. `f_device` is F x L_impl. */
ROOMTAIL_API double roomtail_loss_factor(double f_delay, double f_device);

typedef struct {
    double delay_ns;
    double gain[2]; /* I, Q, at the carrier */
} roomtail_path;

/* (13): the error vector on the n-th used subcarrier behind a one-tap equaliser, when the points
 * `now` follow `before`. Both have an I, Q pair per used subcarrier. */
ROOMTAIL_API void roomtail_symbol_error(const roomtail_ofdm *ofdm, const roomtail_path *paths,
                                        size_t path_count, const double *before, const double *now,
                                        int n, double error[2]);

/* D_FFT P_T,subc / (k_B T) of (10), (15) and (21): a subcarrier's SNR over thermal noise, at a path
 * gain of 1. P_T,subc is P_T / N_sample, the convention that reproduces Table II. */
ROOMTAIL_API double roomtail_thermal_snr(const roomtail_ofdm *ofdm, double tx_power_dbm);

/* The ISI plus ICI that one path causes behind a one-tap equaliser, as a mean over the used
 * subcarriers, over that path's own power on a subcarrier. So 1 / SIR is this function's mean over
 * the power delay profile. It is 0 up to the reach, and about 2 from a whole FFT period later.
 *
 * This is the sum over samples that (15) approximates by an integral and a correction, so it rises
 * in steps of one sample, and is exact for a sampled link. */
ROOMTAIL_API double roomtail_path_noise(const roomtail_ofdm *ofdm, double delay_ns);

/* The same, as its mean over each of `count` cells, `step_ns` wide, whose centres start at
 * `start_ns`. Use it to weigh a sampled profile: no grid is biased by the steps. */
ROOMTAIL_API void roomtail_path_noise_table(const roomtail_ofdm *ofdm, double start_ns,
                                            double step_ns, size_t count, double *noise);

/* The same for paths of total power 1 that decay as (19) from delay 0. */
ROOMTAIL_API double roomtail_tail_noise(const roomtail_ofdm *ofdm, double tau_r_ns);

/* Table III: f_corr(tau - tau_0). */
ROOMTAIL_API double roomtail_weight_corr(const roomtail_ofdm *ofdm, double delay_ns);

/* Table IV and (24): f_Four,i'-i(tau - tau_0), as its real and imaginary parts. */
ROOMTAIL_API void roomtail_weight_four(const roomtail_ofdm *ofdm, int separation, double delay_ns,
                                       double weight[2]);

/* |c_APDP(l)|^2 of a Hann-windowed channel. power[0] lies `start_ns` after tau_min. */
typedef struct {
    const double *power;
    size_t count;
    double start_ns, step_ns;
} roomtail_profile;

/* (17): <|y_corr|^2>. */
ROOMTAIL_API double roomtail_corr_power_apdp(const roomtail_ofdm *ofdm,
                                             const roomtail_profile *apdp);

/* (18): <|y_Four(i' - i)|^2>. */
ROOMTAIL_API double roomtail_four_power_apdp(const roomtail_ofdm *ofdm, int separation,
                                             const roomtail_profile *apdp);

/* (16) with (17) and (18): F_delay, as a mean over the used subcarriers. */
ROOMTAIL_API double roomtail_f_delay_apdp(const roomtail_ofdm *ofdm, const roomtail_profile *apdp,
                                          double tx_power_dbm);

/* (19): the tail of the APDP, times the window's width, in Hz. */
ROOMTAIL_API double roomtail_tail_hz(double tau_r_ns, double i_diff_hz, double delay_ns);

/* (20a) and (20b), with the factors 2/3 and 16/3 that follow from (17) to (19) and agree with (21).
 * The printed ones are 2 pi smaller. */
ROOMTAIL_API double roomtail_corr_power(const roomtail_ofdm *ofdm, double tau_r_ns,
                                        double i_diff_hz);

/* At a separation other than 0 this is (18) over (19), of which (20b) is the peak. */
ROOMTAIL_API double roomtail_four_power(const roomtail_ofdm *ofdm, int separation, double tau_r_ns,
                                        double i_diff_hz);

/* (21): F_delay in closed form. It holds for tau_r below 0.2 D_FFT. */
ROOMTAIL_API double roomtail_f_delay(const roomtail_ofdm *ofdm, double tau_r_ns, double i_diff_hz,
                                     double tx_power_dbm);

/* The SNR that MCS 0 to 13 needs: the standard's sensitivity, over the noise that it assumes. NaN
 * for any other MCS. */
ROOMTAIL_API double roomtail_mcs_required_snr_db(int mcs);

/* Of one stream in 20 MHz: HT and VHT at FFT size 64 (MCS 0 to 8), HE and EHT at 256 (0 to 13). 0
 * for MCS -1, and NaN for an MCS or FFT size that 802.11 does not have. */
ROOMTAIL_API double roomtail_mcs_rate_mbps(const roomtail_ofdm *ofdm, int mcs);

/* The highest MCS that 802.11ac or ax has at this FFT size, and whose sensitivity this SINR meets;
 * -1 for none. That holds for a cable. In a room, go by a guard's `link`. */
ROOMTAIL_API int roomtail_mcs_highest(const roomtail_ofdm *ofdm, double sinr_db);

ROOMTAIL_END_DECLS
#endif
