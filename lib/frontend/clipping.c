#include "frontend/clipping.h"

#include <math.h>

int rt_clipping_mark(rt_clipping *clipping, const float *re, const float *im, int count,
                     uint64_t first, double step)
{
    int clipped = 0;
    for (int n = 0; n < count; n++) {
        if (fabsf(re[n]) < RT_CLIP_LEVEL && fabsf(im[n]) < RT_CLIP_LEVEL)
            continue;
        clipping->last = clipping->origin + (int64_t)((double)(first + n) * step) / RT_CLIP_CELL;
        clipping->marks[clipping->last % RT_CLIP_CELLS] = clipping->last + 1;
        clipped++;
    }
    return clipped;
}

bool rt_clipping_within(const rt_clipping *clipping, int64_t from, int64_t to)
{
    for (int64_t at = from > 0 ? from / RT_CLIP_CELL : 0; at * RT_CLIP_CELL < to; at++) {
        int64_t cell = clipping->origin + at;
        if (clipping->marks[cell % RT_CLIP_CELLS] == cell + 1)
            return true;
    }
    return false;
}

void rt_clipping_restart(rt_clipping *clipping)
{
    clipping->origin = clipping->last + 1;
}
