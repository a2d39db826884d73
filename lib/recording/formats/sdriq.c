/* SDRangel's .sdriq: rate, frequency, time, bits, a filler and their CRC-32; then the samples. */
#include <zlib.h>

#include "recording/formats/layout.h"

enum {
    CHECKED_BYTES = 28,
    HEADER_BYTES = 32,
};

/* Versions before 7 give the time in seconds, and later ones in milliseconds. This is 1973 in the
 * one, and beyond the year 5000 in the other. */
static const uint64_t LEAST_MILLISECONDS = 100000000000;

static int bits_of(const uint8_t *head)
{
    uint64_t bits = rt_load(head + 20, 4, false);
    return bits == 16 || bits == 24 ? (int)bits : 0;
}

bool rt_is_sdriq(const uint8_t *head, size_t size)
{
    return size >= HEADER_BYTES && bits_of(head) &&
           crc32(0, head, CHECKED_BYTES) == rt_load(head + CHECKED_BYTES, 4, false);
}

bool rt_parse_sdriq(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    uint8_t head[HEADER_BYTES];
    if (rt_input_fill(input, head, sizeof head) != sizeof head)
        return rt_malformed(input, error, "it ends within its header of %d bytes", HEADER_BYTES);
    rt_segment *segment = layout->segments;
    segment->header_bytes = HEADER_BYTES;
    if (bits_of(head) == 16)
        layout->type = (rt_datatype){.kind = 'i', .width = 2};
    if (bits_of(head) == 24)
        layout->type = (rt_datatype){.kind = 'i', .width = 4, .spare_bits = 8};
    if (!rt_is_sdriq(head, sizeof head)) {
        layout->distrust = "its header is damaged, and fails its checksum";
        return true;
    }
    uint64_t frequency_hz = rt_load(head + 4, 8, false), time = rt_load(head + 12, 8, false);
    uint64_t time_ms = time < LEAST_MILLISECONDS ? 1000 * time : time;
    layout->rate_hz = (double)rt_load(head, 4, false);
    if (frequency_hz)
        segment->frequency_hz = (double)frequency_hz;
    if (time_ms < INT64_MAX / 2 / 1000000)
        segment->time_ns = (int64_t)time_ms * 1000000;
    return true;
}
