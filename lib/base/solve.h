/* Small Hermitian systems. Matrices lie row by row, with no gaps.
 *
 * The factorisations are our own. GSL's aborts on a matrix that is not positive definite, unless
 * the whole process changes its handler, and Debian's LAPACK may be an OpenBLAS that starts
 * threads. */
#ifndef ROOMTAIL_BASE_SOLVE_H
#define ROOMTAIL_BASE_SOLVE_H

#include <complex.h>
#include <stdbool.h>

#define RT_LARGEST_REAL 256 /* rows of a real matrix */

/* Replaces the matrix's lower triangle by its factor L, where it is L L*. If it is not finite and
 * positive definite, returns false and leaves the identity's factor, with which solves are safe. */
bool rt_cholesky(double complex *matrix, int size);

/* The same for the products of real vectors with each other. A failure leaves no factor. */
bool rt_cholesky_real(double *matrix, int size);

/* Replaces `values` by the inverse of that factor, or of its transpose, times them. */
void rt_solve_real(const double *factor, int size, bool transposed, double *values);

/* Replace `values`, of `size` rows, by L^-1 or L*^-1 times them. Both in turn solve the system. */
void rt_solve_lower(const double complex *factor, int size, double complex *values, int columns);
void rt_solve_upper(const double complex *factor, int size, double complex *values, int columns);

#endif
