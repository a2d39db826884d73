/* A hall of fixed rays, between a row of antennas and one that is carried about. */
#ifndef ROOMTAIL_SIM_HALL_H
#define ROOMTAIL_SIM_HALL_H

#include <roomtail/simulator.h>

#include "sim/multipath.h"

typedef struct rt_sim_hall rt_sim_hall;

/* The walk is borrowed. The hall is empty until it is furnished. */
rt_sim_hall *rt_sim_hall_create(const roomtail_sim_walk *walk, int chains, double frequency_hz,
                                uint64_t seed, roomtail_error *error);

/* Gives these arrivals their rays, in place of any before. */
void rt_sim_hall_furnish(rt_sim_hall *hall, const rt_arrival *arrivals, size_t count);

/* Walks on until this stream time. */
void rt_sim_hall_walk(rt_sim_hall *hall, double time_s);

/* From one chain to where the antenna is. */
const roomtail_path *rt_sim_hall_paths(const rt_sim_hall *hall, int chain, size_t *count);

/* The share of the direct path's power that passes the walker's body at this time. */
double rt_sim_unshaded(const roomtail_sim_walk *walk, double time_s);

void rt_sim_hall_destroy(rt_sim_hall *hall);

#endif
