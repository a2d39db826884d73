#include "frontend/stream.h"

#include <float.h>

#include "base/simd.h"
#include "frontend/block_sums.h"

/* Moving the history costs little when this much goes at once, and all of it stays in cache. */
static const int WORTH_DROPPING = 8192;

/* A frame lasts longer, so its levels need not be asked for more often. */
static const int LOUD_STEPS = 8;

/* As many as are fetched ahead: the next ones then arrive while these sums are taken in. */
static const int QUIET_STEPS = 16;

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
    stream->summed = stream->end = stream->packed = 0;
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

typedef struct {
    float *of[RT_SUMS];
} places;

static places sums_at(rt_stream *s, int index)
{
    int b = index / RT_BLOCK;
    return (places){{s->sum_re + b, s->sum_im + b, s->energy + b, s->lag_re + b, s->lag_im + b}};
}

static void take_sums(rt_stream *stream, int samples)
{
    int from = rt_stream_index(stream, stream->summed) / RT_BLOCK;
    stream->summed += samples;
    remove_means(stream, from, from + samples / RT_BLOCK);
    find_periodicity(stream, from, from + samples / RT_BLOCK);
}

void rt_stream_append(rt_stream *stream, int count)
{
    stream->end += count;
    int at = rt_stream_index(stream, stream->summed);
    int steps = (int)(stream->end - stream->summed) / RT_STREAM_STEP;
    rt_sum_floats(stream->re + at, stream->im + at, steps, sums_at(stream, at).of);
    take_sums(stream, steps * RT_STREAM_STEP);
}

/* Returns how many steps it took, which is 0 only if they reach `calm`. */
static int sum_packed(rt_stream *s, int index, const int16_t *pairs, int steps, float calm,
                      float *peak)
{
    const places sums = sums_at(s, index);
    /* Quiet samples are neither a new peak, nor near clipping. */
    float quiet = calm > *peak ? *peak : calm > 0x1p-15F ? calm - 0x1p-15F : 0;
    int done = s->loud
                   ? 0
                   : rt_sum_int16(pairs, steps < QUIET_STEPS ? steps : QUIET_STEPS, quiet, sums.of);
    if (done)
        return done;
    done = steps < LOUD_STEPS ? steps : LOUD_STEPS;
    float largest = rt_sum_pairs(pairs, done, sums.of);
    if (largest >= calm && largest > 0)
        return 0;
    s->loud = largest > RT_LOUDEST_INT16;
    *peak = largest > *peak ? largest : *peak;
    return done;
}

int rt_stream_append_packed(rt_stream *s, const int16_t *pairs, int count, float calm,
                            rt_levels *levels)
{
    int at = rt_stream_index(s, s->summed), taken = 0;
    for (int steps = s->end == s->summed ? count / RT_STREAM_STEP : 0; steps > 0;) {
        int done = sum_packed(s, at + taken, pairs + 2 * taken, steps, calm, &levels->peak);
        steps = done ? steps - done : 0;
        taken += done * RT_STREAM_STEP;
        take_sums(s, done * RT_STREAM_STEP);
    }
    if (taken == 0)
        return 0;
    if (!(levels->bits & 1)) /* only the lowest counts */
        levels->bits |= rt_levels_of(pairs, taken).bits;
    s->end += taken;
    s->packed += taken;
    s->packed_end = pairs + 2 * taken;
    return taken;
}

void rt_stream_fill_part(rt_stream *stream, int64_t from, int64_t to)
{
    from = from > stream->end - stream->packed ? from : stream->end - stream->packed;
    to = to < stream->end ? to : stream->end;
    int at = rt_stream_index(stream, from);
    if (from < to)
        rt_unpack_pairs(stream->packed_end - 2 * (stream->end - from), (int)(to - from),
                        stream->re + at, stream->im + at);
}

void rt_stream_fill(rt_stream *stream)
{
    rt_stream_fill_part(stream, stream->first, stream->end);
    stream->packed = 0;
}

void rt_stream_keep_from(rt_stream *stream, int64_t position)
{
    int drop = rt_stream_index(stream, position - RT_STREAM_HISTORY);
    if (drop < WORTH_DROPPING)
        return;
    drop -= drop % RT_STREAM_STEP;
    int kept = rt_stream_index(stream, stream->end) - drop;
    stream->packed = stream->packed < kept ? stream->packed : kept;
    memmove(stream->re, stream->re + drop, (kept - stream->packed) * sizeof(float));
    memmove(stream->im, stream->im + drop, (kept - stream->packed) * sizeof(float));
    float *per_block[] = {stream->sum_re, stream->sum_im,      stream->energy,   stream->lag_re,
                          stream->lag_im, stream->periodicity, stream->sharpness};
    for (int n = 0; n < 7; n++)
        memmove(per_block[n], per_block[n] + drop / RT_BLOCK, kept / RT_BLOCK * sizeof(float));
    stream->first += drop;
}
