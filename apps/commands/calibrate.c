/* roomtail calibrate: finds a radio's noise figure against a known level, and stores it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <roomtail/text.h>

#include "session/live_setup.h"
#include "session/output.h"
#include "session/reference_level.h"
#include "session/stored_calibrations.h"
#include "terminal/screen.h"

/* 150 beacons for the fading to average out; a cable has none. */
static const double LAPTOP_S = 15, GENERATOR_S = 3;

/* Below this, only the frames that fade upwards are found, and their mean reads high. */
static const double LEAST_SNR_DB = 15;

/* No radio that hears Wi-Fi is noisier. */
static const double MOST_FIGURE_DB = 60;

/* Under these, the measured SNR is not the radio's own. */
static const char *const spoilers[] = {"clipping", "no_idle_air", "interference"};

typedef struct {
    live_setup setup;
    session_options session;
    reference_level reference;
    bool list;
    int forget;

    roomtail_calibrations stored;
    roomtail_estimate strongest; /* an access point, if any was heard */
    roomtail_status status;
} calibrator;

#define AT(field) offsetof(calibrator, field)

static const option listening[] = {
    {"ssid", OPTION_TEXT, AT(session.ssid), "NAME", "The network that the laptop is on", 0, 0},
    {"transmitter", OPTION_TEXT, AT(session.transmitter), "ADDRESS",
     "Its access point (default: the strongest)", 0, 0},
    {"duration", OPTION_NUMBER, AT(session.duration_s), "SECONDS",
     "How long to listen (default 15, or 3 to a generator)", 1e-3, 3600},
    {0},
};

static const option keeping[] = {
    {"list", OPTION_FLAG, AT(list), NULL, "Show them; needs no radio", 0, 0},
    {"forget", OPTION_INTEGER, AT(forget), "N", "Remove the one with this number in that list", 1,
     ROOMTAIL_MAX_CALIBRATIONS},
    {0},
};

static calibrator only;

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    (void)context, (void)error;
    *state = &only;
    return ROOMTAIL_OK;
}

static bool is_stronger(const roomtail_estimate *next, const roomtail_estimate *than)
{
    bool beacons = next->network.standard != ROOMTAIL_STANDARD_UNKNOWN;
    if (!than->final || next->gain_db != than->gain_db) /* the gain that the run ends at counts */
        return true;
    if (beacons != (than->network.standard != ROOMTAIL_STANDARD_UNKNOWN))
        return beacons;
    return next->snr_db > than->snr_db;
}

static roomtail_result take(void *state, const roomtail_record *record,
                            const roomtail_message *message, roomtail_error *error)
{
    (void)message, (void)error;
    calibrator *self = state;
    const roomtail_estimate *next = record->estimate;
    if (next && next->final && isfinite(next->snr_db) && is_stronger(next, &self->strongest))
        self->strongest = *next;
    if (record->status)
        self->status = *record->status;
    return ROOMTAIL_OK;
}

static void show_progress(void *state, double share_done)
{
    (void)state;
    progress_line("listening", share_done);
}

static void end_progress(void *state)
{
    show_progress(state, NAN);
}

static const output listener = {
    .create = create, .record = take, .progress = show_progress, .destroy = end_progress};

static const char *find_spoiler(const roomtail_status *status)
{
    for (int n = 0; n < status->warning_count; n++)
        for (size_t k = 0; k < sizeof spoilers / sizeof spoilers[0]; k++)
            if (strcmp(status->warnings[n].code, spoilers[k]) == 0)
                return status->warnings[n].text;
    return NULL;
}

/* False, having said why what was heard gives no noise figure. */
static bool is_sound(const calibrator *self, double figure_db)
{
    const roomtail_estimate *heard = &self->strongest;
    const char *spoiler = find_spoiler(&self->status);
    if (spoiler)
        say("nothing is stored: %s", spoiler);
    else if (!heard->final)
        say("nothing is stored: no clean frame%s was heard",
            self->session.ssid || self->session.transmitter ? " of that network" : "");
    else if (heard->snr_db < LEAST_SNR_DB)
        say("nothing is stored: the SNR is %.0f dB, and a calibration needs %.0f. Try again with "
            "a stronger signal",
            heard->snr_db, LEAST_SNR_DB);
    else if (self->reference.way == BY_LAPTOP && heard->looks < heard->looks_needed)
        say("nothing is stored: %.0f of %.0f looks leave too much fading in the level. Keep moving "
            "the antenna, or listen for a longer --duration",
            floor(heard->looks), heard->looks_needed);
    else if (figure_db < 0 || figure_db > MOST_FIGURE_DB)
        say("nothing is stored: that level and an SNR of %.0f dB give a noise figure of %.0f dB, "
            "which no radio has. Check that the level is this transmitter's, on this channel",
            heard->snr_db, figure_db);
    else
        return true;
    return false;
}

