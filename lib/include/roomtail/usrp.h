/* A USRP as a source, through UHD. A thread receives into a ring, so the radio never waits for the
 * reader. What is lost all the same, in the device or in the ring, is counted by the device's
 * clock. UHD writes its own log to stderr; its UHD_LOG_* environment variables govern that. */
#ifndef ROOMTAIL_USRP_H
#define ROOMTAIL_USRP_H

#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

typedef struct {
    const char *args;    /* UHD's device arguments; NULL or empty searches USB and the network */
    const char *antenna; /* or NULL for the device's own choice */
    double frequency_hz; /* of the stream's centre; NaN leaves it to roomtail_usrp_tune */
    double span_hz;      /* the width that the stream must cover */
    double rate_hz;      /* NaN picks the lowest usual one that covers the span */
    double gain_db;      /* NaN picks one by listening for a moment, and holds it */
    double lo_offset_hz; /* of the local oscillator from the centre */
    double buffer_s;     /* the ring's length */
    double reconnect_s;  /* how long to look for a device that has gone silent, before failing */
    uint64_t reserved[16];
} roomtail_usrp_settings;

ROOMTAIL_API void roomtail_usrp_defaults(roomtail_usrp_settings *settings);

/* The stream starts with the first read, at index 0, in ROOMTAIL_CI16. Fails with
 * ROOMTAIL_UNSUPPORTED in a build without UHD. */
ROOMTAIL_API roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings,
                                                   roomtail_error *error);

/* Drops what is unread, and goes on at another frequency. An automatic gain is picked anew. A
 * frequency beyond the device's range is ROOMTAIL_BAD_SETTING, after which it can be tuned again.
 */
ROOMTAIL_API roomtail_result roomtail_usrp_tune(roomtail_source *usrp, double frequency_hz,
                                                roomtail_error *error);

ROOMTAIL_END_DECLS
#endif
