/* What a fitted model says about the room: its multipath noise and its decay. The measured profile
 * counts where it stands clear of the floor, and the model alone beyond. */
#ifndef ROOMTAIL_FIT_MULTIPATH_NOISE_H
#define ROOMTAIL_FIT_MULTIPATH_NOISE_H

#include "fit/echo_copies.h"
#include "fit/model_search.h"

enum {
    RT_HARM_CELLS = 512, /* from the first arrival: 12.8 us, the FFT period of 802.11ax */
};

/* roomtail_path_noise of each guard, over cells that start at the first arrival. */
typedef struct {
    double of[ROOMTAIL_GUARDS][RT_HARM_CELLS];
} rt_harm;

void rt_harm_init(rt_harm *harm);

double rt_harm_at(const rt_harm *harm, int guard, double delay_ns);

/* A model beside the profile that it was fitted to. Powers are the room's own, over the signal. */
typedef struct {
    const rt_model *model;
    const rt_harm *harm;
    bool has_tail;
    double clear_until_ns;  /* after the onset; NaN without a tail */
    double steady_from_ns;  /* where a shoulder ends, or 0 */
    double steady_until_ns; /* where it ends abruptly, if that is earlier */
    double origin_ns;       /* where the profile shows delay 0, on average over the chains' tails */
    double expected[RT_CELLS], floor;
    double trust[RT_CELLS]; /* in the measured profile over the model, from 0 to 1 */
    double ratio[RT_CELLS]; /* the room over the model, as far as that trust goes */

    double covariance[RT_PARAMETERS][RT_PARAMETERS]; /* of the model's parameters */
    rt_echo_level echoes[RT_MODEL_ECHOES];

    double power;                  /* of all paths */
    double unseen_power;           /* the part of that which close chains are expected to cancel */
    double added[ROOMTAIL_GUARDS]; /* multipath noise of what the model leaves of the profile */
    double modelled[ROOMTAIL_GUARDS]; /* of the model itself */
    double measured[ROOMTAIL_GUARDS]; /* the part of that from delays that stand clear */
} rt_tail;

void rt_read_tail(const rt_model *model, const rt_harm *harm, const rt_search *search,
                  rt_tail *tail);

static inline double rt_tail_noise(const rt_tail *tail, int guard)
{
    return fmax(tail->modelled[guard] + tail->added[guard], tail->modelled[guard] / 4);
}

/* The delay at this share of the visible tail's length. */
double rt_visible_delay_ns(const rt_tail *tail, double share);

/* These take a model that is near the tail's own. */

/* Its power in each cell after the first arrival, less the direct path, with the single echoes
 * moved by `echoes_by_ns`. */
void rt_spread_out(const rt_tail *tail, const rt_model *model, double echoes_by_ns,
                   double cells[RT_HARM_CELLS]);

void rt_modelled_noise(const rt_tail *tail, const rt_model *model, double echoes_by_ns,
                       double noise[ROOMTAIL_GUARDS]);

/* The decay time of the visible tail, between two shares of its length. */
double rt_visible_decay_ns(const rt_tail *tail, const rt_model *model, double from, double to);

/* The decay time on the paper's interval: from the guard's reach, for four times `tau_r_ns`. */
double rt_guard_decay_ns(const rt_tail *tail, int guard, double tau_r_ns);

#endif
