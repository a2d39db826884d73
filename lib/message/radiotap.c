#include "message/radiotap.h"

#include <math.h>

#include "base/units.h"

/* The fields' bits. They follow in this order, each aligned to its widest part. */
enum {
    FLAGS = 1,
    RATE = 2,
    CHANNEL = 3,
    SIGNAL_DB = 12,
    NOISE_DB = 13,
    MCS = 19,
    AMPDU = 20,
};

enum {
    FLAG_HAS_FCS = 0x10,
    CHANNEL_CCK = 0x20,
    CHANNEL_OFDM = 0x40,
    CHANNEL_2_GHZ = 0x80,
    CHANNEL_5_GHZ = 0x100, /* and 6 GHz */
    MCS_KNOWN = 0x3f,      /* width, index, guard, mixed format, BCC and no STBC */
    MCS_SHORT_GUARD = 4,
};

/* These levels are unsigned, over any fixed reference. Ours lies this far under full scale. */
static const double FULL_SCALE_DB = 128;

typedef struct {
    uint8_t *bytes;
    size_t length;
    uint32_t present;
} header;

static void put(header *to, uint32_t value, size_t size)
{
    while (to->length % size)
        to->bytes[to->length++] = 0;
    for (size_t n = 0; n < size; n++)
        to->bytes[to->length++] = (uint8_t)(value >> 8 * n);
}

static void begin_field(header *to, int field, uint32_t value, size_t size)
{
    to->present |= 1U << field;
    put(to, value, size);
}

size_t rt_radiotap_write(uint8_t out[RT_RADIOTAP_MOST], const roomtail_frame *frame,
                         uint32_t reference)
{
    header fields = {.bytes = out, .length = 8};
    bool ht = frame->format == ROOMTAIL_FORMAT_HT;
    begin_field(&fields, FLAGS, FLAG_HAS_FCS, 1);
    if (!ht)
        begin_field(&fields, RATE, lround(2 * frame->rate_mbps), 1);
    double mhz = round(frame->frequency_hz / 1e6);
    if (mhz > 0 && mhz <= UINT16_MAX) {
        begin_field(&fields, CHANNEL, (uint32_t)mhz, 2);
        put(&fields,
            (frame->format == ROOMTAIL_FORMAT_DSSS ? CHANNEL_CCK : CHANNEL_OFDM) |
                (mhz < 3000 ? CHANNEL_2_GHZ : CHANNEL_5_GHZ),
            2);
    }
    double noise_db = round(FULL_SCALE_DB + rt_db(frame->noise));
    double signal_db = noise_db + round(frame->snr_db);
    if (noise_db >= 0 && signal_db >= 0 && fmax(signal_db, noise_db) <= UINT8_MAX) {
        begin_field(&fields, SIGNAL_DB, (uint32_t)signal_db, 1);
        begin_field(&fields, NOISE_DB, (uint32_t)noise_db, 1);
    }
    if (ht) {
        begin_field(&fields, MCS, MCS_KNOWN, 1);
        put(&fields, frame->guard_ns < 800 ? MCS_SHORT_GUARD : 0, 1);
        put(&fields, frame->mcs, 1);
    }
    if (reference) {
        begin_field(&fields, AMPDU, reference, 4);
        put(&fields, 0, 4);
    }
    header start = {.bytes = out};
    put(&start, 0, 2); /* the version */
    put(&start, fields.length, 2);
    put(&start, fields.present, 4);
    return fields.length;
}
