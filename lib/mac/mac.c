#include "mac/mac.h"

#include <string.h>

#include <zlib.h>

#include "phy/signal.h"

enum {
    MANAGEMENT = 0,
    CONTROL = 1,
    DATA = 2,
    PROBE_RESPONSE = 5,
    BEACON = 8,
    /* Control subtypes that name their sender: trigger, beamforming report poll, NDP announcement,
     * block ack request, block ack, PS-Poll and RTS (Table 9-1). */
    CONTROL_WITH_SENDER = 1 << 2 | 1 << 4 | 1 << 5 | 1 << 8 | 1 << 9 | 1 << 10 | 1 << 11,
    SHORTEST_FRAME = 14,
    FIRST_ELEMENT = 24 + 12, /* after the header, time stamp, interval and capabilities */
    DELIMITER_SIGNATURE = 0x4e,
};

static bool parse_header(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    *mac = (rt_mac){.ssid_length = -1};
    if (length < 2 || bytes[0] & 3) /* the protocol version */
        return false;
    int type = bytes[0] >> 2 & 3, subtype = bytes[0] >> 4;
    bool named = type == MANAGEMENT || type == DATA ||
                 (type == CONTROL && CONTROL_WITH_SENDER >> subtype & 1);
    if (!named || length < RT_MAC_HEADER)
        return true;
    memcpy(mac->transmitter, bytes + 10, sizeof mac->transmitter);
    /* No sender has a group address. Control frames borrow that bit to signal their bandwidth. */
    mac->has_transmitter = type == CONTROL || !(mac->transmitter[0] & 1);
    mac->transmitter[0] &= 0xfe;
    mac->to_group = type != CONTROL && bytes[4] & 1;
    mac->names_network = type == MANAGEMENT && (subtype == BEACON || subtype == PROBE_RESPONSE);
    return true;
}

static void parse_ssid(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    static const uint8_t hidden[ROOMTAIL_SSID_MAX];
    size_t at = FIRST_ELEMENT + (bytes[1] & 0x80 ? 4 : 0); /* an HT control field */
    if (at + 2 > length || bytes[at] != 0)
        return;
    size_t size = bytes[at + 1];
    if (size > ROOMTAIL_SSID_MAX || at + 2 + size > length || !memcmp(bytes + at + 2, hidden, size))
        return;
    mac->ssid_length = (int)size;
    memcpy(mac->ssid, bytes + at + 2, size);
}

static bool read_frame(rt_mac *mac, const uint8_t *bytes, size_t length)
{
    const unsigned long residue = 0x2144df1c; /* the CRC-32 of any frame with its own FCS */
    if (length < SHORTEST_FRAME || crc32_z(0, bytes, length) != residue)
        return false;
    parse_header(mac, bytes, length - RT_MAC_FCS);
    if (mac->names_network)
        parse_ssid(mac, bytes, length - RT_MAC_FCS);
    return true;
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

bool rt_mac_read(rt_mac *mac, const uint8_t *bytes, size_t length, bool aggregate)
{
    *mac = (rt_mac){.ssid_length = -1};
    if (!aggregate)
        return read_frame(mac, bytes, length);
    /* Delimiters start on multiples of four bytes, so the search recovers after a damaged one. */
    bool good = false;
    for (size_t at = 0; at + RT_MAC_DELIMITER <= length && !mac->has_transmitter;) {
        int size = delimited_length(bytes + at);
        at += RT_MAC_DELIMITER;
        if (size > 0 && at + size <= length) {
            good |= read_frame(mac, bytes + at, size);
            at += (size + 3) / 4 * 4;
        }
    }
    return good;
}
