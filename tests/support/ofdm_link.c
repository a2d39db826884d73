#include "support/ofdm_link.h"

#include <math.h>
#include <stdlib.h>

static double complex harmonic(const roomtail_ofdm *ofdm, int n, double t_ns)
{
    return cexp(2 * M_PI * I * roomtail_ofdm_subcarrier(ofdm, n) * t_ns /
                (ofdm->fft_size * ofdm->sample_ns));
}

double complex link_response(const roomtail_ofdm *ofdm, const link_path *paths, int path_count,
                             int n)
{
    double complex sum = 0;
    for (int p = 0; p < path_count; p++)
        sum += paths[p].gain * harmonic(ofdm, n, -paths[p].delay_ns);
    return sum;
}

/* (1). Time 0 is the end of the guard of `now`. */
static double complex sent(const roomtail_ofdm *ofdm, const double complex *before,
                           const double complex *now, double t_ns)
{
    bool early = t_ns < -ofdm->guard_ns;
    const double complex *points = early ? before : now;
    double own_ns = early ? t_ns + ofdm->guard_ns : t_ns;
    /* Horner's rule, from the highest subcarrier down, steps over the nulls in the centre. */
    double complex turn = cexp(2 * M_PI * I * own_ns / (ofdm->fft_size * ofdm->sample_ns)), sum = 0;
    for (int n = ofdm->subcarriers - 1; n >= 0; n--) {
        for (int null = 0; n == ofdm->subcarriers / 2 - 1 && null < ofdm->centre_nulls; null++)
            sum *= turn;
        sum = sum * turn + points[n];
    }
    return sum * harmonic(ofdm, 0, own_ns);
}

void link_errors(const roomtail_ofdm *ofdm, const link_path *paths, int path_count,
                 const double complex *before, const double complex *now, double complex *errors)
{
    double complex turns[256];
    for (int n = 0; n < ofdm->subcarriers; n++) {
        errors[n] = 0;
        turns[n] = harmonic(ofdm, n, -ofdm->sample_ns);
    }
    for (int l = ofdm->fft_size; l >= 1; l--) { /* the DFT, by Horner's rule */
        double t_ns = l * ofdm->sample_ns;
        double complex sample = 0;
        for (int p = 0; p < path_count; p++)
            sample += paths[p].gain * sent(ofdm, before, now, t_ns - paths[p].delay_ns);
        for (int n = 0; n < ofdm->subcarriers; n++)
            errors[n] = (errors[n] + sample / ofdm->fft_size) * turns[n];
    }
    for (int n = 0; n < ofdm->subcarriers; n++)
        errors[n] = errors[n] / link_response(ofdm, paths, path_count, n) - now[n];
}

void link_points(unsigned short seed[3], int count, double complex *points)
{
    for (int n = 0; n < count; n++)
        points[n] = cexp(I * M_PI / 2 * (floor(4 * erand48(seed)) + 0.5));
}
