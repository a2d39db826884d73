#include "session/trial_decode.h"

#include <complex.h>
#include <math.h>

#include "interrupt.h"

enum {
    BLOCK = 240, /* samples: a multiple of every count of antennas, and shorter than any frame */
    MOST_ANTENNAS = 4,
};

static const double AMPLE = 16, SPOILT = 1.0 / 64;

/* A radio's I and Q correlate by a few percent at most, and differ by a decibel. */
static const double SAME_BRANCH = 0.98, MISSING_BRANCH = 1e-3;

/* One antenna gives under 0.01, and two on one splitter 0.4. */
static const double TURNS_DIFFER = 0.1;

/* `take` returns whether it wants more. */
static void feed(roomtail_source *source, double length_s,
                 bool (*take)(void *, const roomtail_buffer *), void *user)
{
    roomtail_buffer buffer;
    double left = length_s * roomtail_source_get_info(source)->rate_hz;
    while (left > 0 && !interrupted() &&
           roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        buffer.count = (size_t)fmin((double)buffer.count, ceil(left));
        left = take(user, &buffer) ? left - (double)buffer.count : 0;
    }
}

static roomtail_source *open_once(reading way)
{
    way.playback.iq_skew = isnan(way.playback.iq_skew) ? 0 : way.playback.iq_skew;
    way.playback.loop = way.playback.follow = false;
    return interrupted() ? NULL : roomtail_playback_create(way.path, &way.playback, NULL);
}

typedef struct {
    roomtail_receiver *receiver;
    double enough;
    reading_yield yield;
} trial;

static void on_frame(const roomtail_frame *frame, void *user)
{
    reading_yield *yield = &((trial *)user)->yield;
    if (frame->fcs != ROOMTAIL_FCS_GOOD || yield->ample)
        return;
    if (yield->score == 0) {
        yield->first_s = frame->stream_s;
        yield->snr_db = frame->snr_db;
        yield->cfo_hz = frame->cfo_hz;
    }
    yield->score += frame->flaw == ROOMTAIL_FLAW_NONE ? 1 : SPOILT;
    yield->ample = yield->score >= ((trial *)user)->enough;
}

static bool receive(void *user, const roomtail_buffer *buffer)
{
    trial *self = user;
    roomtail_receiver_execute(self->receiver, buffer);
    return !self->yield.ample;
}

static reading_yield decode(roomtail_source *source, double offset_hz, double length_s,
                            double enough)
{
    trial self = {.enough = enough};
    roomtail_receiver_settings settings;
    roomtail_receiver_defaults(&settings);
    settings.rate_hz = roomtail_source_get_info(source)->rate_hz;
    settings.unscaled = roomtail_source_get_info(source)->unscaled;
    settings.offset_hz = offset_hz;
    settings.decode_all = true;
    self.receiver = roomtail_receiver_create(&settings, on_frame, &self, NULL);
    if (self.receiver) {
        feed(source, length_s, receive, &self);
        roomtail_receiver_flush(self.receiver);
        roomtail_receiver_take_status(self.receiver, true, &self.yield.status);
    }
    roomtail_receiver_destroy(self.receiver);
    return self.yield;
}

reading_yield reading_try(reading way)
{
    roomtail_source *source = open_once(way);
    reading_yield yield =
        source ? decode(source, way.offset_hz, way.length_s, AMPLE) : (reading_yield){0};
    roomtail_source_destroy(source);
    return yield;
}

double reading_find_mistuning_hz(roomtail_source *source, double offset_hz, double length_s)
{
    /* The short training field tells offsets apart up to 625 kHz. Two clocks differ by under 300.
     */
    static const double steps_hz[] = {0, -0.8e6, 0.8e6, -1.6e6, 1.6e6}, followed_hz = 0.4e6;
    for (size_t n = 0; n < sizeof steps_hz / sizeof *steps_hz && roomtail_playback_rewind(source);
         n++) {
        reading_yield yield = decode(source, offset_hz + steps_hz[n], length_s, SPOILT);
        roomtail_playback_rewind(source);
        if (yield.ample)
            return fabs(steps_hz[n] + yield.cfo_hz) > followed_hz ? steps_hz[n] + yield.cfo_hz : 0;
        /* A preamble is detected at any offset. Frames that we do not decode have no good FCS. */
        const uint64_t *rejected = yield.status.rejected;
        if (n == 0 && yield.status.frames >= rejected[ROOMTAIL_REJECT_NO_LONG_TRAINING] +
                                                 rejected[ROOMTAIL_REJECT_BAD_SIGNAL_FIELD])
            break;
    }
    return 0;
}

/* Sums over blocks, each without its mean. The loud ones, which hold the frames, count most. */
typedef struct {
    int turns, filled;
    double complex block[BLOCK];
    double ii, qq, iq;
    double common, differing; /* of the turns' correlations with the next sample */
} moments;

static void add_block(moments *self)
{
    double complex *x = self->block, means[MOST_ANTENNAS] = {0}, lags[MOST_ANTENNAS] = {0},
                   mean = 0;
    for (int n = 0; n < BLOCK; n++)
        means[n % self->turns] += x[n] * self->turns / BLOCK;
    for (int n = 0; n < BLOCK; n++) {
        x[n] -= means[n % self->turns];
        self->ii += creal(x[n]) * creal(x[n]);
        self->qq += cimag(x[n]) * cimag(x[n]);
        self->iq += creal(x[n]) * cimag(x[n]);
    }
    for (int n = 0; n < BLOCK - self->turns; n++)
        lags[n % self->turns] += x[n + 1] * conj(x[n]);
    for (int n = 0; n < self->turns; n++)
        mean += lags[n] / self->turns;
    for (int n = 0; n < self->turns; n++) {
        self->common += creal(mean * conj(mean));
        self->differing += creal((lags[n] - mean) * conj(lags[n] - mean));
    }
}

static bool add_samples(void *user, const roomtail_buffer *buffer)
{
    moments *self = user;
    const int16_t *integers = buffer->samples;
    const float *floats = buffer->samples;
    for (size_t n = 0; n < 2 * buffer->count; n += 2) {
        double complex sample = buffer->format == ROOMTAIL_CI16 ? integers[n] + I * integers[n + 1]
                                                                : floats[n] + I * floats[n + 1];
        self->block[self->filled++] = isfinite(creal(sample) + cimag(sample)) ? sample : 0;
        if (self->filled == BLOCK) {
            add_block(self);
            self->filled = 0;
        }
    }
    return true;
}

static moments moments_of(reading way, int turns)
{
    moments self = {.turns = turns};
    roomtail_source *source = open_once(way);
    if (source)
        feed(source, way.length_s, add_samples, &self);
    roomtail_source_destroy(source);
    return self;
}

reading_branches reading_compare_branches(reading way)
{
    moments found = moments_of(way, 1);
    if (fmin(found.ii, found.qq) < MISSING_BRANCH * fmax(found.ii, found.qq))
        return BRANCH_IS_MISSING;
    return fabs(found.iq) > SAME_BRANCH * sqrt(found.ii * found.qq) ? BRANCHES_SAME
                                                                    : BRANCHES_DIFFER;
}

bool reading_takes_turns(reading way, int count)
{
    moments found = moments_of(way, count < MOST_ANTENNAS ? count : MOST_ANTENNAS);
    return found.differing > TURNS_DIFFER * found.common;
}