static int measure(calibrator *self, roomtail_source *source, roomtail_calibration *entry)
{
    static const output *const only_listener[] = {&listener, NULL};
    bool laptop = self->reference.way == BY_LAPTOP;
    if (isinf(self->session.duration_s))
        self->session.duration_s = laptop ? LAPTOP_S : GENERATOR_S;
    self->session.outputs = only_listener;
    say("listening for %g s%s", self->session.duration_s,
        laptop ? ". Keep moving the antenna slowly, through the space where the laptop was" : "");
    int status = session_run(&self->session, source);
    if (status != EXIT_SUCCESS)
        return status;
    const roomtail_estimate *heard = &self->strongest;
    double level_dbm = self->reference.values[self->reference.way];
    entry->noise_figure_db = round(10 * roomtail_noise_figure_db(level_dbm, heard->snr_db)) / 10;
    entry->gain_db = round(100.0 * heard->gain_db) / 100;
    if (!is_sound(self, entry->noise_figure_db))
        return EXIT_FAILURE;
    char address[ROOMTAIL_ADDRESS_TEXT];
    printf("Heard %s at an SNR of %.1f dB, and took its level as %g dBm.\n",
           heard->has_transmitter ? roomtail_address_format(address, heard->transmitter)
                                  : "frames that name no sender",
           heard->snr_db, level_dbm);
    return EXIT_SUCCESS;
}

static void print_entry(const roomtail_calibration *entry)
{
    printf("%s: noise figure %.1f dB, to within %g, at %s GHz and a gain of %g dB (%s, %s)\n",
           entry->radio, entry->noise_figure_db, entry->error_db, roomtail_band_name(entry->band),
           entry->gain_db, entry->method, entry->date);
}

static int keep_house(calibrator *self)
{
    roomtail_calibrations *stored = &self->stored;
    roomtail_error error;
    if (self->forget > stored->count) {
        say("there is no calibration %d; --list shows %d", self->forget, stored->count);
        return EXIT_USAGE;
    }
    if (self->forget && !calibrations_forget(stored, self->forget - 1, &error))
        return exit_for(&error);
    for (int n = 0; n < stored->count; n++) {
        printf("%2d  ", n + 1);
        print_entry(&stored->entries[n]);
    }
    if (stored->count == 0)
        puts("No calibration is stored.");
    return EXIT_SUCCESS;
}

static bool settle(calibrator *self)
{
    tuning *tuned = &self->setup.tuned;
    if (!reference_settle(&self->reference, tuned->frequencies ? NULL : &tuned->channels,
                          &self->session.ssid))
        return false;
    if (self->reference.way == BY_NOISE_FIGURE && isnan(self->setup.radio.gain_db)) {
        say("a noise figure holds at one gain only; give the --gain that it was measured at");
        return false;
    }
    return tuning_resolve(tuned, 1) && session_apply_filters(&self->session);
}

static int calibrate(calibrator *self)
{
    int status = EXIT_USAGE;
    roomtail_source *source =
        settle(self) ? live_open(&self->setup, &self->session, &status) : NULL;
    if (!source)
        return status;
    const roomtail_source_info *info = roomtail_source_get_info(source);
    roomtail_calibration entry =
        roomtail_calibration_for(info->description, self->setup.radio.antenna,
                                 self->setup.tuned.frequencies_hz[0], info->gain_db);
    entry.noise_figure_db = self->reference.values[BY_NOISE_FIGURE];
    status = self->reference.way == BY_NOISE_FIGURE ? EXIT_SUCCESS : measure(self, source, &entry);
    roomtail_source_destroy(source);
    if (status != EXIT_SUCCESS)
        return status;

    struct tm today;
    entry.error_db = self->reference.error_db;
    snprintf(entry.method, sizeof entry.method, "%s", reference_name(self->reference.way));
    strftime(entry.date, sizeof entry.date, "%F", gmtime_r(&(time_t){time(NULL)}, &today));
    print_entry(&entry);
    roomtail_error error;
    if (!calibrations_store(&self->stored, &entry, &error))
        return exit_for(&error);
    say("stored in %s. `roomtail live` now uses it, and is surest with --gain %g",
        self->stored.path, entry.gain_db);
    return EXIT_SUCCESS;
}

static int run(const command *about, int argc, char **argv)
{
    calibrator *self = &only;
    self->setup.calibrating = true;
    roomtail_usrp_defaults(&self->setup.radio);
    session_defaults(&self->session);
    reference_defaults(&self->reference);
    self->session.command = about->name;
    const option_group groups[] = {
        {"What to calibrate against (default: it asks)", reference_options, &self->reference},
        {"Where to listen", tuning_options, &self->setup.tuned},
        {"Whom to listen to", listening, self},
        {"The radio", radio_options, &self->setup.radio},
        {"The stored calibrations", keeping, self},
        {0}};
    int status = options_parse(about, groups, argc, argv, 0, 0, NULL);
    if (status != OPTIONS_GO_ON)
        return status;
    roomtail_error error;
    if (!roomtail_calibrations_load(&self->stored, &error))
        return exit_for(&error);
    return self->list || self->forget ? keep_house(self) : calibrate(self);
}

const command command_calibrate = {
    .name = "calibrate",
    .summary = "Find the radio's noise figure once, so that its losses are sure",
    .details = "It is stored by radio, band and gain, and `live` then uses it unasked. Use the "
               "antenna and\nthe cable that you measure with.\n\n"
               "  roomtail calibrate\n"
               "  roomtail calibrate --channel 36 --ssid hall --rssi -58\n"
               "  roomtail calibrate --channel 36 --gain 45 --level-dbm -60\n"
               "  roomtail calibrate --list",
    .rank = 27,
    .run = run,
};
