#include <gsl/gsl_cblas.h>

#include "twins/twins.h"

void twin_sum_rows(const double *weights, const double *rows, int count, int length, double *sums)
{
    cblas_dgemv(CblasRowMajor, CblasTrans, count, length, 1, rows, length, weights, 1, 0, sums, 1);
}
