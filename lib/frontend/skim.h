/* The stream's block sums straight from quiet 16-bit samples, which then need not become floats.
 * Quiet samples' sums are whole numbers that a float holds exactly, so both ways give the same
 * bits. */
#ifndef ROOMTAIL_FRONTEND_SKIM_H
#define ROOMTAIL_FRONTEND_SKIM_H

#include <stdint.h>

enum {
    RT_SUMS =
        5, /* of a block: I, Q, energy, and the two parts of its product with the one before */
};

/* Sums `steps` of eight blocks, or those before the first with a sample whose size passes `level`,
 * of full scale. Returns their number, which is 0 on a processor that has no kernel for this. The
 * block before `pairs` is read too. The samples are ORed into `bits`, unless its lowest is set. */
int rt_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS],
            unsigned *bits);

#endif
