/* Where the converter was driven to its limit. */
#ifndef ROOMTAIL_FRONTEND_CLIPPING_H
#define ROOMTAIL_FRONTEND_CLIPPING_H

#include <stdbool.h>
#include <stdint.h>

/* The radio's filters round off a clipped peak, and an 8-bit converter ends at 127/128. */
#define RT_CLIP_LEVEL 0.97F

enum {
    RT_CLIP_CELL = 64,    /* samples at 20 MS/s that are marked together */
    RT_CLIP_CELLS = 4096, /* twice what the stream holds */
};

typedef struct {
    int64_t marks[RT_CLIP_CELLS]; /* one more than the number of the cell last marked here */
    int64_t origin, last;         /* the cell of position 0, and the highest marked */
} rt_clipping;

/* Marks and counts the clipped samples. Sample n lies at position (first + n) x step. */
int rt_clipping_mark(rt_clipping *clipping, const float *re, const float *im, int count,
                     uint64_t first, double step);

bool rt_clipping_within(const rt_clipping *clipping, int64_t from, int64_t to);

/* Positions start again at 0. */
void rt_clipping_restart(rt_clipping *clipping);

#endif
