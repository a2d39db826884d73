/* The parser of subscribed messages: any bytes in, the fields that the dashboard keeps out. It has
 * no state and does no I/O. */
#ifndef APPS_DASHBOARD_MESSAGE_PARSER_H
#define APPS_DASHBOARD_MESSAGE_PARSER_H

#include <roomtail/estimate.h>
#include <roomtail/status.h>
#include <roomtail/text.h>

enum {
    READING_MAX_BYTES = 32768,    /* eight times an estimate, for fields yet to come */
    READING_SENSOR = 4 * 255 + 1, /* the longest name, with every byte escaped */
    READING_WORD = 32,            /* a state, a basis or a warning's code */
    READING_SSID = 4 * ROOMTAIL_SSID_MAX + 1,
};

/* Why a message is dropped. reading_parse gives the first four. */
typedef enum {
    DROP_NONE,
    DROP_MALFORMED,
    DROP_OVERSIZED,
    DROP_OTHER_SCHEMA,
    DROP_WRONG_NAME, /* not the sensor that its key belongs to */
    DROP_NO_ROOM,
    DROP_REASONS,
} drop_reason;

/* Names are those of docs/messages.md. A number that is null or absent is NaN, and such a text is
 * empty. All text is as roomtail_text_printable gives it. */
typedef struct {
    double guard_ns, fft_size;
    char basis[READING_WORD];
    double sir_db, f_delay_db, l_delay_db, l_delay_ci_db[2], rate_mbps;
} guard_reading;

typedef struct {
    char transmitter[ROOMTAIL_ADDRESS_TEXT]; /* in lower case, or "unknown" */
    char ssid[READING_SSID];
    char state[READING_WORD];
    bool stale;
    double looks, looks_needed, snr_db, tau_r_ns, tau_r_ci_ns[2];
    guard_reading guards[ROOMTAIL_GUARDS]; /* in the order of roomtail_ofdm_preset */
} estimate_reading;

typedef struct {
    double samples, samples_lost, noise_dbfs, clipped_share, load;
    double rejected[ROOMTAIL_REJECT_REASONS];
    int warning_count;
    char warnings[ROOMTAIL_MAX_WARNINGS][READING_WORD]; /* their codes, each once */
} status_reading;

/* What both kinds of message have. */
typedef struct {
    double stream_s, frequency_hz, frames;
    bool final;
} common_reading;

typedef struct {
    enum {
        READING_OTHER, /* a frame, or a type of a later release */
        READING_ESTIMATE,
        READING_STATUS,
    } type;
    char sensor[READING_SENSOR];
    double seq;
    common_reading common;
    estimate_reading estimate;
    status_reading status;
} reading;

/* After DROP_NONE, the bytes are known to be one JSON object and nothing else. */
drop_reason reading_parse(reading *self, const void *bytes, size_t size);

/* Such as "malformed". */
const char *drop_reason_name(drop_reason reason);

#endif
