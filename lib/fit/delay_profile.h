/* What a fitted model says about the room: its multipath noise and its decay. The measured profile
 * counts where it stands clear of the floor, and the model alone beyond. */
#ifndef ROOMTAIL_FIT_DELAY_PROFILE_H
#define ROOMTAIL_FIT_DELAY_PROFILE_H

#include "fit/measured_room.h"
#include "fit/model_search.h"

/* Few smooth rooms of the study, whatever their troubles, leave these dispersions. */
#define RT_STRAINED_EARLY 2.5
#define RT_STRAINED_LATE 2.0

/* With more roughness, 2 dB, a tail has no one decay time. Exponential ones show under 0.3. */
#define RT_MOST_ROUGHNESS 0.46

/* Aligning sharpens an onset that builds up, by about this share of its rise. */
#define RT_SHARPENED 0.3

enum {
    RT_ISI_CELLS = 512, /* from the first arrival: 12.8 us, the FFT period of 802.11ax */
};

/* roomtail_path_noise of each guard, over cells that start at the first arrival. */
typedef struct {
    double of[ROOMTAIL_GUARDS][RT_ISI_CELLS];
} rt_isi_table;

void rt_isi_init(rt_isi_table *isi);

double rt_isi_at(const rt_isi_table *isi, int guard, double delay_ns);

/* A model beside the profile that it was fitted to. Powers are the room's own, over the signal. */
typedef struct {
    const rt_evidence *evidence;
    const rt_model *model;
    const rt_isi_table *isi;
    bool has_tail;
    double decay_ns;        /* of the exponential that is nearest to what shows of it */
    double roughness;       /* a free form's RMS about that, as a logarithm */
    double clear_until_ns;  /* after the onset; NaN without a tail */
    double steady_from_ns;  /* where a shoulder ends, or 0 */
    double steady_until_ns; /* where it ends abruptly, if that is earlier */
    double origin_ns;       /* where the profile shows delay 0, on average over the chains' tails */
    double expected[RT_CELLS], floor;
    double trust[RT_CELLS]; /* in the measured profile over the model, from 0 to 1 */
    double ratio[RT_CELLS]; /* the room over the model, as far as that trust goes */

    double covariance[RT_PARAMETERS][RT_PARAMETERS]; /* of the model's parameters */
    struct {
        double delay_ns;
        double gain;  /* over the model's power; 0 for the mere image of an echo a period later */
        double error; /* a standard deviation, as a share */
    } echoes[RT_MODEL_ECHOES];

    double missed_onset;           /* a factor on the multipath noise, for a sharpened onset */
    double power;                  /* of all paths */
    double unseen_power;           /* the part of that which close chains are expected to cancel */
    double added[ROOMTAIL_GUARDS]; /* multipath noise of what the model leaves of the profile */
    double modelled[ROOMTAIL_GUARDS]; /* of the model itself */
    double measured[ROOMTAIL_GUARDS]; /* the part of that from delays that stand clear */
} rt_delay_profile;

/* The covariance of the parameters takes half of the time, and is sure to be set only
 * `with_errors`. */
void rt_read_profile(const rt_evidence *evidence, const rt_hyperparameters *hyper,
                     const rt_model *model, const rt_isi_table *isi, bool with_errors,
                     rt_delay_profile *pdp);

/* Whether the best smooth model fits badly, or fits only by a shape that no decay has. */
bool rt_tail_is_strained(const rt_evidence *evidence, const rt_candidates *candidates);

/* Whether a free form shows one decay time, and about the figures of the smooth model, or a tail as
 * much too long, which only that model wraps round. */
bool rt_profiles_agree(const rt_delay_profile *smooth, const rt_delay_profile *free_form);

/* The multipath noise of the model, and of what it leaves. */
double rt_multipath_noise(const rt_delay_profile *pdp, int guard);

/* The share of the model's direct path that is a line of sight, and no cluster that fades. */
rt_figure rt_steady_share(const rt_delay_profile *pdp);

/* The delay at this share of the visible tail's length. */
double rt_visible_delay_ns(const rt_delay_profile *pdp, double share);

/* These take a model that is near the tail's own. */

/* Its power in each cell after the first arrival, less the direct path, with the single echoes
 * and the rays moved by `echoes_by_ns`. */
void rt_profile_cells(const rt_delay_profile *pdp, const rt_model *model, double echoes_by_ns,
                      double cells[RT_ISI_CELLS]);

typedef struct {
    double noise[ROOMTAIL_GUARDS]; /* multipath noise */
    double direct, echoes;         /* the direct path's power, and that of all the rest */
    double rms_delay_spread_ns;
} rt_profile_sums;

/* Over those cells and the direct path. */
rt_profile_sums rt_sum_profile(const rt_delay_profile *pdp, const rt_model *model,
                               double echoes_by_ns);

/* The decay time of the visible tail, between two shares of its length. */
double rt_visible_decay_ns(const rt_delay_profile *pdp, const rt_model *model, double from,
                           double to);

/* The decay time on the paper's interval: from the guard's reach, for four times `tau_r_ns`. */
double rt_guard_decay_ns(const rt_delay_profile *pdp, int guard, double tau_r_ns);

#endif
