/* What a fitted profile says about the room: the measured profile where it stands clear of the
 * floor, and the fitted tail beyond. */
#ifndef ROOMTAIL_TRACK_FIGURES_H
#define ROOMTAIL_TRACK_FIGURES_H

#include "track/fit.h"

enum {
    RT_HARM_CELLS = 512, /* from the first arrival: 12.8 us, the FFT period of 802.11ax */
};

/* roomtail_path_noise of each guard, over cells that start at the first arrival. */
typedef struct {
    double of[ROOMTAIL_GUARDS][RT_HARM_CELLS];
} rt_harm;

void rt_harm_init(rt_harm *harm);

/* The figures that get an interval. Each is a natural logarithm. */
enum {
    RT_DECAY,                           /* tau_r, in ns */
    RT_SIR,                             /* per guard */
    RT_HARM = RT_SIR + ROOMTAIL_GUARDS, /* per guard: multipath noise, over the mean signal */
    RT_FIGURES = RT_HARM + ROOMTAIL_GUARDS,
};

/* Which parts of a model and its profile count. It is settled once, so that the figures then change
 * smoothly with the data. */
typedef struct {
    const rt_harm *harm;
    const rt_renderer *renderer;
    bool has_tail;
    double clear_until_ns;  /* after the onset; NaN without a tail */
    double trust[RT_CELLS]; /* in the measured profile over the model, from 0 to 1 */
} rt_reading;

void rt_settle_reading(rt_reading *reading, const rt_model *model, const rt_evidence *evidence);

void rt_read_figures(const rt_reading *reading, const rt_model *model, const double power[RT_CELLS],
                     double figures[RT_FIGURES]);

/* How much a guard's multipath noise moves if the single echoes are off by `by_ns`. */
double rt_echo_harm_change(const rt_reading *reading, const rt_model *model, int guard,
                           double by_ns);

/* The share of a guard's multipath noise that comes from delays that were measured. */
double rt_measured_share(const rt_reading *reading, const rt_model *model, int guard);

/* The decay time on the paper's interval: from the guard's reach, for four times `tau_r_ns`. */
double rt_guard_decay_ns(const rt_reading *reading, const rt_model *model,
                         const double power[RT_CELLS], int guard, double tau_r_ns);

/* The power per ns of the diffuse parts, at a delay after the onset. */
double rt_diffuse_density(const rt_model *model, double delay_ns);

#endif
