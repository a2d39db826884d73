/* How a frame was received, in the header that Wireshark reads (radiotap.org). */
#ifndef ROOMTAIL_MESSAGE_RADIOTAP_H
#define ROOMTAIL_MESSAGE_RADIOTAP_H

#include <roomtail/frame.h>

enum {
    RT_RADIOTAP_MOST = 32, /* bytes */
};

/* For a legacy or HT frame that keeps its FCS. The parts of one aggregate share a `reference`,
 * which is 0 for a frame that is in none. Returns the length. */
size_t rt_radiotap_write(uint8_t out[RT_RADIOTAP_MOST], const roomtail_frame *frame,
                         uint32_t reference);

#endif
