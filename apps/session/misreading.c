#include "session/misreading.h"

#include <complex.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/channel.h>

#include "command.h"
#include "interrupt.h"

static const double READING_S = 0.11; /* a beacon interval, and a beacon */
static const double SHORTEST_FRAME_S = 24e-6;
static const double CHANNEL_STEP_HZ = 5e6;

/* The likelier mistakes are tried first, and a later one must do clearly better. */
static const double CLEARLY_BETTER = 2, CLEANER_DB = 3, MOSTLY = 0.5;

static const int LONGEST_SLIP = 8; /* bytes: a double, or a sample of two floats */

/* Noise peaks some 12 dB over its mean. */
static const double CALM_DB = 20;

/* Where vehicles use 802.11p. */
static const double ITS_FROM_HZ = 5.85e9, ITS_TO_HZ = 5.925e9;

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
    /* Frames with a good FCS, which chance gives once in four billion. A spoilt preamble counts for
     * less. */
    double score;
    bool ample;                     /* so many that the rest was left unread */
    double first_s, snr_db, cfo_hz; /* of the first of them, from the start of the stretch */
    roomtail_status status;
} reading_yield;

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

static reading_yield reading_try(reading way)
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

typedef enum {
    BRANCHES_DIFFER,
    BRANCHES_SAME,    /* I and Q are one signal, but for a factor */
    BRANCH_IS_MISSING /* one of them does not vary */
} reading_branches;

static reading_branches reading_compare_branches(reading way)
{
    moments found = moments_of(way, 1);
    if (fmin(found.ii, found.qq) < MISSING_BRANCH * fmax(found.ii, found.qq))
        return BRANCH_IS_MISSING;
    return fabs(found.iq) > SAME_BRANCH * sqrt(found.ii * found.qq) ? BRANCHES_SAME
                                                                    : BRANCHES_DIFFER;
}

/* Whether the samples come from `count` antennas by turns, and not from one at that many times the
 * rate: both decode when every `count`-th sample is taken. */
static bool reading_takes_turns(reading way, int count)
{
    moments found = moments_of(way, count < MOST_ANTENNAS ? count : MOST_ANTENNAS);
    return found.differing > TURNS_DIFFER * found.common;
}

typedef struct {
    reading given;
    const roomtail_source_info *info;
    reading_yield best;
    bool by_snr; /* wrong bytes may decode as well as the right ones, as a coarse copy of them */
    char advice[512];
} search;

/* Keeps the advice if the reading is the best so far. */
__attribute__((format(printf, 3, 4))) static bool offer(search *self, reading way,
                                                        const char *format, ...)
{
    if (self->best.ample && !self->by_snr)
        return false;
    reading_yield yield = reading_try(way);
    bool cleaner = self->by_snr && yield.score >= floor(self->best.score) && yield.score > 0 &&
                   yield.snr_db > self->best.snr_db + CLEANER_DB;
    /* Floats read as integers are a squashed copy, in which clipping does not show. */
    bool dirtier = yield.status.frames_good_fcs <= self->best.status.frames_good_fcs &&
                   yield.snr_db < self->best.snr_db - CLEANER_DB;
    /* Integers read with the wrong sign keep little but that, and a frame may decode by luck. */
    bool limited = yield.status.clipped_share > self->best.status.clipped_share + MOSTLY;
    if (dirtier || limited || (!cleaner && !(yield.score > CLEARLY_BETTER * self->best.score)))
        return false;
    self->best = yield;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->advice, sizeof self->advice, format, arguments);
    va_end(arguments);
    return true;
}

static void try_swap(search *self)
{
    reading way = self->given;
    way.playback.swap_iq = !way.playback.swap_iq;
    offer(self, way, "with I and Q the other way round: %s --swap-iq",
          way.playback.swap_iq ? "add" : "leave out");
}

