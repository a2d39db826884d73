/* One decay time from many transmitters' curves, of which some may be other rooms'. */
#ifndef ROOMTAIL_POOL_GROUPING_H
#define ROOMTAIL_POOL_GROUPING_H

#include <roomtail/pool.h>

#include "fit/decay_curve.h"

enum {
    RT_FINE_DECAYS = 256, /* 1.3% apart */
    RT_SPREADS = 4,       /* by which the links of one room may differ */
    RT_MOST_MEMBERS = 128,
};

/* A transmitter's likelihood of each decay time as the room's, with a mean of 1, for each spread.
 */
typedef struct {
    float of[RT_SPREADS][RT_FINE_DECAYS];
    float looks, common_error;
} rt_odds;

void rt_find_odds(const rt_decay_curve *curve, rt_odds *odds);

/* The likeliest way in which the transmitters fall into groups. */
typedef struct {
    int place, other_place; /* on the fine grid: of the room, and of a smaller group */
    int spread;
    double other_share; /* 0 if there is none */
    double error;       /* the standard error of the room's decay time, as a share */
    double link_error;  /* and that of taking it for one link's */
} rt_grouping;

/* Fills in the room's counts, figures and doubts. */
void rt_group(const rt_odds *const *members, int count, rt_grouping *grouping,
              roomtail_room_estimate *room);

bool rt_is_in_room(const rt_grouping *grouping, const rt_odds *odds);

#endif
