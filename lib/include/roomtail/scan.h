/* Who is on a channel. With roomtail_usrp_tune, this is `roomtail scan`. */
#ifndef ROOMTAIL_SCAN_H
#define ROOMTAIL_SCAN_H

#include <roomtail/frame.h>
#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SCAN_TRANSMITTERS 32 /* beyond this, the least heard makes room */

typedef struct {
    uint8_t address[6];
    int ssid_length; /* -1 if none was heard */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    uint64_t frames;
    double snr_db; /* of its beacons' mean power, or else of its other frames' */
    uint64_t reserved[4];
} roomtail_scan_transmitter;

typedef struct {
    double frequency_hz, gain_db;
    int64_t epoch_ns;
    double stream_s; /* at the end */
    double heard_s;  /* of samples received */
    uint64_t frames; /* OFDM frames, from anyone */
    double busy_share, clipped_share, noise_dbfs;
    int transmitter_count;
    roomtail_scan_transmitter transmitters[ROOMTAIL_SCAN_TRANSMITTERS]; /* the strongest first */
    uint64_t reserved[16];
} roomtail_scan;

/* Receives the channel at the source's centre until it has `dwell_s` of samples, or the source
 * ends. */
ROOMTAIL_API roomtail_result roomtail_scan_listen(roomtail_scan *scan, roomtail_source *source,
                                                  double dwell_s, roomtail_error *error);

/* The `scan` message, as one line for the caller to free; NULL if out of memory. */
ROOMTAIL_API char *roomtail_scan_format(const roomtail_scan *scan, const char *sensor,
                                        uint64_t seq);

ROOMTAIL_END_DECLS
#endif
