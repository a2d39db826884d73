/* The input is a frame's body. Chance never makes a good FCS, so each is also tried with one. */
#include <string.h>

#include <zlib.h>

#include "fuzz.h"
#include "mac/mac.h"
#include "phy/signal_fields.h"

static void read_all_ways(const uint8_t *bytes, size_t size)
{
    for (int aggregate = 0; aggregate < 2; aggregate++) {
        rt_mac mac;
        rt_mac_peek(&mac, bytes, size, aggregate);
        if (rt_mac_read(&mac, bytes, size, aggregate))
            REQUIRE(mac.ssid_length >= -1 && mac.ssid_length <= ROOMTAIL_SSID_MAX);
        REQUIRE(!mac.elements || mac.elements + mac.elements_length <= bytes + size);
        const roomtail_body body = {.bytes = bytes, .length = size, .aggregate = aggregate};
        const uint8_t *next;
        for (size_t place = 0, length = 0; (next = roomtail_body_next(&body, &place, &length));)
            REQUIRE(next >= bytes && next + length <= bytes + size);
    }
}

static void put_little(uint8_t *out, unsigned long value, int width)
{
    for (int i = 0; i < width; i++)
        out[i] = (uint8_t)(value >> 8 * i);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_all_ways(data, size);

    size_t length = size + RT_MAC_FCS;
    uint8_t *delimited = malloc(RT_MAC_DELIMITER + length), *frame = delimited + RT_MAC_DELIMITER;
    REQUIRE(delimited != NULL);
    memcpy(frame, data, size);
    put_little(frame + size, crc32(0, data, size), RT_MAC_FCS);
    read_all_ways(frame, length);

    unsigned field = (length & 0xfff) << 4;
    put_little(delimited, field | rt_crc8(field, 16) << 16 | 0x4eUL << 24, RT_MAC_DELIMITER);
    read_all_ways(delimited, RT_MAC_DELIMITER + length);
    free(delimited);
    return 0;
}
