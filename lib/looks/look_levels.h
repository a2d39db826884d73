/* Which of a transmitter's looks to fit, each referred to the noise around it, and what they have
 * in common. */
#ifndef ROOMTAIL_LOOKS_LOOK_LEVELS_H
#define ROOMTAIL_LOOKS_LOOK_LEVELS_H

#include "looks/look_store.h"

#define RT_LEAST_DECODED 5      /* frames whose data symbols are worth a check */
#define RT_REPEATED_SHARE 0.005 /* of their error, which frames that repeat leave as late power */

/* An amplifier needs less headroom for 802.11b, so makers send that up to this much stronger. */
#define RT_DSSS_STRONGER_DB 4

typedef struct {
    const rt_look *look;
    float power; /* with its noise, where the mean signal is 1 */
} rt_pick;

/* In the order of arrival. */
typedef struct {
    int count;
    rt_pick at[RT_MOST_LOOKS];
} rt_picks;

typedef struct {
    rt_picks leading; /* of the best rank that there is: they set the level */
    rt_picks others;  /* brought to the same mean level */
    double others_db; /* the level that those had */
    rt_rank rank;     /* of the leading ones */
    bool collided;    /* most preambles' two symbols disagree, so those are in as well */

    double signal, noise; /* per subcarrier, in the frames' scale; their ratio is the SNR */
    double scatter;       /* the variance of the leading looks' power */
    int level_count;      /* of the looks that set the level */

    /* 802.11b looks lead. The OFDM ones then only check them, and set the level if they can. */
    bool dsss, dsss_level;
    bool dsss_beacons;                /* whichever lead */
    bool predicted_edges;             /* their chips leave the outer subcarriers empty */
    rt_look flattened[RT_MOST_LOOKS]; /* the leading ones, without their chips' shape */

    /* A noise floor that moved. The signal moves with it if that was the radio's gain, and does not
     * if it was interference. */
    roomtail_interval noise_db; /* its range, about `noise` */
    bool interference;
    double other_snr_db; /* how the SNR would change for the other cause; 0 if that is ruled out */

    /* Why the noise under the frames may be another, in the median of the leading looks. */
    double level_fall_db, rounding_share;
    bool no_idle_air;
} rt_look_levels;

/* What is known of the estimates before they are aligned. Powers are over the signal. */
typedef struct {
    double channel_noise;
    double narrow_noise[RT_BINS]; /* on top of that */
    roomtail_narrow_signal strongest;
    double cfo_hz;
    double shift_ns, shift_scatter_ns; /* the mean of the frames', and one look's; or NaN */
    bool shift_is_long; /* in most looks, beyond that of any equal chains of the standard's */

    /* The delay after the first strong path of an echo on which most frames' data symbols agree, if
     * it is later than the profile reaches; otherwise NaN. With it, their mean late power. */
    double late_echo_ns, late_power;
} rt_look_noise;

/* There is at least one look. */
void rt_pick_looks(const rt_looks *looks, rt_look_levels *levels);

/* Takes the others in among the leading ones. */
void rt_admit_others(rt_look_levels *levels);

void rt_measure_look_noise(const rt_picks *picks, rt_look_noise *noise);

#endif
