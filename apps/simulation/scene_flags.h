/* The flags with which demo and simulate describe a room, a transmitter and a radio. */
#ifndef APPS_SIMULATION_SCENE_FLAGS_H
#define APPS_SIMULATION_SCENE_FLAGS_H

#include <roomtail/simulator.h>

#include "options.h"

typedef struct {
    roomtail_sim_settings sim; /* a command may change the defaults before parsing */
    const char *room, *early, *gap_us, *chain_levels, *shade, *overlay;
    const char *spur, *interferer, *ripple, *gain_step, *network;
    double tau_r_ns, rise_ns, direct_db, power_law, end_ns, sparse_ns;
    double step_m, cycle_s, idle_us; /* NaN unless given */
    bool no_direct;
    text_list echoes, traffic;
    int seed, bytes, frames_per_position, clients, neighbours;
} scene;

extern const option scene_room_options[], scene_walk_options[], scene_sender_options[],
    scene_listener_options[];

/* For a list of option groups. */
#define SCENE_GROUPS(self)                                           \
    {"The simulated room", scene_room_options, (self)},              \
        {"The simulated walk", scene_walk_options, (self)},          \
        {"The simulated transmitter", scene_sender_options, (self)}, \
    {                                                                \
        "The simulated receiver", scene_listener_options, (self)     \
    }

void scene_defaults(scene *self);

/* Completes `sim` from the flags. If one of them is wrong, the command ends. */
void scene_apply(scene *self);

/* Of its transmitter; with `swept`, of the room alone. The scene has been applied. */
roomtail_sim_truth scene_truth(const scene *self, bool swept);

/* What is true of the scene, as JSON to be freed by the caller; NULL if out of memory. With a path
 * loss, it is the room's alone, and has its I_diff. */
char *scene_truth_json(const scene *self, double path_loss_db);

typedef struct {
    int positions, points;
    double start_hz, stop_hz;
    double path_loss_db, noise_db;
} sweep_plan;

/* Writes the room as a network analyser would see it: a Touchstone file per position, in a new or
 * empty folder. Returns the exit status. */
int scene_write_sweeps(const scene *self, const sweep_plan *plan, const char *folder);

#endif
