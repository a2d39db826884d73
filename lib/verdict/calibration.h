/* From the radio's scale to a level over thermal noise, and how sure that step is. */
#ifndef ROOMTAIL_VERDICT_CALIBRATION_H
#define ROOMTAIL_VERDICT_CALIBRATION_H

#include <roomtail/tracker.h>

#include "verdict/activity.h"

typedef struct {
    const char *name;           /* as roomtail_estimate has it */
    double thermal_snr_db;      /* a subcarrier's signal over thermal noise: F_radio x SNR */
    roomtail_interval error_db; /* what may have to be added to that */
    enum {
        RT_BY_NOISE, /* it rests on the measured SNR */
        RT_BY_GAIN,  /* on the measured level */
        RT_AS_GIVEN, /* on neither */
    } basis;
} rt_calibration;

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

/* For the estimate's transmitter and gain. The signal and the noise are a subcarrier's, in the
 * frames' scale. Without a source, which may be NULL, an RSSI is this transmitter's own. */
rt_calibration rt_calibrate(const roomtail_tracker_settings *settings, const rt_rssi_source *source,
                            const roomtail_estimate *estimate, double signal, double noise);

#endif
