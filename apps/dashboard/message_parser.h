/* The parser of subscribed messages: any bytes in, the fields that the dashboard keeps out. It has
 * no state and does no I/O. */
#ifndef APPS_DASHBOARD_MESSAGE_PARSER_H
#define APPS_DASHBOARD_MESSAGE_PARSER_H

#include <roomtail/estimate.h>
#include <roomtail/status.h>
#include <roomtail/text.h>

enum {
    PARSED_MAX_BYTES = 32768,    /* eight times an estimate, for fields yet to come */
    PARSED_SENSOR = 4 * 255 + 1, /* the longest name, with every byte escaped */
    PARSED_WORD = 32,            /* a state, a basis or a code */
    PARSED_SSID = 4 * ROOMTAIL_SSID_MAX + 1,
};

/* Why a message is dropped. message_parse gives the first four. */
typedef enum {
    DROP_NONE,
    DROP_MALFORMED,
    DROP_OVERSIZED,
    DROP_OTHER_SCHEMA,
    DROP_WRONG_NAME, /* not the sensor that its key belongs to */
    DROP_NO_ROOM,
    DROP_REASONS,
} drop_reason;

/* Names are those of docs/reference/messages.md. A number that is null or absent is NaN, and such a
 * text is empty. All text is as roomtail_text_printable gives it. */
typedef struct {
    double guard_ns, fft_size;
    char basis[PARSED_WORD];
    double sir_db, sir_ci_db[2], f_delay_db, f_delay_ci_db[2], l_delay_db, l_delay_ci_db[2],
        rate_mbps;
} parsed_guard;

typedef struct {
    char transmitter[ROOMTAIL_ADDRESS_TEXT]; /* in lower case, or "unknown" */
    char ssid[PARSED_SSID];
    char state[PARSED_WORD];
    bool stale, pooled;
    double looks, looks_needed, snr_db, tau_r_ns, tau_r_ci_ns[2];
    parsed_guard guards[ROOMTAIL_GUARDS]; /* in the order of roomtail_ofdm_preset */
    int doubt_count;
    char doubts[ROOMTAIL_MAX_DOUBTS][PARSED_WORD]; /* the gravest ones' codes, each once */
} parsed_estimate;

typedef struct {
    double samples, samples_lost, noise_dbfs, clipped_share, load;
    double rejected[ROOMTAIL_REJECT_REASONS];
    int warning_count;
    char warnings[ROOMTAIL_MAX_WARNINGS][PARSED_WORD]; /* their codes, each once */
} parsed_status;

/* Its figures and doubts are read into a parsed_estimate. */
typedef struct {
    double transmitters, left_out;
} parsed_room;

/* What every kind of message has. */
typedef struct {
    double stream_s, frequency_hz, frames;
    bool final;
} parsed_common;

typedef struct {
    enum {
        PARSED_OTHER, /* a frame, or a type of a later release */
        PARSED_ESTIMATE,
        PARSED_STATUS,
        PARSED_ROOM,
    } type;
    char sensor[PARSED_SENSOR];
    double seq;
    parsed_common common;
    parsed_estimate estimate;
    parsed_status status;
    parsed_room room;
} parsed_message;

/* After DROP_NONE, the bytes are known to be one JSON object and nothing else. */
drop_reason message_parse(parsed_message *self, const void *bytes, size_t size);

/* Such as "malformed". */
const char *drop_reason_name(drop_reason reason);

#endif
