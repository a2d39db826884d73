/* What lies between one sender's chains and the antenna as time goes by: a room drawn anew at each
 * position, or a hall that is walked through. */
#ifndef ROOMTAIL_SIM_SCENERY_H
#define ROOMTAIL_SIM_SCENERY_H

#include "sim/multipath.h"
#include "sim/schedule.h"

typedef struct rt_sim_scenery rt_sim_scenery;

/* The settings and the sender have been checked, and are borrowed. */
rt_sim_scenery *rt_sim_scenery_create(const roomtail_sim_settings *settings,
                                      const roomtail_sim_transmitter *sender, int who,
                                      roomtail_error *error);

/* The arrivals that this sender's hall has in this room: at most RT_ROOM_MAX_PATHS. */
size_t rt_sim_scenery_arrivals(const roomtail_sim_settings *settings, int who,
                               const roomtail_room *room, rt_arrival *arrivals);

/* Takes the antenna to where it is at this frame of the sender's. */
void rt_sim_scenery_move(rt_sim_scenery *scenery, const rt_sim_event *event);

/* Valid until the next call. */
const roomtail_path *rt_sim_scenery_paths(rt_sim_scenery *scenery, int chain, size_t *count);

/* A chain's weights for a beam to the client that this number picks. On each subcarrier, their mean
 * power over the chains is 1. */
const float complex *rt_sim_scenery_weights(const rt_sim_scenery *scenery, uint64_t pick,
                                            int chain);

void rt_sim_scenery_destroy(rt_sim_scenery *scenery);

#endif
