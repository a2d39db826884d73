/* Where samples come from. A USRP, a recording and the simulator all give one of these. */
#ifndef ROOMTAIL_SOURCE_H
#define ROOMTAIL_SOURCE_H

#include <roomtail/buffer.h>
#include <roomtail/error.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_source roomtail_source;

typedef struct {
    double rate_hz;
    double frequency_hz;    /* at the start, or NaN */
    double gain_db;         /* at the start, or NaN */
    uint64_t total_samples; /* that reading will deliver; 0 if unknown or endless */
    bool real_time;         /* a radio: samples that are not read in time are lost */
    bool unscaled;          /* floats in unknown units: clipping and dBFS mean nothing */
    bool wide;              /* its samples have more than 16 bits */
    double backlog_share;   /* how full a radio's ring is now, 0 to 1 */
    char description[256];  /* for people: the device, or the file */
    bool away;              /* a radio has failed, and is being looked for */
    uint64_t reserved[15];
} roomtail_source_info;

/* Owned by the source, and kept current by each read. */
ROOMTAIL_API const roomtail_source_info *roomtail_source_get_info(const roomtail_source *source);

/* The next buffer, valid until the next read. Returns ROOMTAIL_OK, ROOMTAIL_END, a failure, or
 * ROOMTAIL_AGAIN when nothing came for about 0.1 s, so that the caller can look up. */
ROOMTAIL_API roomtail_result roomtail_source_read(roomtail_source *source, roomtail_buffer *buffer,
                                                  roomtail_error *error);

/* The oldest unread remark for the user (a coerced rate, a file cut short, a device that came
 * back), or NULL. Valid until the next call on the source. */
ROOMTAIL_API const char *roomtail_source_next_notice(roomtail_source *source);

ROOMTAIL_API void roomtail_source_destroy(roomtail_source *source);

ROOMTAIL_END_DECLS
#endif
