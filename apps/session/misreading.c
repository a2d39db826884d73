#include "session/misreading.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/channel.h>

#include "command.h"

static const double READING_S = 0.11; /* a beacon interval, and a beacon */
static const double SHORTEST_FRAME_S = 24e-6;
static const double CHANNEL_STEP_HZ = 5e6;

/* The likelier mistakes are tried first, and a later one must do clearly better. */
static const double CLEARLY_BETTER = 2, CLEANER_DB = 3;

static const int LONGEST_SLIP = 8; /* bytes: a double, or a sample of two floats */

/* Noise peaks some 12 dB over its mean. */
static const double CALM_DB = 20;

/* Where vehicles use 802.11p. */
static const double ITS_FROM_HZ = 5.85e9, ITS_TO_HZ = 5.925e9;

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
    if (dirtier || (!cleaner && !(yield.score > CLEARLY_BETTER * self->best.score)))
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
