/* A look's misfit over all timings is the Fourier transform of these sums. */
#ifndef ROOMTAIL_LOOKS_DIAGONALS_H
#define ROOMTAIL_LOOKS_DIAGONALS_H

#include "looks/subcarriers.h"

/* sums[m] is that of h[k] conj(h[k + m]) conj(diagonals[m].at[k]), over k. */
void rt_sum_diagonals(const rt_response diagonals[RT_BINS], const rt_response *h,
                      float complex sums[RT_BINS]);

#endif
