/* `demo --survey`: a simulated warehouse, whose echoes depend on where its plan is tapped. */
#include <errno.h>
#include <ftw.h>
#include <stdlib.h>
#include <unistd.h>

#include <roomtail/simulator.h>

#include "interrupt.h"
#include "report/assets.h"
#include "survey/survey_run.h"

#define TITLE "A simulated warehouse"

/* As assets/warehouse.png draws it. */
static const double WIDTH_M = 96, DEPTH_M = 60, ACCESS_POINT_AT[] = {0.45, 0.55};

/* The access point hangs this high, and gives this SNR right under it. In a hall the echoes fill
 * the space, so the level falls more slowly with distance than in the open. */
static const double HEIGHT_M = 8, NEAREST_SNR_DB = 52, PATH_EXPONENT = 1.2;

/* The radio, at the gain that it would pick. */
static const double NOISE_DBFS = -66, NOISE_FIGURE_DB = 8;

static const roomtail_network NETWORK = {.standard = ROOMTAIL_STANDARD_AX,
                                         .streams = 4,
                                         .top_mcs = 11,
                                         .short_guard = true,
                                         .width_mhz = 20,
                                         .tx_power_dbm = 20};

/* The first that holds a place is its room. */
static const struct {
    double left, top, right, bottom;
    double tau_r_ns, walls_db;
    bool in_sight;
    double echo_ns; /* from a large reflector, or 0 */
} zones[] = {
    {0, 0.70, 0.24, 1, 55, 14, false, 0},   /* offices */
    {0.74, 0, 1, 0.42, 330, 3, false, 0},   /* the cold store's steel walls */
    {0, 0, 0.70, 0.42, 140, 1, false, 0},   /* racks, whose goods absorb */
    {0.60, 0.78, 1, 1, 190, 0, true, 1150}, /* the docks' doors */
    {0, 0, 1, 1, 190, 0, true, 0},          /* the open floor */
};

static const struct {
    const char *name, *note;
    double x, y;
} round_of_spots[] = {
    {"Packing", "", 0.40, 0.68},
    {"Aisle 2", "", 0.185, 0.22},
    {"Aisle 6", "", 0.525, 0.28},
    {"Cold store", "Scanners drop out here, with a full signal.", 0.86, 0.22},
    {"Dock 3", "The doors were shut.", 0.80, 0.86},
    {"Office", "", 0.12, 0.88},
};

typedef struct {
    survey_flags flags;
    bool chosen;
    double speed;
    uint64_t walks;
} demo;

static const option options[] = {
    {"survey", OPTION_AT(demo, chosen), NULL, "Survey a simulated warehouse"},
    {"speed", OPTION_AT(demo, speed), "TIMES",
     "Of real time, for the spots that you tap; 0 runs as fast as it can (default 1)", 0, 1000},
    {0},
};

static const command about = {
    .name = "demo --survey",
    .operands = "[FOLDER]",
    .summary = "Survey a simulated warehouse; needs no radio",
    .details =
        "It walks six spots. Then, on a terminal or with --http, it serves the page, where you "
        "can\ntap for more. Without a FOLDER, the survey is not kept.\n\n"
        "  roomtail demo --survey\n"
        "  roomtail demo --survey --report warehouse.html",
};

