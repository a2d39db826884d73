/* Order statistics, by GSL. Both reorder the values, of which none is NaN. */
#ifndef ROOMTAIL_BASE_STATISTICS_H
#define ROOMTAIL_BASE_STATISTICS_H

#include <gsl/gsl_statistics_double.h>

/* The value that would stand at `rank` if the values were sorted. There is at least one. */
static inline double rt_select(double *values, int count, int rank)
{
    return gsl_stats_select(values, 1, count, rank);
}

/* Of an even count, the upper of the two. */
static inline double rt_median(double *values, int count)
{
    return rt_select(values, count, count / 2);
}

#endif
