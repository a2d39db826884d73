/* A measured profile, with how far each of its cells can be believed. */
#ifndef ROOMTAIL_TRACK_EVIDENCE_H
#define ROOMTAIL_TRACK_EVIDENCE_H

#include "track/profile.h"

typedef struct {
    double power[RT_CELLS];
    double looks;                    /* the effective number of independent ones */
    double floor;                    /* from the delays that no room fills */
    double shift_ns, shift_error_ns; /* the chains' mean cyclic shift, by the symbols' boundaries */

    /* Errors that no number of looks removes: the size of the bumps that distortion and the radios'
     * own filters leave, and the same as a relative variance with all other misfit. */
    double bumps[RT_CELLS];
    double bias_variance[RT_CELLS];

    double weight[RT_CELLS]; /* of a cell's squared relative error, in a chi-square */
    double clear[RT_CELLS];  /* power over the floor that is surely the room's */
} rt_evidence;

void rt_weigh_evidence(const rt_profile *profile, const rt_levels_seen *levels,
                       rt_evidence *evidence);

#endif
