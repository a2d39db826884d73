#include "base/solve.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>

/* Of the diagonal's sum: far over the rounding of a factorisation, and far under any floor. */
static const double LOADING = 1e-12;

void rt_cholesky(double complex *matrix, int size)
{
    double trace = 0;
    for (int n = 0; n < size; n++)
        trace += creal(matrix[n * size + n]);
    for (int n = 0; n < size; n++)
        matrix[n * size + n] = creal(matrix[n * size + n]) + LOADING * trace;
    gsl_matrix_complex_view view = gsl_matrix_complex_view_array((double *)matrix, size, size);
    gsl_linalg_complex_cholesky_decomp(&view.matrix);
}

void rt_cholesky_real(double *matrix, int size, int stride)
{
    for (int n = 0; n < size; n++) /* the vectors' units differ */
        matrix[n * stride + n] = matrix[n * stride + n] * (1 + LOADING) + LOADING * LOADING;
    gsl_matrix_view view = gsl_matrix_view_array_with_tda(matrix, size, size, stride);
    gsl_linalg_cholesky_decomp1(&view.matrix);
}

static void solve(CBLAS_TRANSPOSE_t form, const double complex *factor, int size,
                  double complex *values, int columns)
{
    const double one[2] = {1, 0};
    cblas_ztrsm(CblasRowMajor, CblasLeft, CblasLower, form, CblasNonUnit, size, columns, one,
                factor, size, values, columns);
}

void rt_solve_lower(const double complex *factor, int size, double complex *values, int columns)
{
    solve(CblasNoTrans, factor, size, values, columns);
}

void rt_solve_upper(const double complex *factor, int size, double complex *values, int columns)
{
    solve(CblasConjTrans, factor, size, values, columns);
}
