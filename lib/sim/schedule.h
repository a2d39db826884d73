/* Who sends what, and when. Needs no samples, so a stream's length and frames are known ahead. */
#ifndef ROOMTAIL_SIM_SCHEDULE_H
#define ROOMTAIL_SIM_SCHEDULE_H

#include <roomtail/simulator.h>

#include "sim/random.h"

typedef struct {
    double start; /* in samples of the stream */
    bool is_burst;
    roomtail_sim_frame frame; /* of a burst, only the sample and the span */
    uint64_t number;          /* among its transmitter's frames */
    uint64_t seed;
} rt_sim_event;

typedef struct {
    const roomtail_sim_settings *settings;
    rt_random random;
    uint64_t sent[ROOMTAIL_SIM_TRANSMITTERS + 1]; /* the bursts follow the transmitters */
    double next_start, busy_until;
} rt_sim_schedule;

void rt_sim_schedule_init(rt_sim_schedule *schedule, const roomtail_sim_settings *settings);

/* False when there are no more. Events come in the order of their starts. */
bool rt_sim_schedule_next(rt_sim_schedule *schedule, rt_sim_event *event);

/* The stream's length; UINT64_MAX if it is endless. */
uint64_t rt_sim_total_samples(const roomtail_sim_settings *settings);

bool rt_sim_check(const roomtail_sim_settings *settings, roomtail_error *error);

#endif
