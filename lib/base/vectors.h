/* VOLK's complex kernels, in their forms for any alignment: where a vector happens to lie then
 * changes no result. */
#ifndef ROOMTAIL_BASE_VECTORS_H
#define ROOMTAIL_BASE_VECTORS_H

#include <complex.h>

#include <volk/volk.h>

/* The sum of a conj(b). */
static inline float complex rt_inner(const float complex *a, const float complex *b, int count)
{
    float complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, a, b, count);
    return sum;
}

static inline void rt_times(float complex *to, const float complex *a, const float complex *b,
                            int count)
{
    volk_32fc_x2_multiply_32fc_u(to, a, b, count);
}

static inline void rt_times_conjugate(float complex *to, const float complex *a,
                                      const float complex *b, int count)
{
    volk_32fc_x2_multiply_conjugate_32fc_u(to, a, b, count);
}

#endif
