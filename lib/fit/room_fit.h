/* Looks in, a room with its uncertainty and its doubts out. */
#ifndef ROOMTAIL_FIT_ROOM_FIT_H
#define ROOMTAIL_FIT_ROOM_FIT_H

#include "fit/decay_curve.h"
#include "fit/fixed_response.h"
#include "fit/measured_room.h"
#include "fit/model_search.h"

/* Where one transmitter's last fit ended, for the next to start from. All zeros starts afresh, and
 * the result then depends on the looks alone. */
typedef struct {
    bool usable;
    rt_candidates candidates;
    rt_fixed_response response;
} rt_warm_start;

typedef struct rt_fitter rt_fitter;

rt_fitter *rt_fitter_create(roomtail_error *error);

/* Without looks, everything is unknown. */
void rt_fitter_execute(rt_fitter *fitter, const rt_looks *looks, const rt_known *known,
                       rt_warm_start *start, rt_measured_room *room);

/* Of the looks that were fitted last, which must be unchanged. */
void rt_fitter_find_curve(const rt_fitter *fitter, rt_decay_curve *curve);

void rt_fitter_destroy(rt_fitter *fitter);

#endif
