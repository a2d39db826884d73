/* A USRP behind the driver interface. */
#ifndef ROOMTAIL_RADIO_UHD_DEVICE_H
#define ROOMTAIL_RADIO_UHD_DEVICE_H

#include "radio/driver.h"
#include "radio/uhd/loader.h"

typedef struct {
    rt_driver driver;
    char model[64];
    uhd_usrp_handle usrp;
    uhd_rx_streamer_handle streamer;
    uhd_rx_metadata_handle metadata;
} rt_usrp;

/* A step of finding: adds the arguments that this product's rate needs. */
void rt_usrp_add_arguments(rt_device *device, const char *product);

/* A step of opening: sets `rate_hz`, or with NaN picks one that covers the span. */
bool rt_usrp_set_rate(rt_usrp *self, roomtail_error *error);

#endif
