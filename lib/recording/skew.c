/* I and Q that are whole samples out of step, as some radios' interfaces leave them. Each
 * subcarrier then takes in its mirror image, which passes for late echoes.
 *
 * In any radio signal the correlation of I with Q is an odd function of their lag, which is large
 * where fading has left the spectrum lopsided. Skew moves its centre. */
#include "recording/playback_parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BLOCK = 512, /* samples: within one frame */
    GLANCE = 16, /* of which so many tell its power */
    REACH = 3,   /* of the lags to each side of a centre */
    SIDE = RT_MOST_SKEW + REACH,
    LEAST_BLOCKS = 4,
    ENOUGH_BLOCKS = 48,
};

static const double LOOKED_AT_S = 0.11; /* a beacon interval, and a beacon */
static const double OVER_IDLE = 10;     /* of a frame's power */

/* By chance, two such powers differ by a half over a few blocks. */
static const double CLEARLY_EVEN = 4;

static float value_at(const roomtail_buffer *buffer, size_t n)
{
    return buffer->format == ROOMTAIL_CI16 ? (float)((const int16_t *)buffer->samples)[n]
                                           : ((const float *)buffer->samples)[n];
}

static double glance(const roomtail_buffer *buffer, size_t from)
{
    double sum = 0;
    for (size_t n = 2 * from; n < 2 * (from + GLANCE); n++) {
        double step = value_at(buffer, n + 2) - value_at(buffer, n); /* which has no DC */
        sum += step * step;
    }
    return sum;
}

/* Adds the powers of the correlation's even and odd parts, about each centre. */
static bool add_block(const roomtail_buffer *buffer, size_t from, double *even, double *odd)
{
    float branches[2][BLOCK];
    double lags[2 * SIDE + 1] = {0}, powers[2] = {0};
    for (int b = 0; b < 2; b++) {
        double mean = 0;
        for (size_t n = 0; n < BLOCK; n++)
            mean += (branches[b][n] = value_at(buffer, 2 * (from + n) + b)) / (double)BLOCK;
        for (int n = 0; n < BLOCK; n++) {
            branches[b][n] -= (float)mean;
            powers[b] += (double)branches[b][n] * branches[b][n];
        }
    }
    if (!isnormal(powers[0] * powers[1]))
        return false;
    for (int n = SIDE; n < BLOCK - SIDE; n++)
        for (int k = -SIDE; k <= SIDE; k++)
            lags[SIDE + k] += (double)branches[0][n] * branches[1][n + k];
    for (int centre = REACH; centre <= 2 * SIDE - REACH; centre++)
        for (int k = 0; k <= REACH; k++) {
            double later = lags[centre + k], earlier = lags[centre - k];
            even[centre - REACH] += pow(later + earlier, 2) / (powers[0] * powers[1]);
            odd[centre - REACH] += pow(later - earlier, 2) / (powers[0] * powers[1]);
        }
    return true;
}

int rt_find_skew(roomtail_source *source)
{
    double even[2 * RT_MOST_SKEW + 1] = {0}, odd[2 * RT_MOST_SKEW + 1] = {0}, idle = INFINITY;
    double left = LOOKED_AT_S * roomtail_source_get_info(source)->rate_hz;
    int blocks = 0, best = RT_MOST_SKEW;
    roomtail_buffer buffer;
    while (left > 0 && blocks < ENOUGH_BLOCKS &&
           roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        left -= (double)buffer.count;
        for (size_t from = 0; from + BLOCK < buffer.count && blocks < ENOUGH_BLOCKS;
             from += BLOCK) {
            double power = glance(&buffer, from);
            idle = fmin(idle, power);
            if (power > OVER_IDLE * idle &&
                glance(&buffer, from + BLOCK - GLANCE) > OVER_IDLE * idle)
                blocks += add_block(&buffer, from, even, odd);
        }
    }
    for (int n = 0; n <= 2 * RT_MOST_SKEW; n++)
        best = even[n] < even[best] ? n : best;
    /* Far from any centre the correlation is nil, and so no more even than at one, but not odd. */
    bool sure =
        blocks >= LEAST_BLOCKS && fmin(even[RT_MOST_SKEW], odd[best]) > CLEARLY_EVEN * even[best];
    return sure ? best - RT_MOST_SKEW : 0;
}

void rt_deskew(rt_deskewer *self, void *samples, size_t count, roomtail_sample_format format)
{
    size_t width = format == ROOMTAIL_CI16 ? sizeof(int16_t) : sizeof(float);
    char *value = (char *)samples + (self->samples < 0) * width;
    for (size_t n = 0; n < count; n++, value += 2 * width) {
        uint32_t oldest = self->waiting[abs(self->samples) - 1];
        memmove(self->waiting + 1, self->waiting, sizeof self->waiting - sizeof oldest);
        memcpy(self->waiting, value, width);
        memcpy(value, &oldest, width);
    }
}
