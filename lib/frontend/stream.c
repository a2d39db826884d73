#include "frontend/stream.h"

#include <float.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/simd.h"
#include "frontend/skim.h"
#include "frontend/unpack.h"

/* Moving the history costs little when this much goes at once, and all of it stays in cache. */
static const int WORTH_DROPPING = 2048;

/* Taking out a block's mean leaves rounding errors of about this share of its energy. */
static const float ROUNDING = 1e-6F;

void rt_stream_restart(rt_stream *stream)
{
    float *per_block[] = {stream->sum_re, stream->sum_im, stream->energy, stream->lag_re,
                          stream->lag_im};
    for (int n = 0; n < 5; n++)
        memset(per_block[n], 0, RT_STREAM_HISTORY / RT_BLOCK * sizeof(float));
    memset(stream->re, 0, RT_STREAM_HISTORY * sizeof(float));
    memset(stream->im, 0, RT_STREAM_HISTORY * sizeof(float));
    stream->first = -RT_STREAM_HISTORY;
    stream->summed = stream->end = stream->hollow = 0;
}

typedef struct {
    rt_lanes of[RT_SUMS];
} block_sums;

RT_INLINE block_sums sum_one(const rt_stream *s, ptrdiff_t block)
{
    const float *re = s->re + block * RT_BLOCK, *im = s->im + block * RT_BLOCK;
    rt_lanes i0 = rt_load(re), i1 = rt_load(re + 8), q0 = rt_load(im), q1 = rt_load(im + 8);
    rt_lanes old_i0 = rt_load(re - 16), old_i1 = rt_load(re - 8);
    rt_lanes old_q0 = rt_load(im - 16), old_q1 = rt_load(im - 8);
    return (block_sums){{i0 + i1, q0 + q1, i0 * i0 + q0 * q0 + i1 * i1 + q1 * q1,
                         i0 * old_i0 + q0 * old_q0 + i1 * old_i1 + q1 * old_q1,
                         q0 * old_i0 - i0 * old_q0 + q1 * old_i1 - i1 * old_q1}};
}

/* Lanes are added as soon as two blocks have them, so that few wait in registers. */
RT_INLINE block_sums sum_two(const rt_stream *s, ptrdiff_t block)
{
    block_sums a = sum_one(s, block), b = sum_one(s, block + 1);
    for (int k = 0; k < RT_SUMS; k++)
        a.of[k] = __builtin_shufflevector(a.of[k], b.of[k], 0, 8, 1, 9, 4, 12, 5, 13) +
                  __builtin_shufflevector(a.of[k], b.of[k], 2, 10, 3, 11, 6, 14, 7, 15);
    return a;
}

RT_INLINE block_sums sum_four(const rt_stream *s, ptrdiff_t block)
{
    block_sums a = sum_two(s, block), b = sum_two(s, block + 2);
    for (int k = 0; k < RT_SUMS; k++)
        a.of[k] = __builtin_shufflevector(a.of[k], b.of[k], 0, 1, 10, 11, 4, 5, 14, 15) +
                  __builtin_shufflevector(a.of[k], b.of[k], 2, 3, 8, 9, 6, 7, 12, 13);
    return a;
}

RT_KERNEL static void sum_blocks(rt_stream *s, int from, int to)
{
    float *const sums[RT_SUMS] = {s->sum_re, s->sum_im, s->energy, s->lag_re, s->lag_im};
    for (ptrdiff_t block = from; block < to; block += RT_LANES) {
        block_sums a = sum_four(s, block), b = sum_four(s, block + 4);
        for (int k = 0; k < RT_SUMS; k++)
            rt_store(sums[k] + block,
                     __builtin_shufflevector(a.of[k], b.of[k], 0, 1, 2, 3, 12, 13, 14, 15) +
                         __builtin_shufflevector(a.of[k], b.of[k], 4, 5, 6, 7, 8, 9, 10, 11));
    }
}

RT_KERNEL static void remove_means(rt_stream *s, int from, int to)
{
    for (int b = from; b < to; b += RT_LANES) {
        rt_lanes re = rt_load(s->sum_re + b), im = rt_load(s->sum_im + b);
        rt_lanes old_re = rt_load(s->sum_re + b - 1), old_im = rt_load(s->sum_im + b - 1);
        rt_lanes i = re / RT_BLOCK, q = im / RT_BLOCK, energy = rt_load(s->energy + b);
        rt_lanes varying = energy - (i * re + q * im);
        rt_lanes lag_re = rt_load(s->lag_re + b) - (i * old_re + q * old_im);
        rt_lanes lag_im = rt_load(s->lag_im + b) - (q * old_re - i * old_im);
        rt_mask varies = varying > ROUNDING * energy;
        rt_store(s->energy + b, rt_only(varying, varies));
        rt_store(s->lag_re + b, rt_only(lag_re, varies));
        rt_store(s->lag_im + b, rt_only(lag_im, varies));
    }
}

