/* What the spots say: each one's grade, and the site's conclusion. All go by the guard interval
 * that a spot's verdict is about, so that its marker and its headline agree. */
#ifndef APPS_SURVEY_SPOT_GRADES_H
#define APPS_SURVEY_SPOT_GRADES_H

#include "phrases.h"
#include "survey/store/survey_folder.h"

/* The verdict's grades, from the worst down. */
typedef enum {
    GRADE_HIGH,
    GRADE_SOME,
    GRADE_OPEN,
    GRADE_LOW,
    GRADE_NONE,
    GRADES,
} grade;

grade grade_of(const spot *which);
const char *grade_name(grade which); /* its class in markers.css */
const char *grade_meaning(grade which);

/* What stands for the spot; NULL if nobody was heard there. */
const roomtail_estimate *lead_of(const spot *which);

/* For a marker: the rate lost, as "12%"; or "?", or a dash. */
phrase marker_text(const spot *which);

/* By a tenth or more. A marginal spot's interval may reach down to nothing. */
bool is_surely_slowed(const spot *which);

/* "Measured, 1 doubt", "Nothing heard", and so on. */
phrase spot_state(const spot *which);

/* Those not deleted, the worst first, ending with NULL. The caller frees the list. */
const spot **spots_by_loss(const survey *site, int *count);

typedef struct {
    phrase headline;
    phrase detail; /* of the other spots; or empty */
} conclusion;

conclusion site_conclusion(const spot *const *sorted);

#endif
