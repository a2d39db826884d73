/* roomtail survey: a site's spots in one folder, measured from a page or added from recordings. */
#include <stdlib.h>

#include "interrupt.h"
#include "session/live_setup.h"
#include "session/replay_run.h"
#include "survey/survey_run.h"

typedef struct {
    const char *plan, *title;
    const char *add, *name, *at, *note;
    survey_flags flags;
    replay recording; /* its session's options serve the radio too */
    live_setup live;
    roomtail_source *radio;
    survey site;
    visit tour;
} surveying;

#define AT(field) OPTION_AT(surveying, field)

static const option site_options[] = {
    {"plan", AT(plan), "IMAGE", "Keep this floor plan: PNG or JPEG, up to 20 MB"},
    {"title", AT(title), "TEXT", "Keep this name for the site (default: the folder's)"},
    {0},
};

static const option adding_options[] = {
    {"add", AT(add), "RECORDING", "Measure a spot from any file that `replay` opens"},
    {"spot", AT(name), "NAME",
     "Its name. A spot of that name gets this measurement in place of its last"},
    {"at", AT(at), "X,Y", "Its place, as shares of the plan's width and height from the top left"},
    {"note", AT(note), "TEXT", "A remark on it"},
    {0},
};

/* A radio is asked for by its channel, or by any flag that only a radio has. */
static bool wants_radio(const surveying *self)
{
    const tuning *tuned = &self->live.tuned;
    const roomtail_usrp_settings *radio = &self->live.radio;
    return radio->args || radio->antenna || !isnan(radio->gain_db) ||
           (!self->add && (tuned->channels || tuned->frequencies || tuned->band));
}

static void check_flags(const surveying *self)
{
    if (!self->add && (self->name || self->at || self->note))
        usage_error("--spot, --at and --note go with --add RECORDING");
    if (self->add && !self->name)
        usage_error("--add needs --spot NAME");
    if (self->add && wants_radio(self))
        usage_error("--add reads a file, and takes no flags of a radio");
    if (!self->add && !isnan(self->recording.session.monitor.tracker.rssi_dbm))
        usage_error("--rssi holds at one spot only, so it goes with --add. For a whole survey, "
                    "calibrate the radio");
    if (!self->add && self->recording.session.monitor.tracker.fixed)
        usage_error("a spot is measured by moving the antenna; for --fixed, use `roomtail live`");
    if (self->recording.session.frames)
        usage_error("a survey gives no --frames; replay a spot's recording for them");
    if (self->recording.session.given && !self->add && !wants_radio(self))
        usage_error(
            "the flags for measuring and calibration do not change spots that are measured. "
            "Give them with --add and each spot's recording");
}

static bool describe_spot(const surveying *self, spot *made, roomtail_error *error)
{
    char name[SPOT_NAME_SIZE];
    if (!spot_copy_text(name, sizeof name, self->name, false, "a spot's name", error))
        return false;
    if (!name[0])
        return fails(error, ROOMTAIL_BAD_SETTING, "a spot needs a name");
    const spot *old = survey_spot_named(&self->site, name);
    spot_init(made);
    if (old)
        *made = *old;
    memcpy(made->name, name, sizeof name);
    double x = NAN, y = NAN;
    bool is_pair = self->at && options_numbers(self->at, ",", (double *[]){&x, &y, NULL});
    if (self->at && !spot_place(made, is_pair ? x : NAN, y, error))
        return false;
    return !self->note ||
           spot_copy_text(made->note, sizeof made->note, self->note, true, "a note", error);
}

static int add_spot(surveying *self, spot *made)
{
    replay *recording = &self->recording;
    recording->tuning = self->live.tuned;
    /* The radio's flags of these names were found first. */
    recording->playback.rate_hz = self->live.radio.rate_hz;
    recording->playback.frequency_hz = self->live.radio.frequency_hz;

    take measured;
    roomtail_error error;
    int number = survey_next_take(&self->site);
    visit_prepare_take(&self->tour, number, &measured);
    int status = replay_run(recording, self->add);
    if (status == EXIT_SUCCESS && (interrupted() || measured.summary->status_count == 0)) {
        say("%s was not measured to its end, so no spot was added", self->add);
        status = EXIT_FAILURE;
    }
    if (status == EXIT_SUCCESS &&
        !survey_put_take(&self->site, made, number, &measured, false, &error))
        status = exit_for(&error);
    if (status != EXIT_SUCCESS)
        survey_drop_take(&self->site, number);
    else if (made->earlier_take)
        say("%s was there already; its earlier measurement stays in the folder", made->name);
    take_clear(&measured);
    return status;
}

