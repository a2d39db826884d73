#include "frontend/intake.h"

#include <math.h>
#include <string.h>

#include "base/fail.h"
#include "frontend/unpack.h"

/* The outer subcarriers must stay inside the stream's band. */
static const double HALF_WIDTH_HZ = 8.5e6;

static double nominal_rate_hz(const roomtail_receiver_settings *settings)
{
    double short_by = 1 - settings->rate_hz / RT_RATE_HZ;
    return short_by > 0 && short_by <= ROOMTAIL_RATE_TOLERANCE ? RT_RATE_HZ
                                                               : round(settings->rate_hz);
}

bool rt_intake_init(rt_intake *self, const roomtail_receiver_settings *settings, rt_outlet outlet,
                    roomtail_error *error)
{
    double rate_hz = nominal_rate_hz(settings);
    double reach_mhz = (settings->rate_hz / 2 - HALF_WIDTH_HZ) / 1e6;
    if (!rt_check_range(error, "the sample rate for 20 MHz Wi-Fi", rate_hz / 1e6,
                        ROOMTAIL_MIN_RATE_HZ / 1e6, ROOMTAIL_MAX_INPUT_RATE_HZ / 1e6, " MS/s") ||
        !rt_check_range(error, "at this sample rate, the channel's offset from the centre",
                        settings->offset_hz / 1e6, -reach_mhz, reach_mhz, " MHz"))
        return false;
    self->step = RT_RATE_HZ / rate_hz;
    self->tuned = self->step != 1 || settings->offset_hz != 0;
    self->clipping.unscaled = settings->unscaled;
    self->outlets[self->count++] = outlet;
    return !self->tuned || rt_tuner_init(&self->tuner, rate_hz, settings->offset_hz, error);
}

bool rt_intake_share(rt_intake *self, const rt_outlet *outlets, const double *offsets_hz, int count)
{
    if (!self->tuned || !rt_tuner_widen(&self->tuner, offsets_hz, count))
        return false;
    memcpy(self->outlets, outlets, count * sizeof *outlets);
    self->count = count;
    return true;
}

void rt_intake_restart(rt_intake *self)
{
    self->taken = 0;
    rt_clipping_restart(&self->clipping);
    if (self->tuned)
        rt_tuner_restart(&self->tuner);
}

static void find_ends(const rt_intake *self, float **re, float **im)
{
    for (int c = 0; c < self->count; c++) {
        rt_stream *stream = self->outlets[c].stream;
        re[c] = stream->re + rt_stream_index(stream, stream->end);
        im[c] = stream->im + rt_stream_index(stream, stream->end);
    }
}

static int at_most(size_t count, int most)
{
    return count < (size_t)most ? (int)count : most;
}

static bool can_stay_packed(const rt_intake *self, const roomtail_buffer *buffer)
{
    return !self->tuned && buffer->format == ROOMTAIL_CI16;
}

/* As far as the samples are too quiet to clip. */
static int take_packed(rt_intake *self, const roomtail_buffer *buffer, size_t first, int count)
{
    const rt_outlet *only = self->outlets;
    if (!can_stay_packed(self, buffer) || first < RT_BLOCK)
        return 0;
    rt_levels levels = {.peak = only->health->peak, .bits = only->health->bits};
    int taken = rt_stream_append_packed(only->stream, (const int16_t *)buffer->samples + 2 * first,
                                        count, rt_clipping_calm(&self->clipping), &levels);
    only->health->peak = levels.peak;
    only->health->bits = levels.bits;
    self->taken += taken;
    if (taken < count)
        rt_stream_fill(only->stream);
    return taken;
}

static int unpack(rt_intake *self, const roomtail_buffer *buffer, size_t first, int count)
{
    float *out_re[ROOMTAIL_MAX_CHANNELS] = {0}, *out_im[ROOMTAIL_MAX_CHANNELS] = {0};
    find_ends(self, out_re, out_im);
    float *re = self->tuned ? self->tuner.re + self->tuner.count : out_re[0];
    float *im = self->tuned ? self->tuner.im + self->tuner.count : out_im[0];
    rt_levels levels = rt_unpack(buffer, first, count, re, im);
    bool coarse = buffer->format == ROOMTAIL_CF32 && !(self->outlets->health->float_bits & 1);
    unsigned float_bits = coarse ? rt_bits_of_floats(re, im, count) : 0;
    int clipped =
        rt_clipping_mark(&self->clipping, re, im, count, levels.peak, self->taken, self->step);
    self->taken += count;
    for (int c = 0; c < self->count; c++) {
        rt_health *health = self->outlets[c].health;
        health->all.invalid += levels.invalid;
        health->all.clipped += clipped;
        health->peak = levels.peak > health->peak ? levels.peak : health->peak;
        health->bits |= levels.bits;
        health->float_bits |= float_bits;
    }
    return self->tuned ? rt_tuner_execute(&self->tuner, count, out_re, out_im) : count;
}

int rt_intake_execute(rt_intake *self, const roomtail_buffer *buffer, size_t *next)
{
    /* Floats must stay in the first-level cache, but packed samples make none. */
    int count = at_most(buffer->count - *next, RT_STREAM_ROOM - RT_TUNER_PIECE);
    int packed = take_packed(self, buffer, *next, count);
    size_t first = *next += packed;
    if (packed == count)
        return 0;
    /* The next piece then starts on a step, where it can stay packed. */
    int past_step = self->tuned ? 0 : (int)(self->taken % RT_STREAM_STEP);
    int most = first == 0 && can_stay_packed(self, buffer) ? 2 * RT_STREAM_STEP : RT_TUNER_PIECE;
    count = at_most(buffer->count - first, most - past_step);
    count = self->tuned ? at_most(count, rt_tuner_lacks(&self->tuner)) : count;
    *next += count;
    return unpack(self, buffer, first, count);
}

int rt_intake_flush(rt_intake *self)
{
    float *out_re[ROOMTAIL_MAX_CHANNELS], *out_im[ROOMTAIL_MAX_CHANNELS];
    find_ends(self, out_re, out_im);
    return self->tuned ? rt_tuner_flush(&self->tuner, out_re, out_im) : 0;
}

void rt_intake_free(rt_intake *self)
{
    rt_tuner_free(&self->tuner);
}
