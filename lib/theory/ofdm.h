/* What the equations share about an OFDM symbol. */
#ifndef ROOMTAIL_THEORY_OFDM_H
#define ROOMTAIL_THEORY_OFDM_H

#include <complex.h>

#include <roomtail/theory.h>

/* D_FFT. */
static inline double rt_ofdm_period_ns(const roomtail_ofdm *ofdm)
{
    return ofdm->fft_size * ofdm->sample_ns;
}

/* From the lowest used subcarrier to the highest. */
static inline int rt_ofdm_widest_separation(const roomtail_ofdm *ofdm)
{
    return ofdm->subcarriers + ofdm->centre_nulls - 1;
}

/* The share of used subcarriers that have a used one `separation` (0 or more) above them. It turns
 * a sum over i, averaged over i', into one sum over i' - i. */
double rt_ofdm_pair_share(const roomtail_ofdm *ofdm, int separation);

/* Table IV. */
double complex rt_weight_four(const roomtail_ofdm *ofdm, int separation, double delay_ns);

/* What a path of gain 1 at the carrier adds to y_corr + y_Four of (23), from one subcarrier into
 * another. */
double complex rt_weight_interference(const roomtail_ofdm *ofdm, int source, int victim,
                                      double delay_ns);

static inline double complex rt_path_gain(const roomtail_path *path)
{
    return path->gain[0] + I * path->gain[1];
}

#endif
