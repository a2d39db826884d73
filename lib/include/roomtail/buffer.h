/* Samples on their way from a source to a receiver or a recorder. */
#ifndef ROOMTAIL_BUFFER_H
#define ROOMTAIL_BUFFER_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

typedef enum {
    ROOMTAIL_CI16, /* int16_t I, Q; full scale is 32768 */
    ROOMTAIL_CF32, /* float I, Q; full scale is 1 */
} roomtail_sample_format;

/* A run of consecutive samples, all taken with the same tuning. How a stream is cut into buffers
 * never changes a result.
 *
 * `index` is stream time, and never goes back. Where it jumps ahead there is a gap: `lost` of the
 * missing samples were dropped by accident, and the rest were left out on purpose. */
typedef struct {
    const void *samples; /* borrowed, in host byte order */
    roomtail_sample_format format;
    size_t count;        /* complex samples */
    uint64_t index;      /* of samples[0] */
    uint64_t lost;       /* just before samples[0] */
    double frequency_hz; /* at the centre of the stream, or NaN */
    double gain_db;      /* or NaN */
    int64_t epoch_ns;    /* UTC of index 0, in ns since 1970; 0 if the stream has no clock */
    uint64_t reserved[4];
} roomtail_buffer;

ROOMTAIL_END_DECLS
#endif
