/* From another receiver's channel estimates to looks like our own: 52 subcarriers, with a floor
 * that is white and of known level. docs/background/method.md has the steps. */
#ifndef ROOMTAIL_CSI_CARD_H
#define ROOMTAIL_CSI_CARD_H

#include <roomtail/tracker.h>

#include "csi/smoothing.h"
#include "fit/measured_room.h"
#include "looks/look_store.h"

enum {
    RT_MOST_PARTS = 8, /* of 20 MHz */
    RT_CARD_LANES = 64,
};

/* What one transmitter's estimates have shown of the card. It starts as zeros. */
typedef struct {
    double parts;                 /* taken so far */
    double log_profile[RT_CELLS]; /* the mean, from the first arrival on and round the period */
    double floor;                 /* as the variance of an estimate */
    double colour_db;             /* by how much the floor is not white; 0 if it is */
    rt_smoothing smoothing;       /* as of the last rt_card_review */
    bool has_level, grouped;
    uint64_t draws;
} rt_card;

bool rt_observation_check(const roomtail_observation *observation, roomtail_error *error);

/* Gives `looks` each 20 MHz part that holds a signal. `like` has what else is known of the frame.
 * `fft` is as for rt_looks_add. */
roomtail_result rt_card_observe(rt_card *card, rt_lane lanes[RT_CARD_LANES],
                                const roomtail_observation *observation, const roomtail_frame *like,
                                rt_looks *looks, double memory_s, const rt_fft *fft,
                                roomtail_error *error);

/* Looks for smoothing in all that the card has shown, which takes as long as a fit. */
void rt_card_review(rt_card *card);

/* Whether its estimates give no more than bounds. */
static inline bool rt_card_misleads(const rt_card *card)
{
    return card->colour_db > 0 || card->smoothing.shown;
}

/* Leaves of a fitted room what this card can tell, and says why. */
void rt_card_limit(const rt_card *card, const roomtail_tracker_settings *settings,
                   rt_measured_room *room);

#endif
