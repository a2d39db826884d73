/* What one read from a radio gave, and its place on the stream's timeline. */
#ifndef ROOMTAIL_RADIO_PACKET_H
#define ROOMTAIL_RADIO_PACKET_H

#include <roomtail/timeline.h>

typedef struct {
    size_t count; /* 0 after a timeout or an overflow */
    bool broken;  /* samples were lost before these, or before the next ones if there are none */
    /* With `broken`, for the host's clock: the gap's least length, and the samples from after it
     * that the driver is known to hold already. */
    size_t least_lost, held;
    double host_s; /* the host's monotonic clock when the last sample came */
    bool has_time;
    roomtail_stamp stamp; /* the device's clock at the first sample */
} rt_packet;

/* Fills in the buffer's `count`, `index` and `epoch_ns`. Where the device's clock cannot measure a
 * gap, the host's does. Packets without samples must be passed too. */
void rt_timeline_place_packet(roomtail_timeline *timeline, const rt_packet *packet,
                              roomtail_buffer *buffer);

/* The device's clock cannot be trusted across this point. */
void rt_timeline_break(roomtail_timeline *timeline);

#endif
