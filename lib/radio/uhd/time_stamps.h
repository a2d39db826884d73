/* Gives each packet its stream index, from the device's time stamps. */
#ifndef ROOMTAIL_RADIO_UHD_TIME_STAMPS_H
#define ROOMTAIL_RADIO_UHD_TIME_STAMPS_H

#include "radio/uhd/device.h"

/* Starts as all zeros. */
typedef struct {
    uint64_t end;     /* the index after the last packet */
    int64_t epoch_ns; /* UTC of index 0, by the host's clock */
    bool broken;      /* samples are known to be missing since the last packet */
    rt_packet last;
    double last_host_s;
} rt_timeline;

/* The index of a packet's first sample. Packets without samples must be passed too. */
uint64_t rt_timeline_place(rt_timeline *timeline, const rt_packet *packet, double rate_hz);

/* The device's clock cannot be trusted across this point, so the host's measures the gap. */
void rt_timeline_break(rt_timeline *timeline);

#endif
