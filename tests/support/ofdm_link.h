/* An OFDM link worked out sample by sample, as in section II of the paper: ideal harmonics, paths
 * at continuous delays, an FFT window one sample after the guard, and a one-tap equaliser. */
#ifndef TESTS_OFDM_LINK_H
#define TESTS_OFDM_LINK_H

#include <complex.h>

#include <roomtail/theory.h>

typedef struct {
    double delay_ns;
    double complex gain;
} link_path;

/* The channel's response on the n-th used subcarrier. */
double complex link_response(const roomtail_ofdm *ofdm, const link_path *paths, int path_count,
                             int n);

/* The error vector after the equaliser, per used subcarrier, when `now` is sent after `before`. */
void link_errors(const roomtail_ofdm *ofdm, const link_path *paths, int path_count,
                 const double complex *before, const double complex *now, double complex *errors);

/* Random QPSK points of power 1. */
void link_points(unsigned short seed[3], int count, double complex *points);

#endif
