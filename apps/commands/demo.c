/* roomtail demo: the simulator through the live pipeline, with the truth beside the result. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "session/session.h"
#include "simulation/scene_flags.h"
#include "survey/survey_run.h"
#include "terminal/board.h"

/* A brisk walk in sight of four antennas, which send ten times as many beacons as is usual. With
 * this noise figure, the default SNR of 50 dB puts F_delay where the paper found it in room A. */
#define WALK_S 8
#define BEACON_S 0.01
#define STEP_M 0.12 /* in each usual beacon interval */
#define CHAINS 4
#define NOISE_FIGURE_DB 15

#define LONGEST_SHADED_S 3600       /* over which the truth counts shaded frames */
#define THERMAL_NOISE_DBM (-100.96) /* k T in 20 MHz */

static const option pace_options[] = {
    {"speed", OPTION_AT(session_options, speed), "TIMES",
     "Of real time; 0 runs as fast as it can (default 1)", 0, 1000},
    {0},
};

/* The walk lasts as long as the session. */
static view_truth truth_of(scene stage, const session_options *options)
{
    const roomtail_tracker_settings *judge = &options->monitor.tracker;
    const roomtail_sim_settings *sim = &stage.sim;
    stage.sim.duration_s = fmin(options->duration_s, LONGEST_SHADED_S);
    roomtail_sim_truth figures = scene_truth(&stage, false);
    double radio_db = isnan(judge->full_scale_dbm)
                          ? judge->noise_figure_db
                          : judge->full_scale_dbm + sim->noise_dbfs - THERMAL_NOISE_DBM;
    view_truth truth = {.tau_r_ns = sim->transmitters[0].room.tau_r_ns};
    for (int n = 0; n < ROOMTAIL_GUARDS; n++) {
        truth.sir_db[n] = figures.sir_db[n];
        double f_delay = pow(10, (radio_db + figures.snr_db - truth.sir_db[n]) / 10);
        truth.l_delay_db[n] =
            10 * log10(roomtail_loss_factor(f_delay, pow(10, judge->device_noise_figure_db / 10)));
    }
    return truth;
}

/* A sensor on the wall of the same room, where no flag says otherwise. */
static void stand_still(scene *room)
{
    if (isnan(room->step_m) && !room->frames_per_position)
        room->step_m = 0;
    if (!room->clients && !room->neighbours) {
        room->clients = ROOMTAIL_SIM_TRANSMITTERS - 2;
        room->neighbours = 1;
    }
    room->sim.cycle_s = 0;
}

static int run(const command *self, int argc, char **argv)
{
    if (options_have(argc, argv, "--survey"))
        return warehouse_demo(argc, argv);
    static scene stage;
    scene_defaults(&stage);
    stage.network = "ac/80/2ss";
    stage.sim.duration_s = INFINITY; /* the session's --duration ends it */
    stage.sim.cycle_s = BEACON_S;
    stage.idle_us = 0;
    stage.sim.transmitters[0].chains = CHAINS;
    stage.sim.transmitters[0].walk = (roomtail_sim_walk){.enabled = true, .step_m = STEP_M};

    session_options options;
    session_defaults(&options);
    options.duration_s = WALK_S;
    options.speed = 1;
    options.publish_by_default = true;
    options.monitor.tracker.noise_figure_db = NOISE_FIGURE_DB;
    const option_group groups[] = {{"Pace", pace_options, &options}, SCENE_GROUPS(&stage), {0}};
    session_parse(self, &options, groups, argc, argv, 0, 0);
    if (options.monitor.tracker.fixed)
        stand_still(&stage);
    scene_apply(&stage);

    roomtail_error error;
    roomtail_source *source = roomtail_sim_create(&stage.sim, &error);
    if (!source)
        return exit_for(&error);
    const view_truth truth = truth_of(stage, &options);
    options.truth = &truth;
    int status = session_run(&options, source);
    roomtail_source_destroy(source);
    if (status == EXIT_SUCCESS && options.json)
        say("the simulated room's true tau_r is %.0f ns, and its true L_delay %.1f dB at the "
            "400 ns guard and %.1f dB at 800 ns",
            truth.tau_r_ns, truth.l_delay_db[0], truth.l_delay_db[1]);
    return status;
}

const command command_demo = {
    .name = "demo",
    .summary = "Measure a simulated walk through the paper's room A; needs no radio",
    .details =
        "The samples go through the same receiver, tracker and outputs as a radio's, and the\n"
        "room's true figures are shown beside the measured ones. The access point has four\n"
        "antennas and is in sight, the walk lasts 8 s, and the radio's noise figure is 15 dB. The "
        "beacons are those of an 802.11ac network. With --fixed nothing moves, and six clients and "
        "a "
        "neighbour are heard too.\n\n"
        "  roomtail demo\n"
        "  roomtail demo --room b\n"
        "  roomtail demo --fixed --http 8571\n"
        "  roomtail demo --network ax/80 --traffic beacon --traffic he/80/mcs9/ba\n"
        "  roomtail demo --survey    (a whole warehouse; add --help for its options)\n"
        "  roomtail demo --tau-r 70 --echo 1100:-18 --chains 2",
    .rank = 0,
    .run = run,
};