static void try_channels(search *self)
{
    reading way = self->given;
    double reach_hz = (self->info->rate_hz - ROOMTAIL_CHANNEL_WIDTH_HZ) / 2;
    for (roomtail_band band = 0; band < ROOMTAIL_BANDS; band++)
        for (int number = 1; number <= ROOMTAIL_LAST_CHANNEL; number++) {
            way.offset_hz = roomtail_channel_frequency_hz(band, number) - self->info->frequency_hz;
            if (fabs(way.offset_hz) <= reach_hz && way.offset_hz != self->given.offset_hz)
                offer(self, way, "on channel %d, %+g MHz from the centre: give %s--channel %d",
                      number, way.offset_hz / 1e6, band == ROOMTAIL_BAND_6G ? "--band 6 " : "",
                      number);
        }
    int steps = isnan(self->info->frequency_hz) ? (int)(reach_hz / CHANNEL_STEP_HZ) : 0;
    for (int step = -steps; step <= steps; step++)
        if ((way.offset_hz = step * CHANNEL_STEP_HZ) != 0)
            offer(self, way, "%+g MHz from the centre: give --center-freq, and --channel or --freq",
                  way.offset_hz / 1e6);
}

static void try_antennas(search *self)
{
    reading way = self->given;
    way.playback.channel = way.playback.channel < 0 ? 0 : way.playback.channel;
    for (int count = 2; count <= 4 && !self->best.ample; count++) {
        way.playback.channel_count = count;
        if (reading_try(way).score > 0 && reading_takes_turns(self->given, count))
            offer(self, way,
                  "when the samples are read as %d antennas, interleaved: give --input-channels "
                  "%d, and --input-channel to pick one",
                  count, count);
    }
}

/* A narrow channel is the same waveform, slower. The samples cannot tell it from a wrong rate. */
static void try_narrow_channels(search *self)
{
    reading way = self->given;
    bool vehicular =
        self->info->frequency_hz >= ITS_FROM_HZ && self->info->frequency_hz <= ITS_TO_HZ;
    for (int slower = 2; slower <= 4; slower *= 2) {
        double rate_mhz = (way.playback.rate_hz = slower * self->info->rate_hz) / 1e6;
        way.offset_hz = slower * self->given.offset_hz;
        if (vehicular)
            offer(self, way,
                  "at 1/%d of Wi-Fi's speed, in the vehicles' band: this is a %d MHz channel of "
                  "802.11p, which roomtail does not measure",
                  slower, 20 / slower);
        else
            offer(self, way,
                  "at %d times the stated rate. If the radio ran at %g MS/s, give --rate %gM. If "
                  "not, this is a %d MHz channel, as of 802.11p, which roomtail does not measure",
                  slower, rate_mhz, rate_mhz, 20 / slower);
    }
}

static void try_rates(search *self)
{
    static const double rates_mhz[] = {20, 25, 30, 30.72, 40, 50, 56, 61.44, 80, 100};
    reading way = self->given;
    for (size_t i = 0; i < sizeof rates_mhz / sizeof *rates_mhz; i++)
        if ((way.playback.rate_hz = 1e6 * rates_mhz[i]) != self->info->rate_hz)
            offer(self, way, "at a sample rate of %g MS/s: give --rate %gM", rates_mhz[i],
                  rates_mhz[i]);
}

static void try_formats(search *self)
{
    static const char *const formats[][2] = {
        {"cf32", "32-bit floats"},
        {"cf64", "64-bit floats"},
        {"ci16", "signed 16-bit integers"},
        {"ci8", "signed bytes"},
        {"cu8", "unsigned bytes"},
        {"ci32", "signed 32-bit integers"},
        {"cu16", "unsigned 16-bit integers"},
        {"cf32_be", "big-endian floats"},
        {"ci16_be", "big-endian 16-bit integers"},
    };
    reading way = self->given;
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        way.playback.format = formats[i][0];
        offer(self, way, "when the samples are read as %s: give --format %s", formats[i][1],
              formats[i][0]);
    }
}

