/* An estimate in plain words: one headline, and the detail behind it. */
#ifndef ROOMTAIL_VERDICT_ADVICE_H
#define ROOMTAIL_VERDICT_ADVICE_H

#include <roomtail/tracker.h>

/* Fills in the verdict from the rest. Every claim holds over the whole of its interval. `hosted`
 * may be NULL. */
void rt_give_verdict(roomtail_estimate *estimate, const roomtail_tracker_settings *settings,
                     const roomtail_hosted *hosted);

/* Whether the network gets a lower MCS at this guard than it would without echoes. */
roomtail_answer rt_echoes_cap_rate(const roomtail_estimate *estimate, int guard);

#endif
