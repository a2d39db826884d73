/* Rohde & Schwarz's .iqw: floats in volts, with no header. All of I comes before all of Q, unless
 * the instrument was told to write them by turns. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "recording/formats/layout.h"

enum {
    PIECE = 4096,    /* values */
    BLOCK = 128,     /* shorter than any frame */
    COMPARED = 1024, /* pieces: two beacon intervals at 20 MS/s */
    WIDTH = sizeof(float),
};

/* The blocks' powers in I and in Q differ by a tenth, and those of unrelated air by over half. */
static const double SAME_AIR = 0.25;

typedef struct {
    uint64_t count, first; /* of all samples, and of those that are held */
    uint64_t byte;         /* the next to be given */
    size_t held;
    uint8_t branches[2][PIECE][WIDTH];
} halves;

static bool load(halves *self, rt_input *file, uint64_t first)
{
    self->first = first;
    self->held = self->count - first < PIECE ? self->count - first : PIECE;
    for (int b = 0; b < 2; b++)
        if (!rt_input_seek(file, (b * self->count + first) * WIDTH) ||
            rt_input_fill(file, self->branches[b], self->held * WIDTH) != self->held * WIDTH)
            self->held = 0;
    return self->held > 0;
}

static ssize_t read_by_turns(rt_input *input, void *bytes, size_t size)
{
    halves *self = input->state;
    size_t done = 0;
    for (uint64_t at; done < size && (at = self->byte / WIDTH / 2) < self->count; self->byte++) {
        if (at - self->first >= self->held && !load(self, input->inner, at))
            break;
        ((uint8_t *)bytes)[done++] =
            self->branches[self->byte / WIDTH % 2][at - self->first][self->byte % WIDTH];
    }
    input->failure = input->inner->failure;
    return done || !input->failure.result ? (ssize_t)done : RT_INPUT_FAILED;
}

static bool restart(rt_input *input)
{
    ((halves *)input->state)->byte = 0;
    return true;
}

static bool halves_hold_the_same_air(halves *self, rt_input *file, rt_datatype type)
{
    double difference = 0, sum = 0;
    for (uint64_t n = 0; n < COMPARED && n * PIECE < self->count && load(self, file, n * PIECE);
         n++)
        for (size_t from = 0; from + BLOCK <= self->held; from += BLOCK) {
            double power[2] = {0};
            for (int k = 0; k < 2 * BLOCK; k++)
                power[k % 2] +=
                    pow(rt_datatype_float(type, self->branches[k % 2][from + k / 2]), 2);
            difference += isfinite(power[0] + power[1]) ? fabs(power[0] - power[1]) : 0;
            sum += isfinite(power[0] + power[1]) ? power[0] + power[1] : 0;
        }
    return difference <= SAME_AIR * sum;
}

bool rt_parse_iqw(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    static const rt_decoding methods = {read_by_turns, restart, free};
    layout->unscaled = true;
    rt_datatype_parse(&layout->type, "cf32_le");
    if (!input->rewinds || input->packed)
        return rt_malformed(input, error, "all of its I comes before all of Q, so unpack it first");
    halves *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return false;
    self->count = input->size / WIDTH / 2;
    if (!halves_hold_the_same_air(self, input, layout->type))
        free(self);
    else if (!rt_input_decode(input, &methods, self))
        return rt_malformed(input, error, "out of memory");
    return true;
}
