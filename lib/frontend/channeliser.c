/* A batch is cut into four segments, and a vector holds one sample of each: four of I, and then
 * four of Q. A later sample is then another whole vector, so that no load straddles two, and no tap
 * is spent on padding. */
#include "frontend/channeliser.h"

#include "base/simd.h"
#include "base/units.h"
#include "theory/numerology.h"

enum {
    SEGMENTS = RT_LANES / 2,
    PERIODS = RT_BANK_BATCH / SEGMENTS,
    ROW = PERIODS + RT_BANK_TAPS + 5, /* with the padding, and out of one cache set */
    BLOCK = 10,                       /* outputs whose sums stay in registers */
};

/* The receiver takes such a rest for a carrier offset: a fiftieth of a part per million. */
static const double OFF_GRID_HZ = 100;

/* The sinc has its zeros on the outputs' instants, which leaves one branch all but empty. */
static const float NEGLIGIBLE = 1e-6F;

bool rt_channeliser_init(rt_channeliser *self, const rt_resampler *filter, const double *offsets_hz,
                         int channels)
{
    const int phases = filter->parts, branches = filter->whole * phases + filter->part;
    if (phases > RT_BANK_PHASES || branches < 2 || branches > RT_BANK_BRANCHES ||
        filter->length > branches * RT_BANK_TAPS)
        return false;
    for (int c = 0; c < channels; c++)
        if (fabs(remainder(offsets_hz[c] - offsets_hz[0], RT_RATE_HZ)) > OFF_GRID_HZ)
            return false;
    *self = (rt_channeliser){.branches = branches, .phases = phases, .channels = channels};
    self->reach = RT_BANK_BATCH * branches + filter->length;
    for (int n = 0; n < RT_COUNT(self->places); n++)
        self->places[n] = (n % branches * ROW + n / branches) * sizeof(rt_lanes);
    for (int q = 0; q < phases; q++) {
        const float *taps = filter->taps + filter->margin + q * branches % phases * filter->stride;
        for (int n = 0, input = q * branches / phases; n < filter->length; n++, input++) {
            rt_branch_filter *branch = &self->filters[q][input % branches];
            if (fabsf(taps[n]) < NEGLIGIBLE)
                continue;
            branch->first = branch->count ? branch->first : input / branches;
            branch->count = input / branches - branch->first + 1;
            branch->taps[branch->count - 1] = taps[n];
        }
    }
    for (int c = 0; c < channels; c++) {
        double cycles = round((offsets_hz[0] - offsets_hz[c]) / RT_RATE_HZ) * phases / branches;
        for (int p = 0, first_instant = filter->length / 2 - 1; p < branches; p++)
            self->turns[c][p] = cexp(I * RT_TWO_PI * cycles * (p - first_instant));
    }
    return true;
}

