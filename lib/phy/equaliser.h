/* Reads a frame's symbols in order, and follows its carrier phase and sample clock by the pilots.
 */
#ifndef ROOMTAIL_PHY_EQUALISER_H
#define ROOMTAIL_PHY_EQUALISER_H

#include "phy/preamble.h"

/* A Kalman filter for a value and its rate of change. */
typedef struct {
    double value, rate;
    double value_variance, covariance, rate_variance;
} rt_drift;

typedef struct {
    rt_symbol matched;  /* the channel's conjugate, over its mean power */
    float gain[RT_FFT]; /* the channel's power, over its mean */
    /* Under a narrow signal a subcarrier counts for less, in the points and in their gain. */
    float trust[RT_FFT], point_gain[RT_FFT];
    float narrow;      /* such signals' power, over the mean power; without any, 0 */
    float noise;       /* over the mean power */
    int channel_lead;  /* of the window that gave the channel */
    int lead;          /* of the windows that read symbols */
    int time;          /* of the last symbol read */
    unsigned polarity; /* the generator of the pilots' signs */
    int pilot_turn;    /* HT rotates its pilot pattern; -1 before that */
    rt_drift phase, delay;
    const rt_preamble *preamble;
} rt_equaliser;

enum {
    /* A symbol's window ends no more than this after the symbol should. */
    RT_EQUALISER_REACH = 24,
};

/* Whether the preamble is so noisy that the equaliser smooths its channel. */
bool rt_equaliser_denoises(const rt_preamble *preamble);

/* The signal field is the first symbol to read. */
void rt_equaliser_start(rt_equaliser *equaliser, const rt_preamble *preamble,
                        const rt_fft *inverse);

/* `time` counts from the frame's start, to the end of the symbol's guard. The points are in the
 * form that rt_mode_demap takes, with `point_gain`. */
void rt_equalise(rt_equaliser *equaliser, int time, rt_symbol *points);

/* Takes the trust out of such points, which leaves them with the channel's own gain. */
void rt_equaliser_unweigh(const rt_equaliser *equaliser, rt_symbol *points);

/* Takes the channel anew from the HT long training symbol at `time`. */
void rt_equaliser_train_ht(rt_equaliser *equaliser, int time, int guard);

#endif
