/* The block sums of quiet 16-bit samples, in integers, which is faster. They are
 * whole numbers that a float holds exactly, so this too gives the same bits. */
#ifndef ROOMTAIL_FRONTEND_SKIM_H
#define ROOMTAIL_FRONTEND_SKIM_H

#include "frontend/steps.h"

/* Sums `steps` of eight blocks, or those before the first with a sample whose size passes `level`,
 * of full scale. Returns their number, which is 0 on a processor that has no kernel for this. The
 * block before `pairs` is read too. */
int rt_skim(const int16_t *pairs, int steps, float level, float *const sums[RT_SUMS]);

#endif
