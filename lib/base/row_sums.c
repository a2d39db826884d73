#include "base/row_sums.h"

#include <stddef.h>

#include "base/simd.h"

RT_KERNEL static void sum_strip(const double *weights, const double *rows, int count, size_t length,
                                double *out)
{
    double sums[RT_STRIP] = {0};
    for (int row = 0; row < count; row++)
        for (int n = 0; n < RT_STRIP; n++)
            sums[n] += weights[row] * rows[row * length + n];
    memcpy(out, sums, sizeof sums);
}

void rt_sum_rows(const double *weights, const double *rows, int count, int length, double *sums)
{
    for (int from = 0; from < length; from += RT_STRIP)
        sum_strip(weights, rows + from, count, length, sums + from);
}
