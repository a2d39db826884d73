/* The files of GNU Radio's File Meta Sink. Each segment has a header of two serialised PMT
 * dictionaries, either before its samples or in a separate .hdr file. */
#include <math.h>
#include <string.h>

#include "base/units.h"
#include "recording/formats/layout.h"

/* From pmt/pmt_serial_tags.h. */
enum {
    TAG_TRUE = 0,
    TAG_FALSE = 1,
    TAG_SYMBOL = 2,
    TAG_INT32 = 3,
    TAG_DOUBLE = 4,
    TAG_NULL = 6,
    TAG_PAIR = 7,
    TAG_UINT64 = 11,
    TAG_TUPLE = 12,
    TAG_INT64 = 13,
};

enum {
    FIXED_BYTES = 149, /* of the first dictionary */
    MAX_HEADER_BYTES = 1 << 20,
};

typedef struct {
    double strt, bytes, cplx, type, size, rx_rate, rx_freq;
    double rx_time[2]; /* whole seconds, and their fraction */
} header;

static const rt_datatype PMT_DOUBLE = {.kind = 'f', .width = 8, .big_endian = true};

/* The number at `at`, which then moves past it. NaN if there is none. */
static double number(const uint8_t **at, const uint8_t *end)
{
    int tag = *at < end ? *(*at)++ : TAG_NULL;
    if (tag == TAG_TRUE || tag == TAG_FALSE)
        return tag == TAG_TRUE;
    int width = tag == TAG_INT32 ? 4 : 8;
    if ((tag != TAG_INT32 && tag != TAG_DOUBLE && tag != TAG_UINT64 && tag != TAG_INT64) ||
        end - *at < width)
        return NAN;
    const uint8_t *bytes = *at;
    *at += width;
    return tag == TAG_DOUBLE ? rt_datatype_float(PMT_DOUBLE, bytes)
                             : (double)rt_load(bytes, width, true);
}

/* Finds an entry by its serialised key. Searching spares us every other type that a user's own
 * tags may have. */
static const uint8_t *find(const uint8_t *bytes, size_t size, const char *key)
{
    uint8_t pattern[16] = {TAG_PAIR, TAG_SYMBOL, 0, (uint8_t)strlen(key)};
    memcpy(pattern + 4, key, pattern[3]);
    const uint8_t *at = memmem(bytes, size, pattern, 4 + pattern[3]);
    return at ? at + 4 + pattern[3] : bytes + size;
}

static double entry(const uint8_t *bytes, size_t size, const char *key)
{
    const uint8_t *at = find(bytes, size, key);
    return number(&at, bytes + size);
}

static bool read_header(header *out, rt_input *input)
{
    const uint8_t *bytes = NULL;
    size_t size = rt_input_peek(input, &bytes, FIXED_BYTES);
    out->strt = size ? entry(bytes, size, "strt") : NAN;
    if (!(out->strt >= FIXED_BYTES && out->strt <= MAX_HEADER_BYTES))
        return false;
    size = rt_input_peek(input, &bytes, (size_t)out->strt);
    out->bytes = entry(bytes, size, "bytes");
    out->cplx = entry(bytes, size, "cplx");
    out->type = entry(bytes, size, "type");
    out->size = entry(bytes, size, "size");
    out->rx_rate = entry(bytes, size, "rx_rate");
    out->rx_freq = entry(bytes, size, "rx_freq");
    const uint8_t *at = find(bytes, size, "rx_time"), *end = bytes + size;
    at = end - at > 5 && *at == TAG_TUPLE ? at + 5 : end;
    out->rx_time[0] = number(&at, end);
    out->rx_time[1] = number(&at, end);
    return out->bytes >= 0 && out->bytes <= (double)RT_MAX_INDEX && out->rx_rate > 0 &&
           out->size >= 1 && out->size <= MAX_HEADER_BYTES;
}

/* By gr_file_types. */
static bool read_type(rt_layout *layout, const header *first)
{
    static const rt_datatype types[] = {{.kind = 'i', .width = 1}, {.kind = 'i', .width = 2},
                                        {.kind = 'i', .width = 4}, {.kind = 'i', .width = 4},
                                        {.kind = 'i', .width = 8}, {.kind = 'f', .width = 4},
                                        {.kind = 'f', .width = 8}};
    if (!(first->type >= 0 && first->type < RT_COUNT(types)))
        return false;
    layout->type = types[(int)first->type];
    layout->type.real = first->cplx != 1;
    layout->rate_hz = first->rx_rate;
    return rt_datatype_valid(layout->type);
}

/* A USRP Source tags the time after each overflow; between tags the sink counts it on. */
static void place(rt_layout *layout, rt_segment *segment, const header *now, const header *before)
{
    segment->frequency_hz = now->rx_freq;
    /* Device time counts from power-on, unless it was set from a clock. */
    if (now->rx_time[0] > 1e9 && now->rx_time[0] < 9e9 && fabs(now->rx_time[1]) <= 1)
        segment->time_ns = (int64_t)now->rx_time[0] * 1000000000 + llround(now->rx_time[1] * 1e9);
    if (layout->segment_count == 1)
        return;
    double apart_s = now->rx_time[0] - before->rx_time[0] + (now->rx_time[1] - before->rx_time[1]);
    double missing = round(apart_s * layout->rate_hz) - (double)segment[-1].count;
    if (missing > 1 && missing < (double)RT_MAX_INDEX)
        segment->gap = segment->lost = (uint64_t)missing;
    else if (fabs(missing) > 1)
        segment->gap = 1; /* the clock was set: a break of unknown length */
}

bool rt_parse_gnuradio(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    bool detached = rt_ending(input->name, ".hdr");
    layout->container = "GNU Radio metadata";
    layout->segment_count = 0;
    if (!input->rewinds)
        return rt_malformed(input, error, "GNU Radio's metadata files cannot be read from a pipe");
    header now, before = {0};
    uint64_t skipped = 0;
    for (uint64_t at = 0; at + FIXED_BYTES <= input->size;) {
        if (!rt_input_seek(input, at) || !read_header(&now, input))
            return rt_malformed(input, error, "the header at byte %ju is damaged", (uintmax_t)at);
        at += (uint64_t)now.strt + (detached ? 0 : (uint64_t)now.bytes);
        skipped += detached ? 0 : (uint64_t)now.strt;
        /* The size is filled in when a segment ends, so the last may not be empty after all. */
        const uint8_t *next = NULL;
        if (now.bytes == 0 && rt_input_seek(input, at) &&
            rt_input_peek(input, &next, FIXED_BYTES) == FIXED_BYTES &&
            !isnan(entry(next, FIXED_BYTES, "strt")))
            continue;
        if (layout->segment_count == 0 && !read_type(layout, &now))
            return rt_malformed(input, error, "its item type is not one of samples");
        if (now.rx_rate != layout->rate_hz)
            return rt_malformed(input, error, "its rate changes from %g to %g S/s; split it there",
                                layout->rate_hz, now.rx_rate);
        rt_segment *segment = rt_layout_add(layout, input->name, error);
        if (!segment)
            return false;
        segment->header_bytes = skipped;
        skipped = 0;
        place(layout, segment, &now, &before);
        if (now.bytes == 0)
            break;
        segment->count = (uint64_t)now.bytes / (2 * (uint64_t)layout->type.width);
        before = now;
    }
    return layout->segment_count || rt_malformed(input, error, "its header is cut short");
}
