/* A simulated room: its power delay profile, what that costs a link, and channels drawn from it. */
#ifndef ROOMTAIL_ROOM_H
#define ROOMTAIL_ROOM_H

#include <roomtail/error.h>
#include <roomtail/theory.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_ROOM_ECHOES 8
#define ROOMTAIL_ROOM_MAX_TAU_R_NS 1000
#define ROOMTAIL_ROOM_MAX_ECHO_NS 10000

/* Levels are in dB over the tail's power; only their differences matter, since the whole profile
 * is scaled to a power of 1. Delay 0 is the first arrival. All zeros is a cable, and a room with
 * only tau_r_ns set has a direct path as strong as its tail. */
typedef struct {
    double tau_r_ns;  /* decay time of the diffuse tail; 0 for none */
    double direct_db; /* -INFINITY for no line of sight */
    double rise_ns;   /* over which the tail builds up, under its decay time; 0 for at once */
    double early_ns;  /* decay time of a second, faster diffuse cluster; 0 for none */
    double early_db;
    int echo_count;
    struct {
        double delay_ns, level_db;
    } echoes[ROOMTAIL_ROOM_ECHOES];

    /* Tails that are not exponential. Each starts to fall as tau_r_ns says; 0 leaves it so. */
    double power_law; /* n, from 1.5 up: it falls as (1 + t / (n tau_r))^-n, until 10 us */
    double end_ns;    /* nothing of it arrives later */
    double sparse_ns; /* it is made of single rays, on average this far apart */
    uint64_t reserved[5];
} roomtail_room;

/* "a" and "b" are the paper's rooms; "hall" is room A with the reflections of a floor and two
 * walls; "lab" has a tail that flattens as a real laboratory's does; "cable" has no echoes. False
 * for any other name. */
ROOMTAIL_API bool roomtail_room_preset(roomtail_room *room, const char *name);

ROOMTAIL_API roomtail_result roomtail_room_check(const roomtail_room *room, roomtail_error *error);

/* The true signal over multipath noise; INFINITY if nothing arrives after the guard. For a sparse
 * tail it is that of the mean over all draws. */
ROOMTAIL_API double roomtail_room_sir_db(const roomtail_room *room, const roomtail_ofdm *ofdm);

/* The true I_diff of the tail, where the whole room has this (linear) path gain. */
ROOMTAIL_API double roomtail_room_i_diff_hz(const roomtail_room *room, double path_gain);

/* The paths between two antennas in a room, with a mean power of 1. */
typedef struct roomtail_channel roomtail_channel;

/* Starts at a random position. The room is copied. */
ROOMTAIL_API roomtail_channel *roomtail_channel_create(const roomtail_room *room, uint64_t seed,
                                                       roomtail_error *error);

/* Goes to a position whose response has this correlation with the last one's: 0 for an independent
 * look, up to 1 for standing still. */
ROOMTAIL_API void roomtail_channel_move(roomtail_channel *channel, double correlation);

/* Valid until the next move. */
ROOMTAIL_API const roomtail_path *roomtail_channel_paths(const roomtail_channel *channel,
                                                         size_t *count);

/* The response, as I, Q pairs, at `count` frequencies that start at `start_hz`. They may be radio
 * frequencies, or offsets from a carrier. */
ROOMTAIL_API void roomtail_channel_response(const roomtail_channel *channel, double start_hz,
                                            double step_hz, size_t count, double (*response)[2]);

ROOMTAIL_API void roomtail_channel_destroy(roomtail_channel *channel);

ROOMTAIL_END_DECLS
#endif
