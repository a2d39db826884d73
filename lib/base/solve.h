/* Small symmetric, positive definite systems. Matrices are `size` by `size`, row by row. liquid-dsp
 * solves these too, but allocates for each one, and prints when it fails. */
#ifndef ROOMTAIL_BASE_SOLVE_H
#define ROOMTAIL_BASE_SOLVE_H

#include <stdbool.h>

/* Replaces the lower triangle, which is all that it reads, by its factor. False if there is none.
 */
bool rt_cholesky(double *matrix, int size);

/* Replaces the right-hand side by the solution. */
void rt_cholesky_solve(const double *factor, int size, double *values);

#endif
