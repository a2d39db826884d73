/* The health of a receiver. Counts run from the start of the stream. */
#ifndef ROOMTAIL_STATUS_H
#define ROOMTAIL_STATUS_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

/* Why a preamble gave no frame, or why its frame stays out of the averages. */
typedef enum {
    ROOMTAIL_REJECT_NO_LONG_TRAINING,
    ROOMTAIL_REJECT_BAD_SIGNAL_FIELD,
    ROOMTAIL_REJECT_CLIPPED,
    ROOMTAIL_REJECT_COLLIDED,
    ROOMTAIL_REJECT_GAP,
    ROOMTAIL_REJECT_OFF_CHANNEL,
    ROOMTAIL_REJECT_REASONS,
} roomtail_reject;

#define ROOMTAIL_MAX_REJECT_REASONS 16
#define ROOMTAIL_MAX_WARNINGS 12

typedef struct {
    char code[32];  /* stable, for programs: "clipping" */
    char text[320]; /* for people: the cause, and the cure */
} roomtail_warning;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the layout is released */
typedef struct {
    double stream_s;
    bool final;
    double frequency_hz, gain_db, rate_hz;
    uint64_t samples, samples_lost;
    uint64_t samples_invalid; /* NaN or infinite, and read as zero */
    uint64_t frames, frames_good_fcs;
    uint64_t frames_shed; /* whose bodies went unread, because the host was behind */
    uint64_t rejected[ROOMTAIL_MAX_REJECT_REASONS];
    double noise_dbfs; /* in the Wi-Fi channel's 20 MHz, between frames */

    /* These three describe the time since the status before; in a final status, the whole stream.
     */
    double peak_dbfs;     /* the largest I or Q */
    double clipped_share; /* of the samples */
    double busy_share;    /* of the time, with energy well over the noise */

    double load; /* processor time over stream time; NaN unless the host reports it */
    int warning_count;
    roomtail_warning warnings[ROOMTAIL_MAX_WARNINGS];
    uint64_t reserved[16];
} roomtail_status;

/* The text of a warning that the radio gives nothing to measure, with the cure; or NULL. The code
 * of such a warning starts with "radio_". */
ROOMTAIL_API const char *roomtail_status_fault(const roomtail_status *status);

/* The name that messages use, such as "bad_signal_field". */
ROOMTAIL_API const char *roomtail_reject_name(roomtail_reject reason);

ROOMTAIL_END_DECLS
#endif
