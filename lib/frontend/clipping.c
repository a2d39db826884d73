#include "frontend/clipping.h"

#include <math.h>

#include "base/simd.h"

/* The radio's filters round off a clipped peak, and an 8-bit converter ends at 127/128. */
static const float CLIP_LEVEL = 0.97F, LEAST_RAIL = 127.0F / 128;

/* Some tools divide by 32767, so that the lowest code lands just beyond a power of two. */
static const float OVERSHOOT = 1.001F;

/* A signal that merely peaks there does so once, or once for each pass of a loop. One that is cut
 * off does so again within the length of a preamble. */
static const int REPEATS = 4, SOON = 400;

static void follow_rail(rt_clipping *self, float value, double position)
{
    if (fabsf(value) > OVERSHOOT * self->ceiling) {
        int exponent = 0;
        frexpf(fabsf(value) / OVERSHOOT, &exponent);
        self->ceiling = ldexpf(1, exponent);
        self->rail = 0;
        self->repeats = 0;
    }
    if (value < LEAST_RAIL * self->ceiling || value >= self->ceiling || value < self->rail)
        return;
    if (value > self->rail)
        self->repeats = 0;
    else if (fabs(position - self->reached_at) < SOON)
        self->repeats += self->repeats < REPEATS;
    self->rail = value;
    self->reached_at = position;
}

float rt_clipping_full_scale(const rt_clipping *self)
{
    float stated = self->unscaled ? INFINITY : 1;
    return self->repeats == REPEATS && self->ceiling < stated ? self->ceiling : stated;
}

float rt_clipping_calm(const rt_clipping *self)
{
    float full_scale = rt_clipping_full_scale(self);
    return CLIP_LEVEL * (self->ceiling < full_scale ? self->ceiling : full_scale);
}

RT_KERNEL static bool any_between(const float *re, const float *im, int count, float low,
                                  float high)
{
    int any = 0;
    for (int n = 0; n < count; n++)
        any |= ((re[n] >= low) & (re[n] < high)) | ((im[n] >= low) & (im[n] < high));
    return any;
}

/* Noise of a few steps keeps landing on the ceiling itself, which neither moves it nor is a rail.
 */
static bool only_touches(const rt_clipping *self, const float *re, const float *im, int count,
                         float peak)
{
    return peak <= OVERSHOOT * self->ceiling && peak < CLIP_LEVEL * rt_clipping_full_scale(self) &&
           !any_between(re, im, count, LEAST_RAIL * self->ceiling, self->ceiling);
}

int rt_clipping_mark(rt_clipping *self, const float *re, const float *im, int count, float peak,
                     uint64_t first, double step)
{
    float calm = rt_clipping_calm(self);
    if (peak < calm || peak == 0 || only_touches(self, re, im, count, peak))
        return 0;
    int clipped = 0;
    for (int n = 0; n < count; n++) {
        if (fabsf(re[n]) < calm && fabsf(im[n]) < calm)
            continue;
        double position = (double)(first + n) * step;
        follow_rail(self, re[n], position);
        follow_rail(self, im[n], position);
        float level = CLIP_LEVEL * rt_clipping_full_scale(self);
        calm = rt_clipping_calm(self);
        if (fabsf(re[n]) < level && fabsf(im[n]) < level)
            continue;
        self->last = self->origin + (int64_t)position / RT_CLIP_CELL;
        self->marks[self->last % RT_CLIP_CELLS] = self->last + 1;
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
