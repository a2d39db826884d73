#include "session/no_frames.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include <roomtail/channel.h>

#include "command.h"
#include "interrupt.h"

static const double TRIAL_S = 0.11; /* a beacon interval, and a beacon */
static const double CHANNEL_STEP_HZ = 5e6;

typedef struct {
    const char *path;
    roomtail_playback_settings playback;
    double offset_hz;
} trial;

static void on_frame(const roomtail_frame *frame, void *user)
{
    *(bool *)user |= frame->fcs == ROOMTAIL_FCS_GOOD;
}

/* One good FCS is proof: chance gives it once in four billion frames. */
static bool decodes(trial attempt)
{
    bool good = false;
    roomtail_source *source =
        interrupted() ? NULL : roomtail_playback_create(attempt.path, &attempt.playback, NULL);
    if (!source)
        return false;
    const roomtail_source_info *info = roomtail_source_get_info(source);
    roomtail_receiver_settings settings;
    roomtail_receiver_defaults(&settings);
    settings.rate_hz = info->rate_hz;
    settings.offset_hz = attempt.offset_hz;
    settings.unscaled = info->unscaled;
    roomtail_receiver *receiver = roomtail_receiver_create(&settings, on_frame, &good, NULL);
    roomtail_buffer buffer;
    double left = TRIAL_S * info->rate_hz;
    while (receiver && !good && left > 0 &&
           roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        roomtail_receiver_execute(receiver, &buffer);
        left -= (double)buffer.count;
    }
    if (receiver)
        roomtail_receiver_flush(receiver);
    roomtail_receiver_destroy(receiver);
    roomtail_source_destroy(source);
    return good;
}

static bool try_swap(trial attempt)
{
    attempt.playback.swap_iq = !attempt.playback.swap_iq;
    bool good = decodes(attempt);
    if (good)
        say("frames decode with I and Q the other way round: %s --swap-iq",
            attempt.playback.swap_iq ? "add" : "leave out");
    return good;
}

static bool try_formats(trial attempt)
{
    /* Wide before narrow, and signed before unsigned: the wrong one of a pair may decode too, as a
     * coarse copy of the right one. */
    static const char *const formats[] = {"cf32", "cf64", "ci16",    "ci8",    "cu8",
                                          "ci32", "cu16", "cf32_be", "ci16_be"};
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        attempt.playback.format = formats[i];
        if (decodes(attempt)) {
            say("frames decode when the samples are read as %s: give --format %s", formats[i],
                formats[i]);
            return true;
        }
    }
    return false;
}

static bool try_rates(trial attempt)
{
    static const double rates_hz[] = {20e6, 25e6, 30e6,    30.72e6, 40e6,
                                      50e6, 56e6, 61.44e6, 80e6,    100e6};
    for (size_t i = 0; i < sizeof rates_hz / sizeof *rates_hz; i++) {
        attempt.playback.rate_hz = rates_hz[i];
        if (decodes(attempt)) {
            say("frames decode at a sample rate of %g MS/s: give --rate %gM", rates_hz[i] / 1e6,
                rates_hz[i] / 1e6);
            return true;
        }
    }
    return false;
}

static bool try_offset(trial attempt, double offset_hz, const roomtail_source_info *info)
{
    attempt.offset_hz = offset_hz;
    return fabs(offset_hz) <= (info->rate_hz - ROOMTAIL_CHANNEL_WIDTH_HZ) / 2 && decodes(attempt);
}

static bool try_channels(trial attempt, const roomtail_source_info *info)
{
    for (roomtail_band band = 0; band < ROOMTAIL_BANDS; band++)
        for (int number = 1; number <= ROOMTAIL_LAST_CHANNEL; number++) {
            double offset_hz = roomtail_channel_frequency_hz(band, number) - info->frequency_hz;
            if (try_offset(attempt, offset_hz, info)) {
                say("frames decode on channel %d, %+g MHz from the centre: give %s--channel %d",
                    number, offset_hz / 1e6, band == ROOMTAIL_BAND_6G ? "--band 6 " : "", number);
                return true;
            }
        }
    int steps = isnan(info->frequency_hz) ? (int)(info->rate_hz / 2 / CHANNEL_STEP_HZ) : 0;
    for (int step = -steps; step <= steps; step++)
        if (step != 0 && try_offset(attempt, step * CHANNEL_STEP_HZ, info)) {
            say("frames decode %+g MHz from the centre: give --center-freq, and --channel or "
                "--freq",
                step * CHANNEL_STEP_HZ / 1e6);
            return true;
        }
    return false;
}

bool advise(const char *path, const roomtail_playback_settings *settings,
            const roomtail_source_info *info, double offset_hz)
{
    struct stat file;
    if (strcmp(path, "-") == 0 || (stat(path, &file) == 0 && !S_ISREG(file.st_mode)))
        return false;
    trial as_given = {path, *settings, offset_hz};
    as_given.playback.loop = as_given.playback.follow = false;
    if (decodes(as_given)) /* then --duration ended the run too soon */
        return false;
    return try_swap(as_given) || try_channels(as_given, info) || try_formats(as_given) ||
           try_rates(as_given);
}
