/* What a MAC frame's bytes say about its sender (clause 9). Any bytes are safe to pass. */
#ifndef ROOMTAIL_MAC_MAC_H
#define ROOMTAIL_MAC_MAC_H

#include <roomtail/frame.h>

enum {
    RT_MAC_HEADER = 16,   /* bytes up to the end of the transmitter's address */
    RT_MAC_DELIMITER = 4, /* before each frame of an aggregate */
    RT_MAC_FCS = 4,
};

typedef struct {
    bool has_transmitter; /* ACK and CTS name only their receiver */
    uint8_t transmitter[6];
    bool to_group;      /* its receiver is a group address */
    bool names_network; /* a beacon or a probe response: its SSID is the sender's own */
    int ssid_length;    /* -1 for none, and for a hidden one */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
} rt_mac;

/* From the first bytes of a body, unchecked. False if they cannot begin a frame. */
bool rt_mac_peek(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate);

/* From a whole body. True if its FCS is good; in an aggregate, that of any one frame. */
bool rt_mac_read(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate);

#endif
