/* From a frame to the receiver's samples: the transmitter's radio, the room, the receiver's filter,
 * and the two clocks. */
#ifndef ROOMTAIL_SIM_AIR_H
#define ROOMTAIL_SIM_AIR_H

#include "sim/schedule.h"

/* Filters ring for this long before a frame's start. */
#define RT_SIM_LEAD_S 3.2e-6

typedef struct rt_sim_air rt_sim_air;

/* The settings have been checked. They are borrowed. */
rt_sim_air *rt_sim_air_create(const roomtail_sim_settings *settings, roomtail_error *error);

/* No frame adds to more samples of the stream than this. */
size_t rt_sim_air_longest(const rt_sim_air *air);

/* Adds a frame to `out`, whose first sample is `start` samples before the frame's start, in units
 * of the noise in 20 MHz. Returns the index after the last sample that it touched. */
size_t rt_sim_air_send(rt_sim_air *air, const rt_sim_event *event, double start,
                       float complex *out);

void rt_sim_air_destroy(rt_sim_air *air);

/* The same for a burst. */
size_t rt_sim_burst_send(const roomtail_sim_settings *settings, const rt_sim_event *event,
                         double start, float complex *out);

#endif