RT_INLINE void transpose(rt_lanes v[RT_LANES])
{
    for (int from = 0; from < RT_LANES; from += 4) {
        for (int round = 0; round < 2; round++) {
            rt_lanes a = v[from], b = v[from + 1], c = v[from + 2], d = v[from + 3];
            v[from] = __builtin_shufflevector(a, c, 0, 8, 1, 9, 4, 12, 5, 13);
            v[from + 1] = __builtin_shufflevector(a, c, 2, 10, 3, 11, 6, 14, 7, 15);
            v[from + 2] = __builtin_shufflevector(b, d, 0, 8, 1, 9, 4, 12, 5, 13);
            v[from + 3] = __builtin_shufflevector(b, d, 2, 10, 3, 11, 6, 14, 7, 15);
        }
    }
    for (int n = 0; n < 4; n++) {
        rt_lanes low = v[n], high = v[n + 4];
        v[n] = __builtin_shufflevector(low, high, 0, 1, 2, 3, 8, 9, 10, 11);
        v[n + 4] = __builtin_shufflevector(low, high, 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

/* Deals the inputs to the branches in turn. */
RT_INLINE void deal(const rt_channeliser *self, const float *re, const float *im,
                    rt_lanes rows[RT_BANK_BRANCHES][ROW])
{
    const ptrdiff_t segment = PERIODS * self->branches,
                    count = self->reach - (SEGMENTS - 1) * segment;
    for (int n = 0; n < count; n += RT_LANES) {
        rt_lanes v[RT_LANES];
        for (int s = 0; s < SEGMENTS; s++) {
            v[s] = rt_load(re + s * segment + n);
            v[SEGMENTS + s] = rt_load(im + s * segment + n);
        }
        transpose(v);
        for (int k = 0; k < RT_LANES; k++)
            *(rt_lanes *)((char *)rows + self->places[n + k]) = v[k];
    }
}

RT_INLINE void gather(const rt_lanes *outputs, ptrdiff_t segment, float *re, float *im)
{
    for (int n = 0; n < segment; n += RT_LANES) {
        rt_lanes v[RT_LANES];
        for (int k = 0; k < RT_LANES; k++)
            v[k] = outputs[n + k];
        transpose(v);
        for (int s = 0; s < SEGMENTS; s++) {
            rt_store(re + s * segment + n, v[s]);
            rt_store(im + s * segment + n, v[SEGMENTS + s]);
        }
    }
}

/* Each input is loaded once for all of these taps. */
RT_INLINE void add_taps(const float *taps, int count, const rt_lanes *inputs, rt_lanes sums[BLOCK])
{
#pragma GCC unroll 16
    for (int n = 0; n < BLOCK + count - 1; n++) {
        rt_lanes input = rt_load_once((const float *)(inputs + n));
        for (int t = 0; t < count; t++)
            if (n - t >= 0 && n - t < BLOCK)
                sums[n - t] += taps[t] * input;
    }
}

RT_INLINE void add_branch(const rt_branch_filter *filter, const rt_lanes *row, rt_lanes sums[BLOCK])
{
    int t = 0;
    for (row += filter->first; t + 3 <= filter->count; t += 3)
        add_taps(filter->taps + t, 3, row + t, sums);
    if (t + 2 == filter->count)
        add_taps(filter->taps + t, 2, row + t, sums);
    else if (t < filter->count)
        add_taps(filter->taps + t, 1, row + t, sums);
}

/* A further channel is the sum of the branches, each by its turn. That is the sum of the first
 * channel's partial sums, each by the change of the turn (Abel's summation). */
RT_INLINE void turn_branches(const rt_channeliser *self, int channel, rt_lanes (*partial)[BLOCK],
                             rt_lanes *outputs)
{
    const float complex *turns = self->turns[channel];
    const rt_lanes signs = {-1, -1, -1, -1, 1, 1, 1, 1};
    for (int from = 0; from < BLOCK; from += BLOCK / 2) {
        rt_lanes real[BLOCK / 2] = {0}, imaginary[BLOCK / 2] = {0};
        for (int p = 0; p < self->branches; p++) {
            float complex change = turns[p] - (p + 1 < self->branches ? turns[p + 1] : 0);
            for (int n = 0; n < BLOCK / 2; n++) {
                rt_lanes sum = rt_load_once((const float *)&partial[p][from + n]);
                real[n] += crealf(change) * sum;
                imaginary[n] += cimagf(change) * sum;
            }
        }
        for (int n = 0; n < BLOCK / 2; n++)
            outputs[(from + n) * self->phases] =
                real[n] +
                signs * __builtin_shufflevector(imaginary[n], imaginary[n], 4, 5, 6, 7, 0, 1, 2, 3);
    }
}

RT_KERNEL static void channelise(const rt_channeliser *self, const float *re, const float *im,
                                 float *const *out_re, float *const *out_im, int at)
{
    rt_lanes rows[RT_BANK_BRANCHES][ROW], partial[RT_BANK_BRANCHES][BLOCK];
    rt_lanes outputs[ROOMTAIL_MAX_CHANNELS][PERIODS * RT_BANK_PHASES];
    const int phases = self->phases;
    deal(self, re, im, rows);
    for (int from = 0; from < PERIODS; from += BLOCK) {
        for (int q = 0; q < phases; q++) {
            rt_lanes sums[BLOCK] = {0};
            for (int p = 0; p < self->branches; p++) {
                add_branch(&self->filters[q][p], rows[p] + from, sums);
                for (int n = 0; n < BLOCK && self->channels > 1; n++)
                    partial[p][n] = sums[n];
            }
            for (int n = 0; n < BLOCK; n++)
                outputs[0][(from + n) * phases + q] = sums[n];
            for (int c = 1; c < self->channels; c++)
                turn_branches(self, c, partial, outputs[c] + from * phases + q);
        }
    }
    for (int c = 0; c < self->channels; c++)
        gather(outputs[c], PERIODS * phases, out_re[c] + at, out_im[c] + at);
}

void rt_channelise(const rt_channeliser *self, const float *re, const float *im,
                   float *const *out_re, float *const *out_im, int at)
{
    channelise(self, re, im, out_re, out_im, at);
}
