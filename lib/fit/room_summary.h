/* From the fitted models to all that is said of a room. */
#ifndef ROOMTAIL_FIT_ROOM_SUMMARY_H
#define ROOMTAIL_FIT_ROOM_SUMMARY_H

#include "fit/cross_checks.h"
#include "fit/fixed_response.h"

void rt_know_nothing(rt_measured_room *room);

/* Fills in all but the fading, and keeps the doubts that the room already has. */
void rt_summarise(const rt_evidence *evidence, const rt_candidates *candidates,
                  const rt_fixed_response *response, const rt_isi_table *isi,
                  rt_measured_room *room);

#endif