/* Tuning drops what the radio heard on the way here, and picks the gain for this spot. */
static roomtail_source *open_air(void *user, const spot *where, double frequency_hz,
                                 roomtail_error *error)
{
    (void)where;
    surveying *self = user;
    double centre_hz = isnan(frequency_hz) ? self->live.radio.frequency_hz : frequency_hz;
    if (roomtail_usrp_tune(self->radio, centre_hz, error) != ROOMTAIL_OK)
        return NULL;
    const roomtail_tracker_settings *given = &self->recording.session.monitor.tracker;
    if (isnan(given->noise_figure_db)) {
        /* Which stored calibration is the surest, and how sure, goes by the channel and the gain.
         */
        live_setup here = self->live;
        if (!isnan(frequency_hz))
            here.tuned.frequencies_hz[0] = frequency_hz;
        self->tour.options.monitor.tracker = *given;
        live_recall_calibration(&here, roomtail_source_get_info(self->radio), &self->tour.options);
    }
    return self->radio;
}

static int open_radio(surveying *self)
{
    int status = EXIT_SUCCESS;
    session_options *options = &self->tour.options;
    if (!(self->radio = live_open(&self->live, options, &status)))
        return status;
    bool centred = options->monitor.channel_count == 1 && options->monitor.offsets_hz[0] == 0;
    self->tour.air = (air){open_air, NULL, self, centred ? self->live.radio.frequency_hz : NAN};
    return EXIT_SUCCESS;
}

static bool keep_site(surveying *self, const void *image, size_t size, roomtail_error *error)
{
    if (image && self->site.index.plan[0] && self->site.index.count > 0)
        say("the markers keep their shares of the plan's width and height; if the new plan has "
            "another shape, move them on the page");
    return (!self->title || survey_set_title(&self->site, self->title, error)) &&
           (!image || survey_set_plan(&self->site, image, size, error));
}

/* All that can be refused is, before anything changes. */
static int carry_out(surveying *self, const char *folder)
{
    roomtail_error error;
    spot made;
    size_t size = 0;
    void *image = NULL;
    bool serving = self->flags.http || wants_radio(self);
    bool writing = serving || self->add || self->plan || self->title;
    if (!survey_open(&self->site, folder, writing, &error) ||
        !survey_check_results(&self->flags, &self->site, &error) ||
        (self->add && !describe_spot(self, &made, &error)) ||
        (self->plan && !(image = survey_read_image(self->plan, &size, &error))))
        return exit_for(&error);
    int status = self->add           ? add_spot(self, &made)
                 : wants_radio(self) ? open_radio(self)
                                     : EXIT_SUCCESS;
    if (status == EXIT_SUCCESS && !keep_site(self, image, size, &error))
        status = exit_for(&error);
    free(image);
    if (status != EXIT_SUCCESS)
        return status;
    if ((serving && !survey_serve(&self->tour, &self->flags, &error)) ||
        !survey_give_results(&self->flags, &self->site, &self->tour.options, &error))
        return exit_for(&error);
    return EXIT_SUCCESS;
}

static int run(const command *about, int argc, char **argv)
{
    static surveying self = {.tour = VISIT_INIT};
    self.tour.site = &self.site;
    self.tour.air.frequency_hz = NAN;
    roomtail_playback_defaults(&self.recording.playback);
    roomtail_usrp_defaults(&self.live.radio);
    session_defaults(&self.recording.session);
    visit_choose_outputs(&self.recording.session);
    const option_group groups[] = {{"The site", site_options, &self},
                                   {"Results", survey_result_options, &self.flags},
                                   {"The page", survey_page_options, &self.flags},
                                   {"The walk", survey_walk_options, &self.tour},
                                   {"What to measure", tuning_options, &self.live.tuned},
                                   {"The radio", radio_options, &self.live.radio},
                                   {"Off-centre channels", centre_options, &self.live.radio},
                                   {"A spot from a recording", adding_options, &self},
                                   {"That recording", recording_options, &self.recording},
                                   {0}};
    session_parse(about, &self.recording.session, groups, argc, argv, 1, 1);
    check_flags(&self);
    self.tour.options = self.recording.session;
    if (wants_radio(&self))
        live_plan(&self.live, &self.tour.options);
    else
        tuning_resolve(&self.live.tuned, ROOMTAIL_MAX_CHANNELS);
    int status = carry_out(&self, argv[0]);
    roomtail_source_destroy(self.radio);
    survey_close(&self.site);
    return status;
}

const command command_survey = {
    .name = "survey",
    .operands = "FOLDER",
    .summary = "Measure a site spot by spot from a tablet, and hand over one report",
    .details =
        "With a radio it serves a page, on which you tap a floor plan and walk. With no radio and\n"
        "no --http, it lists the spots. `roomtail demo --survey` shows it in a simulated "
        "warehouse.\n\n"
        "  roomtail survey depot --channel 36 --plan depot.png --http 0.0.0.0:8571\n"
        "  roomtail survey depot --add dock.sigmf-meta --spot \"Dock 3\" --at 0.2,0.5\n"
        "  roomtail survey depot --report depot.html --csv depot.csv",
    .rank = 15,
    .run = run,
};