static roomtail_source *open_air(void *user, const spot *where, double frequency_hz,
                                 roomtail_error *error)
{
    (void)frequency_hz;
    /* A spot that is not on the plan stands on the open floor. */
    bool placed = !isnan(where->at[0]);
    double x = placed ? where->at[0] : 0.6, y = placed ? where->at[1] : 0.6;
    int z = 0;
    while (x < zones[z].left || x > zones[z].right || y < zones[z].top || y > zones[z].bottom)
        z++;
    double distance_m = hypot(
        hypot(WIDTH_M * (x - ACCESS_POINT_AT[0]), DEPTH_M * (y - ACCESS_POINT_AT[1])), HEIGHT_M);

    roomtail_sim_settings sim;
    roomtail_sim_visit_defaults(&sim);
    sim.seed = ++((demo *)user)->walks;
    sim.duration_s = INFINITY;
    sim.noise_dbfs = NOISE_DBFS;
    roomtail_sim_transmitter *sender = &sim.transmitters[0];
    snprintf(sender->ssid, sizeof sender->ssid, "warehouse");
    sender->network = NETWORK;
    sender->snr_db =
        NEAREST_SNR_DB - 10 * PATH_EXPONENT * log10(distance_m / HEIGHT_M) - zones[z].walls_db;
    sender->room = (roomtail_room){.tau_r_ns = zones[z].tau_r_ns,
                                   .direct_db = zones[z].in_sight ? 0 : -INFINITY,
                                   .echo_count = zones[z].echo_ns > 0,
                                   .echoes = {{zones[z].echo_ns, -15}}};
    return roomtail_sim_create(&sim, error);
}

/* A folder that has a survey already keeps it as it is. */
static bool walk_the_round(visit *self, roomtail_error *error)
{
    const asset *plan = asset_find("warehouse.png");
    if (!self->site->is_new)
        return strcmp(self->site->index.title, TITLE) == 0 ||
               fails(error, ROOMTAIL_BAD_SETTING,
                     "%s holds another survey, which simulated spots would spoil",
                     self->site->folder);
    if (!survey_set_title(self->site, TITLE, error) ||
        !survey_set_plan(self->site, plan->data, plan->size, error))
        return false;
    for (size_t i = 0; i < sizeof round_of_spots / sizeof round_of_spots[0] && !interrupted();
         i++) {
        spot made = {.at = {round_of_spots[i].x, round_of_spots[i].y}};
        snprintf(made.name, sizeof made.name, "%s", round_of_spots[i].name);
        snprintf(made.note, sizeof made.note, "%s", round_of_spots[i].note);
        if (!survey_put(self->site, &made, error) ||
            !visit_ask_for_walk(self, made.id, NAN, false, error))
            return false;
        visit_walk(self);
        if (self->walk.failure[0])
            return fails(error, ROOMTAIL_IO_ERROR, "the walk ends there");
    }
    return true;
}

static bool run(demo *self, visit *tour, const char *folder, roomtail_error *error)
{
    const survey_flags *flags = &self->flags;
    bool watched = isatty(STDOUT_FILENO) && !tour->options.json && !flags->report && !flags->csv;
    interrupt_catch();
    if (!survey_open(tour->site, folder, true, error) ||
        !survey_check_results(flags, tour->site, error) || !walk_the_round(tour, error))
        return false;
    tour->options.speed = self->speed;
    if ((flags->http || watched) && !survey_serve(tour, flags, error))
        return false;
    return survey_give_results(flags, tour->site, &tour->options, error);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int warehouse_demo(int argc, char **argv)
{
    static demo self = {.speed = 1};
    static survey site;
    static visit tour = VISIT_INIT;
    tour.site = &site;
    tour.air = (air){open_air, roomtail_source_destroy, &self, NAN};
    session_defaults(&tour.options);
    visit_choose_outputs(&tour.options);
    tour.options.monitor.tracker.noise_figure_db = NOISE_FIGURE_DB;
    const option_group groups[] = {{"The demo", options, &self},
                                   {"The page", survey_page_options, &self.flags},
                                   {"The walk", survey_walk_options, &tour},
                                   {"Results", survey_result_options, &self.flags},
                                   {0}};
    bool kept = session_parse(&about, &tour.options, groups, argc, argv, 0, 1) == 1;

    roomtail_error error;
    char scratch[PATH_MAX];
    const char *temporary = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/roomtail-XXXXXX",
             temporary && *temporary ? temporary : "/tmp");
    if (!kept && !mkdtemp(scratch)) {
        say("cannot make %s: %s; name a FOLDER for the survey", scratch, strerror(errno));
        return EXIT_FAILURE;
    }
    int status =
        run(&self, &tour, kept ? argv[0] : scratch, &error) ? EXIT_SUCCESS : exit_for(&error);
    survey_close(&site);
    if (!kept)
        nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    return status;
}
