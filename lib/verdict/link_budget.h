/* What a measured room means for a Wi-Fi link, under a calibration. */
#ifndef ROOMTAIL_VERDICT_LINK_BUDGET_H
#define ROOMTAIL_VERDICT_LINK_BUDGET_H

#include <roomtail/tracker.h>

#include "fit/measured_room.h"
#include "verdict/activity.h"

/* With this many, the SIR's interval is about 1.5 dB each way. */
#define RT_LOOKS_NEEDED 30.0

/* The transmitter whose level the settings' `rssi_dbm` is. A laptop joins the strongest access
 * point of its network, so it is that one. Starts as zeros. */
typedef struct {
    bool known, access_point;
    uint8_t address[6];
    double snr_db, heard_s;
} rt_rssi_source;

/* After each frame of a transmitter that is being measured. */
void rt_rssi_source_update(rt_rssi_source *source, const rt_activity *activity,
                           const roomtail_frame *frame, double memory_s);

/* Fills in all of an estimate that is about the room, and not about the transmitter. It goes by
 * what the estimate already says of that. `source` may be NULL. */
void rt_judge_link(const rt_measured_room *room, const roomtail_tracker_settings *settings,
                   const rt_rssi_source *source, roomtail_estimate *estimate);

/* Then the rates, held against the frames that decode at the radio's own antenna. */
void rt_judge_rates(const rt_measured_room *room, const rt_activity *activity,
                    const roomtail_tracker_settings *settings, roomtail_estimate *estimate);

#endif
