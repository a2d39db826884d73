/* The rate 1/2, constraint length 7 code of 17.3.5.6. Bits are one to a byte. */
#ifndef ROOMTAIL_PHY_VITERBI_H
#define ROOMTAIL_PHY_VITERBI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RT_VITERBI_STATES = 64,
    RT_SOFT_LIMIT = 255, /* soft bits lie within plus and minus this; positive is a 1 */
};

/* Which way each state was reached, for 16 steps. */
typedef struct {
    uint16_t by_last_bit[2][RT_VITERBI_STATES / 2];
} rt_viterbi_choices;

/* Writes 2 x count coded bits. */
void rt_convolve(const uint8_t *bits, int count, uint8_t *coded);

/* Decodes `count` bits from twice as many soft ones, with room for count / 16 + 1 choices. If
 * `terminated`, the last six bits are known to be zero. Returns the share of the soft bits' weight
 * that had to be overruled: 0 for a clean signal, and about 0.04 for noise.
 *
 * Metrics have 16 bits. VOLK's kernel has 8, too few for soft bits that carry both a 64-QAM level
 * and a faded subcarrier's weight. */
float rt_viterbi(const int16_t *soft, int count, bool terminated, rt_viterbi_choices *choices,
                 uint8_t *bits);

#endif
