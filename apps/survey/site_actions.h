/* What to change at a site: the actions of its spots, joined so that none contradicts another. */
#ifndef APPS_SURVEY_SITE_ACTIONS_H
#define APPS_SURVEY_SITE_ACTIONS_H

#include "survey/spot_grades.h"

enum {
    SITE_MOST_ACTIONS = 16, /* more than there are titles */
};

typedef struct {
    /* For a reader with no radio training: what to change; and why, for which spots. */
    phrase remedy, reason;

    /* For the installer. */
    char title[sizeof((roomtail_action *)NULL)->title];
    phrase gain;  /* to expect at the worst of its spots, and what it costs at others */
    phrase where; /* the spots that it helps, and their access points */
} site_action;

typedef struct {
    int count;
    site_action items[SITE_MOST_ACTIONS];
} site_actions;

/* Takes the spots by their loss; those graded fine ask for nothing. Settings come before hardware,
 * and then what helps the most spots. */
void site_actions_find(site_actions *found, const spot *const *sorted);

#endif
