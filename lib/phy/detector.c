#include "phy/detector.h"

#include "base/simd.h"
#include "base/units.h"

/* Over the window's 120 free products, white noise passes this with a chance of exp(-120 x 0.14),
 * once in 15 s. A frame at 0 dB SNR reaches 0.25. */
static const float PERIODIC = 0.14F;

/* The window's sum has fallen to 2/3 when 2.7 of its 8 blocks have left the field, which is first
 * seen half a block later. Echoes prolong the field a little. */
static const double FALLEN = 4.0 / 9;
static const int SEEN_AFTER = 48;

/* By then the rest of the fall has left the window. */
static const int HOLD_OFF = 5 * RT_BLOCK;

/* Noise passes the first limit in one block of 10^11, and a field from 11 dB SNR. A field that
 * strong stays above the second until a third of a block lies beyond its end. */
static const float SHARP = 0.85F, BLUNT = 0.4F;
static const int SHARP_SEEN_AFTER = 14;

/* Three periods. With fewer, the cut is close enough to the long training field for its echoes to
 * reach it. */
static const int LEAST_SHARP = 2;

/* Of 128 samples over as many that end 64 before them, which fit into the shortest pause between
 * frames. White noise passes this six times a second, and most frames from an SNR of 0 dB. */
static const float RISE = 1.7F;

static double complex window_sum(const rt_stream *stream, int block)
{
    float re = 0, im = 0;
    for (int k = 0; k < RT_WINDOW_BLOCKS; k++) {
        re += stream->lag_re[block - k];
        im += stream->lag_im[block - k];
    }
    return CMPLX(re, im);
}

static bool sharp_end(rt_detector *detector, const rt_stream *stream, int block)
{
    if (stream->sharpness[block] > SHARP) {
        if (!detector->sharp_for)
            detector->sharp_lag = detector->sharp_count = 0;
        detector->sharp_lag =
            0.75F * detector->sharp_lag + CMPLXF(stream->lag_re[block], stream->lag_im[block]);
        detector->sharp_count += detector->sharp_count < LEAST_SHARP;
        detector->sharp_for = 2;
        return false;
    }
    bool ended = detector->sharp_for && stream->sharpness[block] < BLUNT;
    detector->sharp_for = ended || !detector->sharp_for ? 0 : detector->sharp_for - 1;
    return ended && detector->sharp_count == LEAST_SHARP;
}

static bool window_end(rt_detector *detector, const rt_stream *stream, int block)
{
    double complex lag = window_sum(stream, block);
    double size = creal(lag) * creal(lag) + cimag(lag) * cimag(lag);
    if (size > detector->best_size && stream->periodicity[block] > PERIODIC) {
        detector->best_size = size;
        detector->best_lag = lag;
    }
    return size < FALLEN * detector->best_size;
}

RT_INLINE bool stirs(const rt_stream *stream, int block)
{
    return (stream->periodicity[block] > PERIODIC) | (stream->sharpness[block] > SHARP);
}

RT_KERNEL static int next_stirring(const rt_stream *stream, int block, int end)
{
    for (; block + 4 * RT_LANES <= end; block += 4 * RT_LANES) {
        rt_mask any = {0};
        for (int n = block; n < block + 4 * RT_LANES; n += RT_LANES)
            any |= (rt_load(stream->periodicity + n) > PERIODIC) |
                   (rt_load(stream->sharpness + n) > SHARP);
        if (rt_sum(rt_only((rt_lanes){0} + 1, any)) > 0)
            break;
    }
    while (block < end && !stirs(stream, block))
        block++;
    return block;
}

bool rt_detect(rt_detector *detector, const rt_stream *stream, int64_t until, rt_trigger *trigger)
{
    int block = rt_stream_index(stream, detector->position) / RT_BLOCK;
    int end = rt_stream_index(stream, until < stream->summed ? until : stream->summed) / RT_BLOCK;
    for (; block < end; block++) {
        if (detector->best_size == 0 && !detector->sharp_for &&
            (block = next_stirring(stream, block, end)) == end)
            break;
        int64_t now = stream->first + (int64_t)(block + 1) * RT_BLOCK;
        if (sharp_end(detector, stream, block)) {
            *trigger = (rt_trigger){now - SHARP_SEEN_AFTER - RT_STF_END,
                                    cargf(detector->sharp_lag) / (RT_TWO_PI * RT_BLOCK), true};
            detector->position = now;
            return true;
        }
        if (window_end(detector, stream, block)) {
            *trigger = (rt_trigger){now - SEEN_AFTER - RT_STF_END,
                                    carg(detector->best_lag) / (RT_TWO_PI * RT_BLOCK), false};
            *detector = (rt_detector){.position = now + HOLD_OFF};
            return true;
        }
    }
    detector->position = stream->first + (int64_t)block * RT_BLOCK;
    return false;
}

RT_KERNEL static int next_rise(const float *energy, int block, int last)
{
    const int back = RT_LANES + RT_FFT / RT_BLOCK;
    while (block <= last &&
           !(rt_sum(rt_load(energy + block) - RISE * rt_load(energy + block - back)) > 0))
        block += RT_FFT / RT_BLOCK;
    return block;
}

bool rt_find_rise(const rt_stream *stream, int64_t *position)
{
    int last = rt_stream_index(stream, stream->summed) / RT_BLOCK - RT_LANES;
    int block = next_rise(stream->energy, rt_stream_index(stream, *position) / RT_BLOCK, last);
    *position = stream->first + (int64_t)block * RT_BLOCK;
    return block <= last;
}

void rt_detector_skip_to(rt_detector *detector, int64_t position)
{
    if (position > detector->position)
        *detector = (rt_detector){.position = position / RT_BLOCK * RT_BLOCK};
}
