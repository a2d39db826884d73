#include "base/solve.h"

#include <math.h>

#include <gsl/gsl_cblas.h>

#include "base/row_sums.h"

/* Of the diagonal's sum: far over the rounding of a factorisation, and far under any floor. */
static const double LOADING = 1e-12;

bool rt_cholesky(double complex *matrix, int size)
{
    double trace = 0;
    bool good = true;
    for (int n = 0; n < size; n++)
        trace += creal(matrix[n * size + n]);
    for (int a = 0; a < size && good; a++) {
        for (int b = 0; b <= a; b++) {
            double complex left = matrix[a * size + b];
            for (int k = 0; k < b; k++)
                left -= matrix[a * size + k] * conj(matrix[b * size + k]);
            matrix[a * size + b] =
                b < a ? left / creal(matrix[b * size + b]) : sqrt(creal(left) + LOADING * trace);
        }
        good = isnormal(creal(matrix[a * size + a]));
    }
    for (int n = 0; n < size * size && !good; n++)
        matrix[n] = n % (size + 1) == 0;
    return good;
}

/* Column by column, so that each is one call of the kernel. */
bool rt_cholesky_real(double *matrix, int size)
{
    double known[RT_LARGEST_REAL];
    for (int b = 0; b < size; b++) {
        double *row = matrix + b * size;
        rt_dot_rows(row, row, size - b, b, size, known);
        row[b] = sqrt(row[b] * (1 + LOADING) + LOADING * LOADING - known[0]); /* the units differ */
        if (!isnormal(row[b]))
            return false;
        for (int a = 1; a < size - b; a++)
            row[a * size + b] = (row[a * size + b] - known[a]) * (1 / row[b]);
    }
    return true;
}

void rt_solve_real(const double *factor, int size, bool transposed, double *values)
{
    cblas_dtrsv(CblasRowMajor, CblasLower, transposed ? CblasTrans : CblasNoTrans, CblasNonUnit,
                size, factor, size, values, 1);
}

static void solve(enum CBLAS_TRANSPOSE form, const double complex *factor, int size,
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
