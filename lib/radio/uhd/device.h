/* One receive channel of a USRP, used from one thread at a time. */
#ifndef ROOMTAIL_RADIO_UHD_DEVICE_H
#define ROOMTAIL_RADIO_UHD_DEVICE_H

#include <roomtail/usrp.h>

#include "radio/packet.h"
#include "radio/uhd/loader.h"

enum {
    RT_DEVICE_TEXT = 1024,
};

typedef struct {
    /* Set before opening; opening and tuning replace the last three with what the device gave. */
    char args[RT_DEVICE_TEXT], antenna[64];
    double span_hz, lo_offset_hz;
    double rate_hz, frequency_hz, gain_db;

    char description[256];
    size_t devices_found;
    double least_gain_db, most_gain_db;

    uhd_usrp_handle usrp;
    uhd_rx_streamer_handle streamer;
    uhd_rx_metadata_handle metadata;
} rt_device;

/* Finds the device, and completes `args` so that they name it alone, and suit its kind. */
bool rt_device_find(rt_device *device, roomtail_error *error);

/* Sets the rate and the antenna. */
bool rt_device_open(rt_device *device, roomtail_error *error);

roomtail_result rt_device_tune(rt_device *device, double frequency_hz, roomtail_error *error);

/* A step of opening: sets `rate_hz`, or with NaN picks one that covers the span. */
bool rt_device_set_rate(rt_device *device, const char *model, roomtail_error *error);

bool rt_device_set_gain(rt_device *device, double gain_db, roomtail_error *error);

bool rt_device_start(rt_device *device, roomtail_error *error);

/* Waits about 0.1 s at most. False if the device has failed. */
bool rt_device_receive(rt_device *device, int16_t *samples, size_t most, rt_packet *packet,
                       roomtail_error *error);

/* Also throws away what was under way. */
void rt_device_stop(rt_device *device);

void rt_device_close(rt_device *device);

/* Listens, and sets the highest useful gain that leaves the strongest frames headroom. */
bool rt_device_pick_gain(rt_device *device, roomtail_error *error);

#endif
