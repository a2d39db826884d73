#include "sim/mpdu.h"

#include <string.h>

#include <liquid/liquid.h>

enum {
    FCS_BYTES = 4,
    CONTROL_BYTES = 10,
    HEADER_BYTES = 24,
    BEACON_FIXED_BYTES = 12, /* time stamp, interval and capabilities */
    DELIMITER_BYTES = 4,
    DEFAULT_DATA_BYTES = 200,
    BEACON_INTERVAL_TU = 100,
};

/* The Supported Rates element: 6 to 54 Mb/s, of which 6, 12 and 24 are basic. */
static const uint8_t rates_element[] = {1, 8, 0x8c, 0x12, 0x98, 0x24, 0xb0, 0x48, 0x60, 0x6c};

unsigned rt_sim_crc8(uint64_t bits, int count)
{
    /* x^8 + x^2 + x + 1, mirrored, so that the register's lowest bit is c7, the first one sent. */
    unsigned crc = 0xff;
    for (int n = 0; n < count; n++)
        crc = crc >> 1 ^ ((crc ^ bits >> n) & 1 ? 0xe0 : 0);
    return crc ^ 0xff;
}

static int mpdu_length(const roomtail_sim_transmitter *sender, const roomtail_sim_traffic *traffic)
{
    if (traffic->kind == ROOMTAIL_SIM_DATA || !rt_sim_is_readable(traffic))
        return traffic->bytes ? traffic->bytes : DEFAULT_DATA_BYTES;
    if (traffic->kind != ROOMTAIL_SIM_BEACON)
        return CONTROL_BYTES + FCS_BYTES;
    return HEADER_BYTES + BEACON_FIXED_BYTES + 2 + (int)strnlen(sender->ssid, ROOMTAIL_SSID_MAX) +
           (int)sizeof rates_element + FCS_BYTES;
}

/* Every subframe of an A-MPDU but the last is padded to a multiple of four bytes. */
static int subframe_stride(int mpdu_bytes)
{
    return DELIMITER_BYTES + (mpdu_bytes + 3) / 4 * 4;
}

static int aggregated(const roomtail_sim_traffic *traffic)
{
    return traffic->format == ROOMTAIL_FORMAT_HT ? traffic->aggregate : 0;
}

int rt_sim_psdu_length(const roomtail_sim_transmitter *sender, const roomtail_sim_traffic *traffic)
{
    int bytes = mpdu_length(sender, traffic), count = aggregated(traffic);
    return count ? (count - 1) * subframe_stride(bytes) + DELIMITER_BYTES + bytes : bytes;
}

static uint8_t *put_number(uint8_t *at, uint64_t value, int bytes)
{
    for (int n = 0; n < bytes; n++)
        *at++ = (uint8_t)(value >> 8 * n);
    return at;
}

static uint8_t *put_beacon_body(uint8_t *at, const char *ssid, unsigned sequence)
{
    const unsigned ess_capability = 1;
    size_t length = strnlen(ssid, ROOMTAIL_SSID_MAX);
    at = put_number(at, (uint64_t)sequence * BEACON_INTERVAL_TU * 1024, 8);
    at = put_number(at, BEACON_INTERVAL_TU, 2);
    at = put_number(at, ess_capability, 2);
    at = put_number(at, length << 8, 2); /* element 0 */
    at = mempcpy(at, ssid, length);
    return mempcpy(at, rates_element, sizeof rates_element);
}

static void put_mpdu(const roomtail_sim_transmitter *sender, const roomtail_sim_frame *frame,
                     unsigned sequence, rt_random *random, uint8_t *mpdu)
{
    /* Frame Control. Data is QoS data from the distribution system. */
    static const unsigned controls[] = {[ROOMTAIL_SIM_BEACON] = 0x0080,
                                        [ROOMTAIL_SIM_DATA] = 0x0288,
                                        [ROOMTAIL_SIM_ACK] = 0x00d4,
                                        [ROOMTAIL_SIM_CTS] = 0x00c4};
    static const uint8_t broadcast[6] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    roomtail_sim_kind kind = frame->traffic.kind;
    uint8_t *end = mpdu + mpdu_length(sender, &frame->traffic) - FCS_BYTES;
    uint8_t *at = put_number(mpdu, controls[kind], 4); /* and a Duration of 0 */
    at = mempcpy(at, kind == ROOMTAIL_SIM_BEACON ? broadcast : sender->peer, 6);
    if (kind == ROOMTAIL_SIM_BEACON || kind == ROOMTAIL_SIM_DATA) {
        at = mempcpy(mempcpy(at, frame->address, 6), frame->address, 6);
        at = put_number(at, sequence << 4, 2);
        at = kind == ROOMTAIL_SIM_BEACON ? put_beacon_body(at, sender->ssid, sequence)
                                         : put_number(at, 0, 2);
    }
    while (at < end)
        *at++ = (uint8_t)rt_random_bits(random);
    put_number(end, crc_generate_key(LIQUID_CRC_32, mpdu, (unsigned)(end - mpdu)), FCS_BYTES);
}

void rt_sim_psdu(const roomtail_sim_transmitter *sender, const roomtail_sim_frame *frame,
                 unsigned sequence, rt_random *random, uint8_t *psdu)
{
    const unsigned signature = 'N';
    int count = aggregated(&frame->traffic), bytes = mpdu_length(sender, &frame->traffic);
    memset(psdu, 0, rt_sim_psdu_length(sender, &frame->traffic));
    if (count == 0)
        put_mpdu(sender, frame, sequence, random, psdu);
    for (int n = 0; n < count; n++) {
        unsigned field = (unsigned)bytes << 4;
        uint8_t *mpdu = put_number(psdu + n * subframe_stride(bytes),
                                   field | rt_sim_crc8(field, 16) << 16 | signature << 24, 4);
        put_mpdu(sender, frame, sequence * count + n, random, mpdu);
    }
}
