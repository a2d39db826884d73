#include "base/row_sums.h"

#include <stddef.h>

#include "base/simd.h"

enum {
    QUADS = RT_STRIP / 4,
};

typedef double quad __attribute__((vector_size(4 * sizeof(double))));

RT_INLINE void sum_strip(const double *const *weights, int sets, const double *rows, int count,
                         size_t length, double *out)
{
    quad sums[2][QUADS] = {0};
    for (int row = 0; row < count; row++) {
        for (int n = 0; n < QUADS; n++) {
            quad values;
            memcpy(&values, rows + row * length + 4 * n, sizeof values);
            for (int set = 0; set < sets; set++)
                sums[set][n] += weights[set][row] * values;
        }
    }
    for (int set = 0; set < sets; set++)
        for (int n = 0; n < QUADS; n++)
            memcpy(out + set * length + 4 * n, &sums[set][n], sizeof(quad));
}

/* A strip stays in the first-level cache while all the sets pass over it. */
RT_KERNEL static void sum_strips(const double *const *weights, int sets, const double *rows,
                                 int count, size_t length, double *sums)
{
    for (size_t from = 0; from < length; from += RT_STRIP) {
        int set = 0;
        for (; set + 1 < sets; set += 2)
            sum_strip(weights + set, 2, rows + from, count, length, sums + set * length + from);
        if (set < sets)
            sum_strip(weights + set, 1, rows + from, count, length, sums + set * length + from);
    }
}

void rt_sum_rows(const double *const *weights, int sets, const double *rows, int count, int length,
                 double *sums)
{
    sum_strips(weights, sets, rows, count, length, sums);
}
