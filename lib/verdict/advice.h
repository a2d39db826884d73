/* An estimate in plain words: one headline, and the detail behind it. */
#ifndef ROOMTAIL_VERDICT_ADVICE_H
#define ROOMTAIL_VERDICT_ADVICE_H

#include <roomtail/tracker.h>

/* Fills in the verdict from the rest. Every claim holds over the whole of its interval. `hosted`
 * may be NULL. */
void rt_give_verdict(roomtail_estimate *estimate, const roomtail_tracker_settings *settings,
                     const roomtail_hosted *hosted);

/* The place of the guard in use at which echoes take the most. */
int rt_guard_to_judge(const roomtail_estimate *estimate);

/* Fills in the grade of the guard that is judged. */
void rt_grade(roomtail_estimate *estimate);

#endif
