/* Vectors times a matrix, in doubles, which VOLK lacks. */
#ifndef ROOMTAIL_BASE_ROW_SUMS_H
#define ROOMTAIL_BASE_ROW_SUMS_H

enum {
    RT_STRIP = 20, /* as many sums as stay in registers, for two sets of weights */
};

/* For each of the `sets` of weights, adds up `count` rows, each times its weight. The rows lie with
 * no gaps, as do the sets' sums, and their `length` is a multiple of RT_STRIP. */
void rt_sum_rows(const double *const *weights, int sets, const double *rows, int count, int length,
                 double *sums);

/* The inner products of a vector of any `length` with `count` rows that lie `stride` apart. */
void rt_dot_rows(const double *vector, const double *rows, int count, int length, int stride,
                 double *products);

/* The products of four or more rows with one another, as the lower triangle of a square matrix. */
void rt_gram(const double *rows, int count, int length, int stride, double *products);

#endif
