/* What a surveyed room means for a Wi-Fi link, under a calibration. */
#ifndef ROOMTAIL_TRACK_LINK_H
#define ROOMTAIL_TRACK_LINK_H

#include <roomtail/tracker.h>

#include "track/survey.h"

/* Fills in all of an estimate that is about the room, and not about the transmitter. */
void rt_judge_link(const rt_survey *survey, const roomtail_tracker_settings *settings,
                   roomtail_estimate *estimate);

#endif
