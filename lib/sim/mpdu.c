#include "sim/mpdu.h"

#include <stdio.h>
#include <string.h>

#include <liquid/liquid.h>

enum {
    FCS_BYTES = 4,
    CONTROL_BYTES = 10,
    ADDRESS_BYTES = 6,
    BLOCK_ACK_BYTES = 12, /* its control field, the first sequence number and a bitmap */
    MOST_ELEMENT_BYTES = 1024,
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

static uint8_t *put_number(uint8_t *at, uint64_t value, int bytes)
{
    for (int n = 0; n < bytes; n++)
        *at++ = (uint8_t)(value >> 8 * n);
    return at;
}

static uint8_t *put_element(uint8_t *at, int id, const void *body, size_t size)
{
    return mempcpy(put_number(at, id | size << 8, 2), body, size);
}

/* Two bits for each of eight numbers of streams, and 3 for those that it does not have. */
static unsigned mcs_map(const roomtail_network *network, unsigned step)
{
    unsigned map = 0;
    for (int streams = 1; streams <= 8; streams++)
        map |= (streams <= network->streams ? step : 3) << 2 * (streams - 1);
    return map;
}

/* The elements below are those of channel 36 as the primary, whose wider channels have their
 * centres at 42 and 50. 9.4.2.55 and 9.4.2.56. */
static uint8_t *put_ht(uint8_t *at, const roomtail_network *network)
{
    bool wide = network->width_mhz >= 40;
    bool ldpc = network->standard >= ROOMTAIL_STANDARD_AC;
    uint8_t capabilities[26] = {0x0c | ldpc | wide << 1 |
                                network->short_guard * (0x20 | wide << 6)};
    uint8_t operation[22] = {36, wide ? 5 : 0};
    memset(capabilities + 3, 0xff, network->streams < 4 ? network->streams : 4);
    at = put_element(at, 45, capabilities, sizeof capabilities);
    return put_element(at, 61, operation, sizeof operation);
}

/* 9.4.2.157 and 9.4.2.158. */
static uint8_t *put_vht(uint8_t *at, const roomtail_network *network)
{
    bool wide = network->width_mhz >= 80, widest = network->width_mhz >= 160;
    uint8_t capabilities[12] = {0x10 | widest << 2 | network->short_guard * (0x20 | widest << 6)};
    uint8_t operation[5] = {wide, wide ? 42 : 0, widest ? 50 : 0, 0xfc, 0xff};
    unsigned map = mcs_map(network, network->top_mcs < 9 ? network->top_mcs - 7 : 2);
    put_number(put_number(capabilities + 4, map, 4), map, 4);
    at = put_element(at, 191, capabilities, sizeof capabilities);
    return put_element(at, 192, operation, sizeof operation);
}

/* 9.4.2.248 and 9.4.2.249. Each starts with its number under the extension element. */
static uint8_t *put_he(uint8_t *at, const roomtail_network *network)
{
    int widest = network->width_mhz >= 160, maps = 2 + 2 * widest;
    uint8_t capabilities[26] = {35, [7] = (uint8_t)(4 | widest << 3), 0x20};
    const uint8_t operation[7] = {36, 0xf0, 0x3f, 0, 1, 0xfc, 0xff};
    for (int n = 0; n < maps; n++)
        put_number(capabilities + 18 + 2 * n,
                   mcs_map(network, network->top_mcs < 11 ? (network->top_mcs - 7) / 2 : 2), 2);
    at = put_element(at, 255, capabilities, 18 + 2 * maps);
    return put_element(at, 255, operation, sizeof operation);
}

/* 9.4.2.323 and 9.4.2.321. */
static uint8_t *put_eht(uint8_t *at, const roomtail_network *network)
{
    int width_code = __builtin_ctz(network->width_mhz / 20),
        maps = width_code > 2 ? width_code - 1 : 1;
    uint8_t capabilities[21] = {108, [3] = (uint8_t)((width_code == 4) << 1)};
    const uint8_t operation[9] = {106, 1, 0x11, 0, 0, 0, (uint8_t)width_code, 42, 0};
    for (int n = 0; n < 3 * maps; n++)
        capabilities[12 + n] = network->top_mcs >= 9 + 2 * (n % 3) ? 0x11 * network->streams : 0;
    at = put_element(at, 255, capabilities, 12 + 3 * maps);
    return put_element(at, 255, operation, sizeof operation);
}

/* 9.4.2.45: an element for each, with its capabilities, its name and its index among sixteen. */
static uint8_t *put_hosted(uint8_t *at, int index)
{
    char name[16];
    uint8_t profile[32], element[40] = {4}, *end = put_element(profile, 83, (uint8_t[]){1, 0}, 2);
    end = put_element(end, 0, name, snprintf(name, sizeof name, "guest%d", index));
    end = put_element(end, 85, (uint8_t[]){(uint8_t)index, 1, 0}, 3);
    end = put_element(element + 1, 0, profile, end - profile);
    return put_element(at, 71, element, end - element);
}

static uint8_t *put_elements(uint8_t *at, const roomtail_sim_transmitter *sender)
{
    const roomtail_network *network = &sender->network;
    at = put_element(at, 0, sender->ssid, strnlen(sender->ssid, ROOMTAIL_SSID_MAX));
    at = mempcpy(at, rates_element, sizeof rates_element);
    if (network->standard && network->tx_power_dbm != ROOMTAIL_NO_TX_POWER)
        at = put_element(at, 35, (int8_t[]){network->tx_power_dbm, 0}, 2);
    for (int index = 1; index <= network->hosted_count; index++)
        at = put_hosted(at, index);
    at = network->standard >= ROOMTAIL_STANDARD_N ? put_ht(at, network) : at;
    at = network->standard >= ROOMTAIL_STANDARD_AC ? put_vht(at, network) : at;
    at = network->standard >= ROOMTAIL_STANDARD_AX ? put_he(at, network) : at;
    return network->standard >= ROOMTAIL_STANDARD_BE ? put_eht(at, network) : at;
}

static int mpdu_length(const roomtail_sim_transmitter *sender, const roomtail_sim_traffic *traffic)
{
    if (traffic->kind == ROOMTAIL_SIM_DATA || !rt_sim_is_readable(traffic))
        return traffic->bytes ? traffic->bytes : DEFAULT_DATA_BYTES;
    if (traffic->kind != ROOMTAIL_SIM_BEACON)
        return CONTROL_BYTES + (traffic->kind >= ROOMTAIL_SIM_RTS ? ADDRESS_BYTES : 0) +
               (traffic->kind == ROOMTAIL_SIM_BLOCK_ACK ? BLOCK_ACK_BYTES : 0) + FCS_BYTES;
    uint8_t elements[MOST_ELEMENT_BYTES];
    return HEADER_BYTES + BEACON_FIXED_BYTES + (int)(put_elements(elements, sender) - elements) +
           FCS_BYTES;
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

static uint8_t *put_beacon_body(uint8_t *at, const roomtail_sim_transmitter *sender,
                                unsigned sequence)
{
    const unsigned ess_capability = 1;
    at = put_number(at, (uint64_t)sequence * BEACON_INTERVAL_TU * 1024, 8);
    at = put_number(at, BEACON_INTERVAL_TU, 2);
    at = put_number(at, ess_capability, 2);
    return put_elements(at, sender);
}

static bool is_lost(const roomtail_sim_frame *frame, rt_random *random)
{
    int percent = frame->traffic.retry_percent;
    return percent > 0 && 100 * rt_random_uniform(random) < percent;
}

/* A compressed one, as for an aggregate of 64 new frames. */
static uint8_t *put_block_ack(uint8_t *at, const roomtail_sim_frame *frame, unsigned sequence,
                              rt_random *random)
{
    uint64_t bitmap = 0;
    for (int n = 0; n < 64; n++)
        bitmap |= (uint64_t)!is_lost(frame, random) << n;
    return put_number(put_number(at, 4 | (64 * sequence & 0xfff) << 20, 4), bitmap, 8);
}

static void put_mpdu(const roomtail_sim_transmitter *sender, const roomtail_sim_frame *frame,
                     unsigned sequence, rt_random *random, uint8_t *mpdu)
{
    /* Frame Control. Data is QoS data from the distribution system. */
    static const unsigned controls[] = {
        [ROOMTAIL_SIM_BEACON] = 0x0080, [ROOMTAIL_SIM_DATA] = 0x0288,
        [ROOMTAIL_SIM_ACK] = 0x00d4,    [ROOMTAIL_SIM_CTS] = 0x00c4,
        [ROOMTAIL_SIM_RTS] = 0x00b4,    [ROOMTAIL_SIM_BLOCK_ACK] = 0x0094};
    static const uint8_t broadcast[6] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    roomtail_sim_kind kind = frame->traffic.kind;
    uint8_t *end = mpdu + mpdu_length(sender, &frame->traffic) - FCS_BYTES;
    unsigned retry = kind == ROOMTAIL_SIM_DATA && is_lost(frame, random) ? 0x0800 : 0;
    uint8_t *at = put_number(mpdu, controls[kind] | retry, 4); /* and a Duration of 0 */
    bool from_peer = memcmp(frame->address, sender->peer, ADDRESS_BYTES) == 0;
    at = mempcpy(at,
                 kind == ROOMTAIL_SIM_BEACON ? broadcast
                 : from_peer                 ? sender->address
                                             : sender->peer,
                 6);
    if (kind >= ROOMTAIL_SIM_RTS)
        at = mempcpy(at, frame->address, ADDRESS_BYTES);
    if (kind == ROOMTAIL_SIM_BLOCK_ACK)
        at = put_block_ack(at, frame, sequence, random);
    if (kind == ROOMTAIL_SIM_BEACON || kind == ROOMTAIL_SIM_DATA) {
        at = mempcpy(mempcpy(at, frame->address, 6), frame->address, 6);
        at = put_number(at, sequence << 4, 2);
        at = kind == ROOMTAIL_SIM_BEACON ? put_beacon_body(at, sender, sequence)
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
