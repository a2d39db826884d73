/* A radio as a source: a USRP through UHD, or with `driver=` in its arguments any other through
 * SoapySDR. A thread receives into a ring, so the radio never waits for the reader. What is lost
 * all the same, in the device or in the ring, is counted: by the device's clock if it has one.
 * The drivers write their own logs to stderr; UHD_LOG_* and SOAPY_SDR_LOG_LEVEL govern that. */
#ifndef ROOMTAIL_USRP_H
#define ROOMTAIL_USRP_H

#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

typedef struct {
    const char *args;    /* the device's; NULL or empty searches USB and the network for USRPs */
    const char *antenna; /* or NULL for the device's own choice */
    double frequency_hz; /* of the stream's centre; NaN leaves it to roomtail_usrp_tune */
    double span_hz;      /* the width that the stream must cover */
    double rate_hz;      /* NaN picks the lowest usual one that covers the span */
    double gain_db;      /* NaN picks one by listening for a moment, and holds it */
    double lo_offset_hz; /* of the local oscillator from the centre */
    double buffer_s;     /* the ring's length */
    double reconnect_s;  /* how long to look for a device that has gone silent, before failing */
    /* NULL runs the driver in this process, which it may kill. Otherwise it runs in a child, whose
     * death is a gap like any other. The child is this program, looked up on PATH and given the
     * argument "driver": "roomtail", or one of your own that then calls roomtail_usrp_serve. */
    const char *driver_program;
    bool keeps_gains; /* tuning back to one of the last 8 frequencies brings its automatic gain back
                       */
    uint64_t reserved[14];
} roomtail_usrp_settings;

ROOMTAIL_API void roomtail_usrp_defaults(roomtail_usrp_settings *settings);

/* The stream starts with the first read, at index 0, in ROOMTAIL_CI16. Fails with
 * ROOMTAIL_UNSUPPORTED without the driver. It takes many seconds if the radio must load its FPGA.
 * An automatic gain that was picked on silent air may fall once frames come, as the buffers show.
 */
ROOMTAIL_API roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings,
                                                   roomtail_error *error);

/* Drops what is unread, and goes on at another frequency. An automatic gain is picked anew. A
 * frequency beyond the device's range is ROOMTAIL_BAD_SETTING, after which it can be tuned again.
 */
ROOMTAIL_API roomtail_result roomtail_usrp_tune(roomtail_source *usrp, double frequency_hz,
                                                roomtail_error *error);

/* The work of a `driver_program`. Returns when the parent has closed the radio; if the parent dies
 * first, the kernel kills this process. */
ROOMTAIL_API roomtail_result roomtail_usrp_serve(roomtail_error *error);

ROOMTAIL_END_DECLS
#endif
