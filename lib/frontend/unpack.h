/* A source's samples as separate I and Q floats, and what their levels say about the radio. */
#ifndef ROOMTAIL_FRONTEND_UNPACK_H
#define ROOMTAIL_FRONTEND_UNPACK_H

#include <roomtail/buffer.h>

typedef struct {
    float peak;       /* the largest I or Q, of full scale */
    unsigned invalid; /* samples that were NaN, infinite or too large to square; read as zero */
    unsigned bits;    /* every integer, ORed together; 0 for floats */
} rt_levels;

/* Takes `count` samples, from the buffer's sample `first`. */
rt_levels rt_unpack(const roomtail_buffer *buffer, size_t first, int count, float *re, float *im);

/* Its two halves, for ci16. */
void rt_unpack_pairs(const int16_t *pairs, int count, float *re, float *im);
rt_levels rt_levels_of(const int16_t *pairs, int count);

/* As `bits`, for floats that were integers once; with bit 0 set if these were not. */
unsigned rt_bits_of_floats(const float *re, const float *im, int count);

#endif
