#include "session/live_setup.h"

#include <math.h>
#include <string.h>

#include <roomtail/calibration.h>

const option centre_options[] = {
    {"center-freq", OPTION_AT(roomtail_usrp_settings, frequency_hz), "HZ",
     "Where to tune the radio (default: midway between the outer channels)", 10e6, 1e12},
    {0},
};

static void explain_silence(void *user, const roomtail_source_info *source,
                            const decode_tally *heard)
{
    (void)user, (void)source;
    if (heard->frames == 0 && !heard->radio_failed)
        say("check the antenna and the channel; `roomtail scan` lists the channels that carry "
            "frames");
}

/* Centres the stream on the channels, and makes it wide enough for them. */
static void cover(roomtail_usrp_settings *radio, const tuning *tuned)
{
    double low_hz = tuned->frequencies_hz[0], high_hz = tuned->frequencies_hz[tuned->count - 1];
    if (isnan(radio->frequency_hz))
        radio->frequency_hz = (low_hz + high_hz) / 2;
    radio->span_hz = ROOMTAIL_CHANNEL_WIDTH_HZ +
                     2 * fmax(high_hz - radio->frequency_hz, radio->frequency_hz - low_hz);
}

static void plan_turns(live_setup *self, session_options *options)
{
    if (!isnan(self->radio.frequency_hz))
        usage_error("--dwell tunes to each channel's own centre; leave out --center-freq");
    options->turns = (session_turns){.count = self->tuned.count, .dwell_s = self->dwell_s};
    for (int n = 0; n < self->tuned.count; n++)
        options->turns.frequencies_hz[n] = self->tuned.frequencies_hz[n];
    options->monitor.keeps_channels = self->radio.keeps_gains = true;
    self->tuned.count = 1;
}

void live_plan(live_setup *self, session_options *options)
{
    tuning_resolve(&self->tuned, self->calibrating ? 1 : ROOMTAIL_MAX_CHANNELS);
    if (self->tuned.count == 0)
        usage_error("%s needs --channel or --freq; `roomtail scan` lists the channels in use",
                    options->command);
    if (self->dwell_s > 0)
        plan_turns(self, options);
    cover(&self->radio, &self->tuned);
    if (self->radio.span_hz > ROOMTAIL_MAX_RATE_HZ)
        usage_error(
            "these channels span %g MHz, and one stream covers %g MHz at most; --dwell watches "
            "them in turn",
            self->radio.span_hz / 1e6, ROOMTAIL_MAX_RATE_HZ / 1e6);
    if (isnan(self->radio.gain_db) && !isnan(options->monitor.tracker.full_scale_dbm))
        usage_error(
            "--full-scale-dbm holds at one gain only; give the --gain that it was measured at");
}

/* By the names that the drivers give. */
static roomtail_radio_model model_of(const char *description)
{
    static const char *const names[] = {[ROOMTAIL_RADIO_B2XX] = "USRP B2",
                                        [ROOMTAIL_RADIO_BLADERF2] = "bladerf2",
                                        [ROOMTAIL_RADIO_PLUTO] = "PLUTO",
                                        [ROOMTAIL_RADIO_HACKRF] = "HackRF"};
    roomtail_radio_model model = ROOMTAIL_RADIO_HACKRF;
    while (names[model] && !strstr(description, names[model]))
        model--;
    return model;
}

/* The flags come first. A file that cannot be used costs the loss its precision, and no more. */
void live_recall_calibration(const live_setup *self, const roomtail_source_info *radio,
                             session_options *options)
{
    static roomtail_calibrations stored;
    roomtail_tracker_settings *judge = &options->monitor.tracker;
    roomtail_error error;
    if (!judge->radio_model)
        judge->radio_model = model_of(radio->description);
    if (!isnan(judge->noise_figure_db) || !isnan(judge->full_scale_dbm) || !isnan(judge->rssi_dbm))
        return;
    if (!roomtail_calibrations_load(&stored, &error))
        say("%s. The noise figure is assumed", error.message);
    const session_turns *turns = &options->turns;
    double low_hz = self->tuned.frequencies_hz[0];
    double high_hz = turns->count ? turns->frequencies_hz[turns->count - 1]
                                  : self->tuned.frequencies_hz[self->tuned.count - 1];
    roomtail_calibration low =
        roomtail_calibration_for(radio->description, self->radio.antenna, low_hz, radio->gain_db);
    roomtail_calibration high =
        roomtail_calibration_for(radio->description, self->radio.antenna, high_hz, radio->gain_db);
    const roomtail_calibration *found = roomtail_calibrations_find(&stored, &low);
    if (low.band != high.band && (found || roomtail_calibrations_find(&stored, &high)))
        say("a stored calibration holds in one band only, so the noise figure is assumed");
    if (!found || low.band != high.band)
        return;
    judge->noise_figure_db = found->noise_figure_db;
    judge->calibration_gain_db = found->gain_db;
    judge->calibration_error_db = fmax(roomtail_calibration_error_db(found, low_hz),
                                       roomtail_calibration_error_db(found, high_hz));
    say("using the calibration of %s: a noise figure of %.1f dB at a gain of %g dB", found->date,
        found->noise_figure_db, found->gain_db);
    if (fabs(found->gain_db - radio->gain_db) >= 1)
        say("at a gain of %g dB it is less sure; give --gain %g, or calibrate at this one",
            radio->gain_db, found->gain_db);
}

roomtail_source *live_open(live_setup *self, session_options *options, int *status)
{
    *status = EXIT_USAGE;
    roomtail_error error;
    roomtail_source *source = radio_open(&self->radio, &error);
    if (!source) {
        *status = exit_for(&error);
        return NULL;
    }
    options->explain_silence = explain_silence;
    const roomtail_source_info *info = roomtail_source_get_info(source);
    if (isnan(self->radio.gain_db))
        say("picked a gain of %g dB%s", info->gain_db,
            isnan(options->monitor.tracker.noise_figure_db)
                ? ""
                : "; --noise-figure must be the one at that gain");
    /* A gain that was picked may yet fall, and the noise figure then grows. */
    if (isnan(self->radio.gain_db) && !isnan(options->monitor.tracker.noise_figure_db))
        options->monitor.tracker.calibration_gain_db = info->gain_db;
    if (!self->calibrating)
        live_recall_calibration(self, info, options);
    if (tuning_place(&self->tuned, info->frequency_hz, info->rate_hz, &options->monitor))
        return source;
    roomtail_source_destroy(source);
    return NULL;
}
