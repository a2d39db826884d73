/* Where the converter was driven to its limit. That need not be the samples' full scale: 12 bits
 * may lie in the low ones of 16. Such a limit shows as a value just under a power of two that is
 * reached again and again, and never passed. */
#ifndef ROOMTAIL_FRONTEND_CLIPPING_H
#define ROOMTAIL_FRONTEND_CLIPPING_H

#include <stdbool.h>
#include <stdint.h>

enum {
    RT_CLIP_CELL = 64,    /* samples at 20 MS/s that are marked together */
    RT_CLIP_CELLS = 4096, /* twice what the stream holds */
};

typedef struct {
    int64_t marks[RT_CLIP_CELLS]; /* one more than the number of the cell last marked here */
    int64_t origin, last;         /* the cell of position 0, and the highest marked */

    bool unscaled;     /* the samples state no full scale */
    float ceiling;     /* the least power of two that no sample has passed */
    float rail;        /* the highest value just under it, or 0 */
    int repeats;       /* how often that was reached soon after the time before */
    double reached_at; /* the last position at which it was */
} rt_clipping;

/* Marks and counts the clipped samples. Sample n lies at position (first + n) x step. `peak` is
 * their largest I or Q. */
int rt_clipping_mark(rt_clipping *clipping, const float *re, const float *im, int count, float peak,
                     uint64_t first, double step);

/* Under this level, samples change nothing here. */
float rt_clipping_calm(const rt_clipping *clipping);

/* The limit that the samples have shown, or else 1; infinite for unscaled ones. */
float rt_clipping_full_scale(const rt_clipping *clipping);

bool rt_clipping_within(const rt_clipping *clipping, int64_t from, int64_t to);

/* Positions start again at 0. */
void rt_clipping_restart(rt_clipping *clipping);

#endif
