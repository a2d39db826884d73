/* The listening radio, from its antenna to its converter: noise, spurs, filters and gain. */
#ifndef ROOMTAIL_SIM_LISTENER_H
#define ROOMTAIL_SIM_LISTENER_H

#include <roomtail/simulator.h>

#include "sim/gaussian.h"

enum {
    RT_SIM_MAX_RIPPLE_NS = 2000,
    RT_SIM_LINE = 1024, /* holds twice that at the highest rate */
    RT_SIM_INTERFERER_POLES = 6,
};

/* Three taps, `spacing` samples apart: a gain of middle + 2 side cos(2 pi f spacing / rate). */
typedef struct {
    int spacing; /* 0 for no filter */
    float middle, side;
    unsigned at;
    float complex line[RT_SIM_LINE];
} rt_sim_cosine_filter;

typedef struct {
    const roomtail_sim_settings *settings;
    const rt_sim_noise *noise;
    rt_random random, interferer_random;
    double complex poles[RT_SIM_INTERFERER_POLES], sections[RT_SIM_INTERFERER_POLES];
    double interferer_drive;
    rt_sim_cosine_filter droop, ripple;
    double complex blocked; /* the DC blocker's mean */
} rt_sim_listener;

/* The settings have been checked. They and the noise are borrowed. */
void rt_sim_listener_init(rt_sim_listener *listener, const roomtail_sim_settings *settings,
                          const rt_sim_noise *noise);

/* Of its filters, in samples. */
int rt_sim_listener_delay(const rt_sim_listener *listener);

/* `air` is in units of the noise in 20 MHz, and starts at this index of the stream. `out` is in
 * units of full scale, and not yet clipped. */
void rt_sim_listener_hear(rt_sim_listener *listener, const float complex *air, uint64_t index,
                          size_t count, float complex *out);

#endif
