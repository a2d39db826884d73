/* roomtail calibrate: finds a radio's noise figure against a known level, and stores it. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include <roomtail/calibration.h>

#include "files.h"
#include "phrases.h"
#include "screen.h"
#include "session/live_setup.h"
#include "session/output.h"

/* 150 beacons for the fading to average out; a cable has none. */
static const double LAPTOP_S = 15, GENERATOR_S = 3;

/* Below this, only the frames that fade upwards are found, and their mean reads high. */
static const double LEAST_SNR_DB = 15;

/* No radio that hears Wi-Fi is noisier. */
static const double MOST_FIGURE_DB = 60;

/* Under these, the measured SNR is not the radio's own. */
static const char *const spoilers[] = {"clipping", "no_idle_air", "interference"};

/* A judgement, for a bench generator's level and a cable's loss together. */
static const double GENERATOR_ERROR_DB = 1;

/* Finer than any radio's steps. */
static const double SAME_GAIN_DB = 0.05;

enum {
    LINE = 128,
};

/* What the radio is calibrated against. */
typedef enum {
    BY_LAPTOP,
    BY_GENERATOR,
    BY_NOISE_FIGURE,
    REFERENCE_WAYS,
} reference_way;

typedef struct {
    live_setup setup;
    session_options session;
    double values[REFERENCE_WAYS], error_db; /* from the flags, or NaN */
    reference_way way;
    bool list;
    int forget;

    roomtail_calibrations stored;
    roomtail_estimate strongest; /* an access point, if any was heard */
    roomtail_status status;
} calibrator;

#define AT(field) OPTION_AT(calibrator, field)

/* The first are in the order of the ways. */
static const option reference_options[] = {
    {"rssi", AT(values[BY_LAPTOP]), "DBM",
     "The network's level at this spot, as a laptop or phone shows it", -110, -1},
    {"level-dbm", AT(values[BY_GENERATOR]), "DBM",
     "The power of 20 MHz Wi-Fi frames that a generator feeds in by cable", -110, -1},
    {"noise-figure", AT(values[BY_NOISE_FIGURE]), "DB",
     "The radio's own at this --gain, with the antenna cable's loss", 0, 80},
    {"error", AT(error_db), "DB", "How far off that figure may be, each way (default: 4, 1 and 0)",
     0, 20},
    {0},
};

static const struct {
    const char *name, *choice, *steps, *question;
} ways[REFERENCE_WAYS] = {
    {"rssi", "A laptop or phone that is joined to the network (good to 4 dB)",
     "Hold it where the radio's antenna is, move it about, and take the mean of a few readings:\n"
     "  Linux    iw dev wlan0 link, under `signal`\n"
     "  macOS    Option-click the Wi-Fi icon, under RSSI\n"
     "  Windows  netsh wlan show interfaces: half its percentage, less 100\n"
     "It must be joined on this channel.",
     "Its level in dBm, such as -58"},
    {"generator", "A signal generator that plays Wi-Fi frames (good to 1 dB)",
     "Connect it in the antenna's place, at about -60 dBm. Have it play 20 MHz frames on this\n"
     "channel, with idle time between them.",
     "The frames' power at the end of the antenna's cable, in dBm"},
    {"noise_figure", "The radio's noise figure at this gain, from a measurement of your own",
     "Add the loss of the antenna's cable.", "The noise figure in dB"},
};

static const option listening[] = {
    {"ssid", AT(session.ssid), "NAME", "The network that the laptop is on"},
    {"transmitter", AT(session.transmitter), "ADDRESS",
     "Its access point (default: the strongest)"},
    {"duration", AT(session.duration_s), "SECONDS",
     "How long to listen (default 15, or 3 to a generator)", 1e-3, 3600},
    {0},
};

static const option keeping[] = {
    {"list", AT(list), NULL, "Show them; needs no radio"},
    {"forget", AT(forget), "N", "Remove the one with this number in that list", 1,
     ROOMTAIL_MAX_CALIBRATIONS},
    {0},
};

static calibrator only = {.values = {NAN, NAN, NAN}, .error_db = NAN};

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

