#include <string.h>

#include <gsl/gsl_cblas.h>

#include "base/vectors.h"
#include "twins/twins.h"

void twin_sum_rows(const double *const *weights, int sets, const double *rows, int count,
                   int length, double *sums)
{
    for (int set = 0; set < sets; set++, sums += length)
        cblas_dgemv(CblasRowMajor, CblasTrans, count, length, 1, rows, length, weights[set], 1, 0,
                    sums, 1);
}

void twin_sum_diagonals(const rt_response diagonals[RT_BINS], const rt_response *h,
                        float complex sums[RT_BINS])
{
    float complex padded[2 * RT_PADDED_BINS] = {0}, pairs[RT_PADDED_BINS];
    memcpy(padded, h->at, sizeof h->at);
    for (int m = 0; m < RT_BINS; m++) {
        int count = (RT_BINS - m + 3) / 4 * 4; /* whole vectors: VOLK's tails are slow */
        rt_times_conjugate(pairs, padded, padded + m, count);
        sums[m] = rt_inner(pairs, diagonals[m].at, count);
    }
}
