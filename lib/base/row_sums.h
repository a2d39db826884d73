/* A vector times a matrix, in doubles, which VOLK lacks. */
#ifndef ROOMTAIL_BASE_ROW_SUMS_H
#define ROOMTAIL_BASE_ROW_SUMS_H

enum {
    RT_STRIP = 40, /* as many sums as stay in registers */
};

/* Adds up `count` rows, each times its weight. They lie with no gaps, and their `length` is a
 * multiple of RT_STRIP. */
void rt_sum_rows(const double *weights, const double *rows, int count, int length, double *sums);

#endif