static void take(void *state, const roomtail_record *record, const roomtail_message *message)
{
    (void)message;
    calibrator *self = state;
    const roomtail_estimate *next = record->estimate;
    if (next && next->final && isfinite(next->snr_db) && is_stronger(next, &self->strongest))
        self->strongest = *next;
    if (record->status)
        self->status = *record->status;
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
    else if (self->way == BY_LAPTOP && heard->looks < heard->looks_needed)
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
    bool laptop = self->way == BY_LAPTOP;
    if (isinf(self->session.duration_s))
        self->session.duration_s = laptop ? LAPTOP_S : GENERATOR_S;
    self->session.outputs = only_listener;
    say("listening for %g s%s", self->session.duration_s,
        laptop ? ". Keep moving the antenna slowly, through the space where the laptop was" : "");
    int status = session_run(&self->session, source);
    if (status != EXIT_SUCCESS)
        return status;
    const roomtail_estimate *heard = &self->strongest;
    double level_dbm = self->values[self->way];
    entry->noise_figure_db = round(10 * roomtail_noise_figure_db(level_dbm, heard->snr_db)) / 10;
    entry->gain_db = round(100.0 * heard->gain_db) / 100;
    if (!is_sound(self, entry->noise_figure_db))
        return EXIT_FAILURE;
    printf("Heard %s at an SNR of %.1f dB, and took its level as %g dBm.\n",
           heard->has_transmitter ? phrase_address(heard->transmitter).text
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

static bool save(const roomtail_calibrations *self, roomtail_error *error)
{
    json_t *entries = json_array();
    for (const roomtail_calibration *each = self->entries; each < self->entries + self->count;
         each++)
        json_array_append_new(
            entries, allocated(json_pack(
                         "{s:s, s:s, s:f, s:f, s:f, s:f, s:s, s:s}", "radio", each->radio, "band",
                         roomtail_band_name(each->band), "gain_db", each->gain_db, "frequency_hz",
                         each->frequency_hz, "noise_figure_db", each->noise_figure_db, "error_db",
                         each->error_db, "method", each->method, "date", each->date)));
    return file_save_json(
        self->path,
        json_pack("{s:i, s:o}", "version", ROOMTAIL_CALIBRATIONS_VERSION, "calibrations", entries),
        error);
}

/* Makes the folder, and holds it against another process's change. Returns its descriptor. */
static int lock_folder(const roomtail_calibrations *self, roomtail_error *error)
{
    char path[sizeof self->path];
    memcpy(path, self->path, sizeof path);
    if (!path[0]) {
        fail(error, ROOMTAIL_IO_ERROR, "calibrations need a folder; set HOME or XDG_DATA_HOME");
        return -1;
    }
    file_make_folders(path);
    *strrchr(path, '/') = '\0';
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        fail(error, ROOMTAIL_IO_ERROR, "cannot make the folder %s: %s", path, strerror(errno));
    else
        flock(folder, LOCK_EX);
    return folder;
}

static bool is_same_radio(const roomtail_calibration *a, const roomtail_calibration *b)
{
    return a->band == b->band && strcmp(a->radio, b->radio) == 0;
}

/* Loads the file anew, and removes what it has for this radio, band and gain. With `keep`, the
 * entry takes its place. */
static bool replace(roomtail_calibrations *self, roomtail_calibration entry, bool keep,
                    roomtail_error *error)
{
    int folder = roomtail_calibrations_load(self, error) ? lock_folder(self, error) : -1, kept = 0;
    bool good = folder >= 0 && roomtail_calibrations_load(self, error);
    for (int n = 0; good && n < self->count; n++)
        if (!is_same_radio(&self->entries[n], &entry) ||
            fabs(self->entries[n].gain_db - entry.gain_db) > SAME_GAIN_DB)
            self->entries[kept++] = self->entries[n];
    if (good && keep && kept == ROOMTAIL_MAX_CALIBRATIONS)
        good = fails(error, ROOMTAIL_IO_ERROR, "%s is full; --forget makes room", self->path);
    if (good && keep)
        self->entries[kept++] = entry;
    self->count = kept;
    good = good && save(self, error);
    if (folder >= 0)
        close(folder);
    return good;
}

static int keep_house(calibrator *self)
{
    roomtail_calibrations *stored = &self->stored;
    roomtail_error error;
    if (self->forget > stored->count)
        return misuse("there is no calibration %d; --list shows %d", self->forget, stored->count);
    if (self->forget && !replace(stored, stored->entries[self->forget - 1], false, &error))
        return exit_for(&error);
    for (int n = 0; n < stored->count; n++) {
        printf("%2d  ", n + 1);
        print_entry(&stored->entries[n]);
    }
    if (stored->count == 0)
        puts("No calibration is stored.");
    return EXIT_SUCCESS;
}

static char *ask(const char *question, char line[LINE])
{
    fprintf(stderr, "%s: ", question);
    if (!fgets(line, LINE, stdin)) {
        fputc('\n', stderr);
        usage_error("no answer came; without a terminal, give --channel and one of --rssi, "
                    "--level-dbm and --noise-figure");
    }
    line[strcspn(line, "\r\n")] = '\0';
    return line;
}

static double ask_number(const char *question, double low, double high, bool whole)
{
    char line[LINE];
    double value = NAN;
    while (!options_number(ask(question, line), &value) || value < low || value > high ||
           (whole && value != floor(value)))
        fprintf(stderr, "That must be a number from %g to %g.\n", low, high);
    return value;
}

/* Asks for the way, and for the channel and the network's name where no flag gave them. */
static void interview(calibrator *self)
{
    static char channel[LINE], ssid[LINE];
    tuning *tuned = &self->setup.tuned;
    fputs("The loss rests on the radio's noise figure. One calibration finds it, for one band and "
          "gain.\nWhat do you have?\n",
          stderr);
    for (int way = 0; way < REFERENCE_WAYS; way++)
        fprintf(stderr, "  %d  %s\n", way + 1, ways[way].choice);
    self->way = (reference_way)(ask_number("Your choice", 1, REFERENCE_WAYS, true) - 1);
    if (!tuned->frequencies && !tuned->channels)
        tuned->channels = ask("The channel, such as 36", channel);
    if (self->way == BY_LAPTOP && !self->session.ssid &&
        *ask("The network's name, or nothing for the strongest", ssid))
        self->session.ssid = ssid;
    const option *range = &reference_options[self->way];
    fprintf(stderr, "\n%s\n", ways[self->way].steps);
    self->values[self->way] = ask_number(ways[self->way].question, range->low, range->high, false);
}

static void settle(calibrator *self)
{
    int given = 0;
    for (reference_way way = 0; way < REFERENCE_WAYS; way++)
        if (!isnan(self->values[way]) && !given++)
            self->way = way;
    if (given > 1)
        usage_error("--rssi, --level-dbm and --noise-figure are three ways to calibrate; give one");
    if (!given)
        interview(self);
    const double usual_db[REFERENCE_WAYS] = {roomtail_rssi_error_db(), GENERATOR_ERROR_DB, 0};
    if (isnan(self->error_db))
        self->error_db = usual_db[self->way];
    if (self->way == BY_NOISE_FIGURE && isnan(self->setup.radio.gain_db))
        usage_error(
            "a noise figure holds at one gain only; give the --gain that it was measured at");
    session_apply_filters(&self->session);
    live_plan(&self->setup, &self->session);
}

static int calibrate(calibrator *self)
{
    int status = EXIT_USAGE;
    settle(self);
    roomtail_source *source = live_open(&self->setup, &self->session, &status);
    if (!source)
        return status;
    const roomtail_source_info *info = roomtail_source_get_info(source);
    roomtail_calibration entry =
        roomtail_calibration_for(info->description, self->setup.radio.antenna,
                                 self->setup.tuned.frequencies_hz[0], info->gain_db);
    entry.noise_figure_db = self->values[BY_NOISE_FIGURE];
    status = self->way == BY_NOISE_FIGURE ? EXIT_SUCCESS : measure(self, source, &entry);
    roomtail_source_destroy(source);
    if (status != EXIT_SUCCESS)
        return status;

    struct tm today;
    entry.error_db = self->error_db;
    snprintf(entry.method, sizeof entry.method, "%s", ways[self->way].name);
    strftime(entry.date, sizeof entry.date, "%F", gmtime_r(&(time_t){time(NULL)}, &today));
    print_entry(&entry);
    roomtail_error error;
    if (!replace(&self->stored, entry, true, &error))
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
    self->session.command = about->name;
    const option_group groups[] = {
        {"What to calibrate against (default: it asks)", reference_options, self},
        {"Where to listen", tuning_options, &self->setup.tuned},
        {"Whom to listen to", listening, self},
        {"The radio", radio_options, &self->setup.radio},
        {"The stored calibrations", keeping, self},
        {0}};
    options_parse(about, groups, argc, argv, 0, 0);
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
