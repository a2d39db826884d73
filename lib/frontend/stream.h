/* The recent past of the 20 MS/s stream, with sums over each block of 16 samples: the period of the
 * short training field. Positions count from the start of the run, and zeros lie before it. */
#ifndef ROOMTAIL_FRONTEND_STREAM_H
#define ROOMTAIL_FRONTEND_STREAM_H

#include "frontend/block_sums.h"
#include "frontend/unpack.h"
#include "theory/numerology.h"

enum {
    RT_WINDOW_BLOCKS = 8,     /* lagged products that always fit in the field's ten periods */
    RT_STREAM_HISTORY = 512,  /* kept before the position in use */
    RT_STREAM_ROOM = 10240,   /* free after each rt_stream_keep_from */
    RT_STREAM_SIZE = 1 << 17, /* holds the longest frame, with history and room */
    RT_STREAM_BLOCKS = RT_STREAM_SIZE / RT_BLOCK,
};

typedef struct {
    /* The padding keeps I and Q of one sample out of one cache set. */
    _Alignas(64) float re[RT_STREAM_SIZE + 272];
    float im[RT_STREAM_SIZE + 272];

    /* Per block. Its own mean is taken out of the others, which makes them blind to DC. */
    float sum_re[RT_STREAM_BLOCKS + 48], sum_im[RT_STREAM_BLOCKS + 48];
    float energy[RT_STREAM_BLOCKS + 48];
    float lag_re[RT_STREAM_BLOCKS + 48], lag_im[RT_STREAM_BLOCKS + 48]; /* with the block before */
    /* Squared correlation coefficients at that lag: over the window that ends in the block, and of
     * the block alone. */
    float periodicity[RT_STREAM_BLOCKS + 48], sharpness[RT_STREAM_BLOCKS];

    int64_t first;  /* the position of re[0] */
    int64_t summed; /* blocks are ready up to here */
    int64_t end;    /* new samples go in here */

    int packed; /* the last so many are not yet in `re` and `im`, but only in their source */
    const int16_t *packed_end;
    bool loud; /* the last packed ones were too loud for the int16 kernel */
} rt_stream;

static inline int rt_stream_index(const rt_stream *stream, int64_t position)
{
    return (int)(position - stream->first);
}

/* The mean power of the eight summed blocks from the one that holds `position`. */
static inline float rt_stream_power(const rt_stream *stream, int64_t position)
{
    const float *energy = stream->energy + rt_stream_index(stream, position) / RT_BLOCK;
    return rt_sum(rt_load(energy)) / (RT_LANES * (RT_BLOCK - 1)); /* each gave up its mean */
}

void rt_stream_restart(rt_stream *stream);

/* Takes in the `count` samples that were written at `end`. */
void rt_stream_append(rt_stream *stream, int count);

/* Leaves a multiple of 64 samples out. What it holds moves on with its end, so that the next
 * samples follow without a gap. */
static inline void rt_stream_skip(rt_stream *stream, int count)
{
    stream->first += count;
    stream->summed += count;
    stream->end += count;
}

/* Takes in the first of these samples without unpacking them: in whole steps, and not up to one
 * that reaches `calm`. Returns their number, and adds to the `levels` so far. They follow those of
 * the last call in memory, unless the stream has been filled since, and the block before them is
 * read too. */
int rt_stream_append_packed(rt_stream *stream, const int16_t *pairs, int count, float calm,
                            rt_levels *levels);

/* Unpacks the packed samples. Call it before samples are read or appended, or their source goes. */
void rt_stream_fill(rt_stream *stream);

/* The same for a reader of these positions alone. */
void rt_stream_fill_part(rt_stream *stream, int64_t from, int64_t to);

/* Makes room, by forgetting what lies more than the history before `position`. */
void rt_stream_keep_from(rt_stream *stream, int64_t position);

#endif
