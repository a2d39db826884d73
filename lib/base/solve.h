/* Small Hermitian systems, by GSL. Debian's LAPACK may be an OpenBLAS that starts threads, and GSL
 * never does. Matrices lie row by row, with no gaps.
 *
 * GSL aborts on a matrix that is not positive definite, and only a handler for the whole process
 * could stop that. So callers pass sums of covariances with a floor, which always are. */
#ifndef ROOMTAIL_BASE_SOLVE_H
#define ROOMTAIL_BASE_SOLVE_H

#include <complex.h>

/* Replaces the matrix by its factor L, where it is L L*. */
void rt_cholesky(double complex *matrix, int size);

/* The same for the products of finite real vectors with each other. Only L's triangle is valid. */
void rt_cholesky_real(double *matrix, int size, int stride);

/* Replace `values`, of `size` rows, by L^-1 or L*^-1 times them. Both in turn solve the system. */
void rt_solve_lower(const double complex *factor, int size, double complex *values, int columns);
void rt_solve_upper(const double complex *factor, int size, double complex *values, int columns);

#endif
