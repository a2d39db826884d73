#include "base/row_sums.h"

#include <stddef.h>
#include <sys/param.h>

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

/* Each load serves all of the one or two vectors, or all these rows. A second vector lies `stride`
 * after the first, and its products `apart`. */
RT_INLINE void dot_some(const double *vector, int vectors, const double *rows, int count,
                        int length, size_t stride, double *products, int apart)
{
    quad sums[8];
    for (int k = 0; k < vectors * count; k++)
        sums[k] = (quad){0};
    int n = 0;
    for (; n + 4 <= length; n += 4)
        for (int k = 0; k < vectors * count; k++) {
            quad weights, values;
            memcpy(&weights, vector + k % vectors * stride + n, sizeof weights);
            memcpy(&values, rows + k / vectors * stride + n, sizeof values);
            sums[k] += weights * values;
        }
    for (int k = 0; k < vectors * count; k++) {
        double sum = (sums[k][0] + sums[k][2]) + (sums[k][1] + sums[k][3]);
        for (int m = n; m < length; m++)
            sum += vector[k % vectors * stride + m] * rows[k / vectors * stride + m];
        products[k % vectors * apart + k / vectors] = sum;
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
            dot_some(vector, 1, rows + row * stride, 8, length, stride, products + row, 0);
        else if (group == 4)
            dot_some(vector, 1, rows + row * stride, 4, length, stride, products + row, 0);
        else
            dot_some(vector, 1, rows + row * stride, 1, length, stride, products + row, 0);
    }
}

void rt_dot_rows(const double *vector, const double *rows, int count, int length, int stride,
                 double *products)
{
    dot_rows(vector, rows, count, length, stride, products);
}

/* In tiles of two by four, of which the last ones overlap those before. */
RT_KERNEL static void gram(const double *rows, int count, int length, size_t stride,
                           double *products)
{
    for (int next = 0; next < count; next += 2)
        for (int a = MIN(next, count - 2), column = 0; column < a + 2; column += 4) {
            int b = MIN(column, count - 4);
            dot_some(rows + a * stride, 2, rows + b * stride, 4, length, stride,
                     products + a * count + b, count);
        }
}

void rt_gram(const double *rows, int count, int length, int stride, double *products)
{
    gram(rows, count, length, stride, products);
}
