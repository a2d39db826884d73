#ifndef ROOMTAIL_BASE_STATISTICS_H
#define ROOMTAIL_BASE_STATISTICS_H

/* The value that would stand at `rank` if the values were sorted. Reorders them. None is NaN. */
double rt_select(double *values, int count, int rank);

/* Of an even count, the upper of the two. */
static inline double rt_median(double *values, int count)
{
    return rt_select(values, count, count / 2);
}

#endif