RT_INLINE rt_lanes squared_ratio(rt_lanes re, rt_lanes im, rt_lanes energy)
{
    rt_lanes scale = 1 / (energy + FLT_MIN);
    return (re * scale) * (re * scale) + (im * scale) * (im * scale);
}

/* A window's sum is built by doubling, from the partial sums of the blocks before. */
typedef struct {
    rt_lanes twos, fours;
} partial_sums;

RT_INLINE rt_lanes window_sum(partial_sums *before, const float *values)
{
    _Static_assert(RT_WINDOW_BLOCKS == 8, "three doublings");
    rt_lanes twos = rt_load(values) + rt_load(values - 1);
    rt_lanes fours = twos + __builtin_shufflevector(before->twos, twos, 6, 7, 8, 9, 10, 11, 12, 13);
    rt_lanes sum = fours + __builtin_shufflevector(before->fours, fours, 4, 5, 6, 7, 8, 9, 10, 11);
    *before = (partial_sums){twos, fours};
    return sum;
}

RT_KERNEL static void find_periodicity(rt_stream *s, int from, int to)
{
    partial_sums energies = {0}, res = {0}, ims = {0};
    window_sum(&energies, s->energy + from - RT_LANES);
    window_sum(&res, s->lag_re + from - RT_LANES);
    window_sum(&ims, s->lag_im + from - RT_LANES);
    for (int b = from; b < to; b += RT_LANES) {
        /* The blocks at both ends of the window are in one product each, the others in two. */
        rt_lanes ends = (rt_load(s->energy + b - RT_WINDOW_BLOCKS) - rt_load(s->energy + b)) / 2;
        rt_lanes energy = ends + window_sum(&energies, s->energy + b);
        rt_lanes re = window_sum(&res, s->lag_re + b), im = window_sum(&ims, s->lag_im + b);
        rt_lanes sharpness =
            squared_ratio(rt_load(s->lag_re + b), rt_load(s->lag_im + b), energies.twos / 2);
        rt_store(s->periodicity + b, squared_ratio(re, im, energy));
        rt_store(s->sharpness + b, sharpness);
    }
}

void rt_stream_append(rt_stream *stream, int count)
{
    int from = rt_stream_index(stream, stream->summed) / RT_BLOCK;
    stream->end += count;
    stream->summed = stream->end / RT_STREAM_STEP * RT_STREAM_STEP;
    int to = rt_stream_index(stream, stream->summed) / RT_BLOCK;
    sum_blocks(stream, from, to);
    remove_means(stream, from, to);
    find_periodicity(stream, from, to);
}

int rt_stream_skim(rt_stream *s, const int16_t *pairs, int count, float level, unsigned *bits)
{
    int from = rt_stream_index(s, s->summed) / RT_BLOCK;
    float *const sums[RT_SUMS] = {s->sum_re + from, s->sum_im + from, s->energy + from,
                                  s->lag_re + from, s->lag_im + from};
    int steps = s->end == s->summed ? count / RT_STREAM_STEP : 0;
    int taken = steps ? RT_STREAM_STEP * rt_skim(pairs, steps, level, sums, bits) : 0;
    if (taken == 0)
        return 0;
    s->summed = s->end += taken;
    s->hollow += taken;
    s->hollow_end = pairs + 2 * taken;
    remove_means(s, from, from + taken / RT_BLOCK);
    find_periodicity(s, from, from + taken / RT_BLOCK);
    return taken;
}

void rt_stream_fill_part(rt_stream *stream, int64_t from, int64_t to)
{
    from = from > stream->end - stream->hollow ? from : stream->end - stream->hollow;
    to = to < stream->end ? to : stream->end;
    int at = rt_stream_index(stream, from);
    if (from < to)
        rt_unpack(&(roomtail_buffer){.samples = stream->hollow_end - 2 * (stream->end - from)}, 0,
                  (int)(to - from), stream->re + at, stream->im + at);
}

void rt_stream_fill(rt_stream *stream)
{
    rt_stream_fill_part(stream, stream->first, stream->end);
    stream->hollow = 0;
}

void rt_stream_keep_from(rt_stream *stream, int64_t position)
{
    int drop = rt_stream_index(stream, position - RT_STREAM_HISTORY);
    if (drop < WORTH_DROPPING)
        return;
    drop -= drop % RT_STREAM_STEP;
    int kept = rt_stream_index(stream, stream->end) - drop;
    stream->hollow = stream->hollow < kept ? stream->hollow : kept;
    memmove(stream->re, stream->re + drop, (kept - stream->hollow) * sizeof(float));
    memmove(stream->im, stream->im + drop, (kept - stream->hollow) * sizeof(float));
    float *per_block[] = {stream->sum_re, stream->sum_im,      stream->energy,   stream->lag_re,
                          stream->lag_im, stream->periodicity, stream->sharpness};
    for (int n = 0; n < 7; n++)
        memmove(per_block[n], per_block[n] + drop / RT_BLOCK, kept / RT_BLOCK * sizeof(float));
    stream->first += drop;
}
