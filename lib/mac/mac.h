/* What a MAC frame's bytes say about its sender (clause 9). Any bytes are safe to pass. */
#ifndef ROOMTAIL_MAC_MAC_H
#define ROOMTAIL_MAC_MAC_H

#include <roomtail/frame.h>

enum {
    RT_MAC_HEADER = 16,   /* bytes up to the end of the transmitter's address */
    RT_MAC_DELIMITER = 4, /* before each frame of an aggregate */
    RT_MAC_FCS = 4,
    RT_MAC_SHORTEST = 14, /* an ACK or a CTS */
    RT_MAC_RTS = 20,
};

/* A frame's part in an exchange. */
typedef enum {
    RT_MAC_NO_ROLE,
    RT_MAC_REQUEST,   /* an RTS: its transmitter wants to send */
    RT_MAC_CLEARANCE, /* a CTS: its receiver may */
    RT_MAC_ANSWER,    /* an ACK or a block ack: its receiver just has */
} rt_mac_role;

typedef struct {
    bool has_transmitter; /* ACK and CTS name only their receiver */
    uint8_t transmitter[6], receiver[6];
    rt_mac_role role;
    bool carries_data;  /* to a single receiver */
    bool retry;         /* it has been sent before */
    bool to_group;      /* its receiver is a group address */
    bool names_network; /* a beacon or a probe response: its SSID is the sender's own */
    int ssid_length;    /* -1 for none, and for a hidden one */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    const uint8_t *elements; /* of such a frame, among the bytes that were read; or NULL */
    size_t elements_length;
    struct {                  /* of a compressed block ack */
        int tid, start, bits; /* no bits for any other frame */
        const uint8_t *bitmap;
    } acknowledged;
} rt_mac;

/* From the first bytes of a body, unchecked. False if they cannot begin a frame. */
bool rt_mac_peek(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate);

/* From a whole body. True if its FCS is good; in an aggregate, that of any one frame. */
bool rt_mac_read(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate);

#endif
