/* From the fitted models to a survey's figures, intervals and bounds. */
#ifndef ROOMTAIL_TRACK_FINDINGS_H
#define ROOMTAIL_TRACK_FINDINGS_H

#include "track/figures.h"
#include "track/search.h"
#include "track/survey.h"

typedef struct {
    rt_profile profile;
    rt_evidence evidence;
    rt_candidate candidates[RT_PATTERNS];
    const rt_candidate *best;
} rt_fitted;

/* Fills in all but the survey's levels and fading. */
void rt_draw_findings(const rt_fitted *fitted, const rt_harm *harm, const rt_renderer *renderer,
                      rt_survey *survey);

#endif
