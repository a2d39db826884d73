/* Who sends what, and when. Needs no samples, so a stream's length and frames are known ahead. */
#ifndef ROOMTAIL_SIM_SCHEDULE_H
#define ROOMTAIL_SIM_SCHEDULE_H

#include <roomtail/simulator.h>

#include "sim/random.h"

enum {
    RT_SIM_DISTANT = ROOMTAIL_SIM_TRANSMITTERS, /* the index of the sender who overlays frames */
    RT_SIM_SENDERS,
    RT_SIM_LONGEST_EXCHANGE = 4, /* RTS, CTS, the frame and a block ack */
};

typedef struct {
    double start; /* in samples of the stream */
    bool is_burst;
    bool continues;           /* an exchange, during which the room stays as it is */
    roomtail_sim_frame frame; /* of a burst, only the sample and the span */
    uint64_t number;          /* among its transmitter's frames */
    uint64_t seed;
} rt_sim_event;

typedef struct {
    const roomtail_sim_settings *settings;
    rt_random random;
    uint64_t sent[ROOMTAIL_SIM_TRANSMITTERS + 1]; /* the bursts follow the transmitters */
    double due[ROOMTAIL_SIM_TRANSMITTERS + 1];    /* with a cycle: when each wants the air next */
    double next_start, busy_until;
    /* The rest of an exchange; or the frame that the distant one, which was given last, overlays.
     */
    rt_sim_event queue[RT_SIM_LONGEST_EXCHANGE];
    int queued, given;
} rt_sim_schedule;

void rt_sim_schedule_init(rt_sim_schedule *schedule, const roomtail_sim_settings *settings);

/* False when there are no more. Events come in the order of their starts. */
bool rt_sim_schedule_next(rt_sim_schedule *schedule, rt_sim_event *event);

/* The stretches of the stream that are delivered: one, unless idle air is left out. */
typedef struct {
    rt_sim_schedule schedule;
    uint64_t from, until; /* the present one */
    uint64_t length;      /* of the stream, with its gaps; UINT64_MAX if it is endless */
} rt_sim_stretches;

void rt_sim_stretches_init(rt_sim_stretches *stretches, const roomtail_sim_settings *settings);

/* False when there are no more. None is empty, but one may start where the last ended. */
bool rt_sim_stretches_next(rt_sim_stretches *stretches);

/* Who overlays frames: far away, out of sight, and on the first transmitter's channel. */
roomtail_sim_transmitter rt_sim_distant_sender(const roomtail_sim_settings *settings);

bool rt_sim_check(const roomtail_sim_settings *settings, roomtail_error *error);

#endif
