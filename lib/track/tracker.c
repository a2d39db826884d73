/* Holds the settings. It gives no estimates yet. */
#include <roomtail/tracker.h>

#include <stdlib.h>

#include "base/fail.h"
#include "base/units.h"

struct roomtail_tracker {
    roomtail_tracker_settings settings;
};
void roomtail_tracker_defaults(roomtail_tracker_settings *settings)
{
    *settings = (roomtail_tracker_settings){.memory_s = 60,
                                            .noise_figure_db = NAN,
                                            .full_scale_dbm = NAN,
                                            .device_noise_figure_db = 15,
                                            .tx_power_dbm = 20,
                                            .outage_snr_db = 22};
}
roomtail_tracker *roomtail_tracker_create(const roomtail_tracker_settings *settings,
                                          roomtail_estimate_callback *on_estimate, void *user,
                                          roomtail_error *error)
{
    (void)on_estimate, (void)user;
    roomtail_tracker *tracker = rt_allocate(1, sizeof *tracker, error);
    if (tracker)
        tracker->settings = *settings;
    return tracker;
}
void roomtail_tracker_add(roomtail_tracker *tracker, const roomtail_frame *frame)
{
    (void)tracker, (void)frame;
}
void roomtail_tracker_report(roomtail_tracker *tracker, double stream_s)
{
    (void)tracker, (void)stream_s;
}
void roomtail_tracker_finish(roomtail_tracker *tracker, double stream_s)
{
    (void)tracker, (void)stream_s;
}
void roomtail_tracker_destroy(roomtail_tracker *tracker)
{
    free(tracker);
}
