/* 802.11's LDPC codes of 1944 bits, decoded by layered belief propagation. */
#ifndef TESTS_LDPC_H
#define TESTS_LDPC_H

#include <stdbool.h>

enum {
    LDPC_BITS = 1944,
};

/* Whether these log-likelihood ratios, positive for a 0, decode to data that is all zeros. The code
 * is linear, so that word stands for any other. The code rate is n / (n + 1), for n of 1, 2, 3
 * or 5.
 */
bool ldpc_finds_zeros(int numerator, const float *ratios);

#endif
