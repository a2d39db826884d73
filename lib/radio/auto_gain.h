/* The automatic gain. A change ends every average, so it is picked once and then held. Only one
 * that was picked on silent air is provisional, until the first frames have shown that it fits. */
#ifndef ROOMTAIL_RADIO_AUTO_GAIN_H
#define ROOMTAIL_RADIO_AUTO_GAIN_H

#include "radio/driver.h"

typedef struct {
    double limit_db;     /* the highest gain that may be picked */
    double ceiling_dbfs; /* where the samples were found to saturate; 0 at full scale */
    int doubts;          /* blocks with a signal still to be seen; 0 once the gain is final */
    double noise_dbfs;   /* at the gain picked */
} rt_auto_gain;

/* For air that has not been heard yet. */
void rt_auto_gain_reset(rt_auto_gain *gain);

/* Listens to a stopped radio, and sets the highest useful gain that leaves the strongest frames
 * headroom. `scratch` has room for a block. */
bool rt_auto_gain_pick(rt_auto_gain *gain, rt_driver *driver, int16_t *scratch,
                       roomtail_error *error);

/* Takes each block of the stream. True if a provisional gain must be picked again. */
bool rt_auto_gain_watch(rt_auto_gain *gain, const rt_device *device, const int16_t *samples,
                        size_t count);

#endif
