#include "base/row_sums.h"

#include <stddef.h>

#include "base/simd.h"

enum {
    QUADS = RT_STRIP / 4,
};

typedef double quad __attribute__((vector_size(4 * sizeof(double))));

/* Read as volatile, it is loaded once for both sets, where loads are the bottleneck. */
typedef double any_quad __attribute__((vector_size(sizeof(quad)), aligned(sizeof(double))));

RT_INLINE void sum_strip(const double *const *weights, int sets, const double *rows, int count,
                         size_t length, double *out)
{
    quad sums[2][QUADS];
    for (int n = 0; n < sets * QUADS; n++) /* an initialiser would clear them in memory */
        sums[n / QUADS][n % QUADS] = (quad){0};
    for (int row = 0; row < count; row++) {
        for (int n = 0; n < QUADS; n++) {
            quad values = *(const volatile any_quad *)(rows + row * length + 4 * n);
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

/* Each load of the vector serves all these rows. */
RT_INLINE void dot_some(const double *vector, const double *rows, int count, int length,
                        size_t stride, double *products)
{
    quad sums[8], values, weights;
    for (int row = 0; row < count; row++)
        sums[row] = (quad){0};
    int n = 0;
    for (; n + 4 <= length; n += 4) {
        memcpy(&weights, vector + n, sizeof weights);
        for (int row = 0; row < count; row++) {
            memcpy(&values, rows + row * stride + n, sizeof values);
            sums[row] += weights * values;
        }
    }
    for (int row = 0; row < count; row++) {
        double sum = (sums[row][0] + sums[row][2]) + (sums[row][1] + sums[row][3]);
        for (int k = n; k < length; k++)
            sum += vector[k] * rows[row * stride + k];
        products[row] = sum;
    }
}

RT_KERNEL static void dot_rows(const double *vector, const double *rows, int count, int length,
                               size_t stride, double *products)
{
    /* One row takes as long as several, so a last group overlaps the one before. */
    const int group = count >= 8 ? 8 : count >= 4 ? 4 : 1;
    for (int next = 0; next < count; next += group) {
        int row = next + group > count ? count - group : next;
        if (group == 8)
            dot_some(vector, rows + row * stride, 8, length, stride, products + row);
        else if (group == 4)
            dot_some(vector, rows + row * stride, 4, length, stride, products + row);
        else
            dot_some(vector, rows + row * stride, 1, length, stride, products + row);
    }
}

void rt_dot_rows(const double *vector, const double *rows, int count, int length, int stride,
                 double *products)
{
    dot_rows(vector, rows, count, length, stride, products);
}