/* Returns the bytes to skip that did best, or 0. */
static int try_slips(search *self)
{
    reading way = self->given;
    /* A frame at the receiver's limit may decode from a later start, which is luck and no cure. */
    for (int samples = 1; samples <= LONGEST_SLIP / 2; samples++) {
        way.playback.start_s += 1 / self->info->rate_hz;
        reading_yield later = reading_try(way);
        self->best = later.score > self->best.score && !self->advice[0] ? later : self->best;
    }
    way = self->given;
    int found = 0;
    for (int bytes = 1; bytes <= LONGEST_SLIP; bytes++) {
        way.playback.skip_bytes = self->given.playback.skip_bytes + bytes;
        if (offer(self, way,
                  "when the samples start %d byte%s later, as after a header or a lost byte: give "
                  "--skip-bytes %d",
                  bytes, bytes == 1 ? "" : "s", way.playback.skip_bytes))
            found = way.playback.skip_bytes;
    }
    return found;
}

static bool explain_from_start(search self, const decode_tally *heard)
{
    self.best = reading_try(self.given);
    if (self.best.ample) /* then --duration ended the run too soon, or the trouble comes later */
        return false;
    /* A real signal decodes now and then by luck, under readings that are no cure. But the halves
     * of wider words may look like one. */
    reading_branches branches = reading_compare_branches(self.given);
    if (branches == BRANCH_IS_MISSING && heard->too_quiet) /* rounding may have left only one */
        branches = BRANCHES_DIFFER;
    if (branches == BRANCHES_DIFFER) {
        try_swap(&self);
        try_channels(&self);
        try_antennas(&self);
        try_narrow_channels(&self);
        try_rates(&self);
    }
    self.by_snr = true;
    if (branches != BRANCHES_SAME)
        try_formats(&self);
    if (branches == BRANCHES_DIFFER)
        try_slips(&self);
    if (self.advice[0])
        say("%sframes decode %s", heard->good_fcs ? "these results are of a misreading: more " : "",
            self.advice);
    else if (branches != BRANCHES_DIFFER)
        say("%s, so the samples are real and not complex, and the channel's two halves lie on each "
            "other. No flag can undo that: record both I and Q, and not audio",
            branches == BRANCHES_SAME ? "I and Q are copies of one signal"
                                      : "one of I and Q holds nothing");
    return self.advice[0] || branches != BRANCHES_DIFFER;
}

static bool is_calm(const roomtail_status *status, double noise)
{
    return status->peak_dbfs < 10 * log10(noise) + CALM_DB || status->samples == 0;
}

/* From well inside the pause, since the byte may have gone at any time before the next frame. */
static bool explain_pause(search self, const decode_tally *heard)
{
    const double lead_s = 1e-4; /* for the noise before a frame */
    double from_s = self.given.playback.start_s + heard->pause.from_s;
    double lead_in_s = fmin(heard->pause.length_s / 2, READING_S), start_s = from_s + lead_in_s;
    self.given.playback.start_s = start_s;
    self.given.length_s = fmin(heard->pause.length_s - lead_in_s, READING_S);
    self.best = reading_try(self.given);
    if (is_calm(&self.best.status, heard->pause.noise))
        return false;
    reading way = self.given;
    self.by_snr = true;
    if (!(way.playback.skip_bytes = try_slips(&self)))
        return false;
    way.playback.start_s = from_s;
    way.length_s += lead_in_s;
    reading_yield earlier = reading_try(way);
    if (earlier.score > 0)
        start_s = fmin(start_s, from_s + fmax(earlier.first_s - lead_s, 0));
    say("after %.6f s the samples slip out of step, as when a byte is lost on the way to the disk, "
        "so the results leave out the %.3g s that follow. To measure those, give --start %.6f "
        "--skip-bytes %d",
        heard->pause.from_s, heard->pause.length_s, start_s, way.playback.skip_bytes);
    return true;
}

bool explain_misreading(reading given, const roomtail_source_info *info, const decode_tally *heard)
{
    struct stat file;
    if (strcmp(given.path, "-") == 0 || (stat(given.path, &file) == 0 && !S_ISREG(file.st_mode)))
        return false;
    if (heard->end_s < SHORTEST_FRAME_S)
        return false;
    search self = {.given = given, .info = info};
    self.given.length_s = READING_S;
    return (decode_tally_is_poor(heard) && explain_from_start(self, heard)) ||
           (decode_tally_broke_off(heard) && explain_pause(self, heard));
}
