#include "mac/mac.h"

#include <string.h>

#include <zlib.h>

#include "mac/elements.h"
#include "phy/signal_fields.h"

enum {
    MANAGEMENT = 0,
    CONTROL = 1,
    DATA = 2,
    PROBE_RESPONSE = 5,
    BEACON = 8,
    /* Control subtypes that name their sender: trigger, beamforming report poll, NDP announcement,
     * block ack request, block ack, PS-Poll and RTS (Table 9-1). */
    CONTROL_WITH_SENDER = 1 << 2 | 1 << 4 | 1 << 5 | 1 << 8 | 1 << 9 | 1 << 10 | 1 << 11,
    BLOCK_ACK = 9,
    RTS = 11,
    CTS = 12,
    ACK = 13,
    NO_DATA = 4, /* a bit of the data subtypes */
    RECEIVER_END = 10,
    FIRST_ELEMENT = 24 + 12, /* after the header, time stamp, interval and capabilities */
    DELIMITER_SIGNATURE = 0x4e,
};

static rt_mac_role role_of(int subtype)
{
    return subtype == RTS                           ? RT_MAC_REQUEST
           : subtype == CTS                         ? RT_MAC_CLEARANCE
           : subtype == ACK || subtype == BLOCK_ACK ? RT_MAC_ANSWER
                                                    : RT_MAC_NO_ROLE;
}

static bool parse_header(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    *mac = (rt_mac){.ssid_length = -1};
    if (length < 2 || bytes[0] & 3) /* the protocol version */
        return false;
    int type = bytes[0] >> 2 & 3, subtype = bytes[0] >> 4;
    bool named = type == MANAGEMENT || type == DATA ||
                 (type == CONTROL && CONTROL_WITH_SENDER >> subtype & 1);
    if (length < (named ? RT_MAC_HEADER : RECEIVER_END))
        return true;
    memcpy(mac->receiver, bytes + 4, sizeof mac->receiver);
    bool to_one = !(mac->receiver[0] & 1);
    mac->role = type == CONTROL && to_one ? role_of(subtype) : RT_MAC_NO_ROLE;
    mac->carries_data = type == DATA && to_one && !(subtype & NO_DATA);
    mac->retry = bytes[1] & 8;
    if (!named)
        return true;
    memcpy(mac->transmitter, bytes + 10, sizeof mac->transmitter);
    /* No sender has a group address. Control frames borrow that bit to signal their bandwidth. */
    mac->has_transmitter = type == CONTROL || !(mac->transmitter[0] & 1);
    mac->transmitter[0] &= 0xfe;
    mac->to_group = type != CONTROL && !to_one;
    mac->names_network = type == MANAGEMENT && (subtype == BEACON || subtype == PROBE_RESPONSE);
    return true;
}

/* 9.3.1.8. The variants that answer several stations, or several kinds of traffic, are left out. */
static void read_block_ack(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    const size_t bitmap_at = RT_MAC_HEADER + 4;
    const uint8_t *control = bytes + RT_MAC_HEADER, compressed = 2;
    if (length < bitmap_at + 8 || (control[0] >> 1 & 0xf) != compressed || control[2] & 1)
        return;
    mac->acknowledged.tid = control[1] >> 4;
    mac->acknowledged.start = control[2] >> 4 | control[3] << 4;
    mac->acknowledged.bits = 8 * (int)(length - bitmap_at);
    mac->acknowledged.bitmap = bytes + bitmap_at;
}

static void read_frame(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    size_t end = length - RT_MAC_FCS;
    size_t at = FIRST_ELEMENT + (bytes[1] & 0x80 ? 4 : 0); /* an HT control field */
    parse_header(mac, bytes, end);
    if (mac->role == RT_MAC_ANSWER && mac->has_transmitter)
        read_block_ack(mac, bytes, end);
    if (!mac->names_network || at > end)
        return;
    mac->elements = bytes + at;
    mac->elements_length = end - at;
    mac->ssid_length = rt_elements_ssid(mac->elements, mac->elements_length, mac->ssid);
}

static bool has_good_fcs(const uint8_t *bytes, size_t length)
{
    const unsigned long residue = 0x2144df1c; /* the CRC-32 of any frame with its own FCS */
    return length >= RT_MAC_SHORTEST && crc32_z(0, bytes, length) == residue;
}

/* The length of the frame behind a delimiter (9.7.1), or -1 if these bytes are none. */
static int delimited_length(const uint8_t *bytes)
{
    unsigned word = bytes[0] | (unsigned)bytes[1] << 8;
    return bytes[3] == DELIMITER_SIGNATURE && bytes[2] == rt_crc8(word, 16) ? (int)(word >> 4) : -1;
}

bool rt_mac_peek(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate)
{
    if (!aggregate)
        return parse_header(mac, bytes, length);
    *mac = (rt_mac){.ssid_length = -1};
    if (length >= RT_MAC_DELIMITER && delimited_length(bytes) >= RT_MAC_HEADER + RT_MAC_FCS)
        parse_header(mac, bytes + RT_MAC_DELIMITER, length - RT_MAC_DELIMITER);
    return true; /* a later frame may be whole */
}

const uint8_t *roomtail_body_next(const roomtail_body *body, size_t *place, size_t *length)
{
    if (!body->aggregate) {
        bool first = *place == 0;
        *place = *length = body->length;
        return first && has_good_fcs(body->bytes, body->length) ? body->bytes : NULL;
    }
    /* Delimiters start on multiples of four bytes, so the search recovers after a damaged one. */
    while (*place + RT_MAC_DELIMITER <= body->length) {
        int size = delimited_length(body->bytes + *place);
        *place += RT_MAC_DELIMITER;
        if (size <= 0 || *place + size > body->length)
            continue;
        const uint8_t *frame = body->bytes + *place;
        *length = size;
        *place += (size + 3) / 4 * 4;
        if (has_good_fcs(frame, size))
            return frame;
    }
    return NULL;
}

bool rt_mac_read(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate)
{
    const roomtail_body body = {.bytes = bytes, .length = length, .aggregate = aggregate};
    *mac = (rt_mac){.ssid_length = -1};
    bool good = false;
    const uint8_t *frame;
    for (size_t place = 0, size = 0;
         !mac->has_transmitter && (frame = roomtail_body_next(&body, &place, &size)); good = true)
        read_frame(mac, frame, size);
    return good;
}
