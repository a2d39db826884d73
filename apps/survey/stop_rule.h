/* When a walk at one spot has been long enough. */
#ifndef APPS_SURVEY_STOP_RULE_H
#define APPS_SURVEY_STOP_RULE_H

#include "survey/store/take.h"

typedef struct {
    double share;       /* of the looks that it will probably take; 1 once it is over */
    take_ending ending; /* then ENDING_NARROW or ENDING_LOOKS */
} walk_progress;

/* `within_db` is half the width to which the loss's interval should shrink. */
walk_progress stop_rule_judge(const roomtail_estimate *estimate, double within_db);

#endif
