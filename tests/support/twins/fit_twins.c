#include <gsl/gsl_cblas.h>

#include "support/twins/twins.h"

void twin_sum_rows(const double *const *weights, int sets, const double *rows, int count,
                   int length, double *sums)
{
    for (int set = 0; set < sets; set++, sums += length)
        cblas_dgemv(CblasRowMajor, CblasTrans, count, length, 1, rows, length, weights[set], 1, 0,
                    sums, 1);
}
