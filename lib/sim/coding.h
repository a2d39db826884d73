/* Bits to constellation points (IEEE 802.11-2020, 17.3.5 and 19.3.11). */
#ifndef ROOMTAIL_SIM_CODING_H
#define ROOMTAIL_SIM_CODING_H

#include <complex.h>
#include <stdint.h>

enum {
    RT_SIM_LEGACY_CARRIERS = 48,
    RT_SIM_HT_CARRIERS = 52,
    RT_SIM_MAX_SYMBOL_BITS = 6 * RT_SIM_HT_CARRIERS,
};

typedef struct {
    int carriers;        /* for data */
    int depth;           /* coded bits per subcarrier */
    int code_numerator;  /* the code rate is n / (n + 1) */
    unsigned rate_field; /* legacy: L-SIG's R1 to R4, from the lowest bit up */
} rt_sim_scheme;

/* NULL if there is no such rate. */
const rt_sim_scheme *rt_sim_legacy_scheme(int rate_mbps);
const rt_sim_scheme *rt_sim_ht_scheme(int mcs);

/* N_DBPS. */
static inline int rt_sim_data_bits(const rt_sim_scheme *scheme)
{
    return scheme->carriers * scheme->depth * scheme->code_numerator / (scheme->code_numerator + 1);
}

/* The next bit of x^7 + x^4 + 1, which scrambles the data and sets the pilots' polarity. */
static inline unsigned rt_sim_scramble(unsigned *state)
{
    unsigned bit = (*state >> 6 ^ *state >> 3) & 1;
    *state = (*state << 1 | bit) & 0x7f;
    return bit;
}

/* Encodes, punctures, interleaves and maps one symbol's bits, given one to a byte. `memory` is the
 * encoder's, and starts at 0. The points have a mean power of 1. */
void rt_sim_encode_symbol(const rt_sim_scheme *scheme, unsigned *memory, const uint8_t *bits,
                          float complex *points);

#endif
