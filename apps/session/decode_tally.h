/* How well a run's frames decoded, and when they did not. */
#ifndef APPS_SESSION_DECODE_TALLY_H
#define APPS_SESSION_DECODE_TALLY_H

#include <roomtail/record.h>

/* Starts zeroed. A frame is heard if it has a good FCS, or a known sender. */
typedef struct {
    uint64_t frames, heard, good_fcs;
    uint64_t failed;  /* preambles that gave no frame, or one with a bad FCS and no sender */
    uint64_t clipped; /* frames */
    double clipped_share;
    bool radio_failed;
    bool too_quiet;                /* for its samples' steps */
    roomtail_warning interference; /* of a narrow signal; or empty */

    double first_s, last_s, end_s; /* of the heard frames, and of the stream */
    double last_noise;
    struct {
        double from_s, length_s, noise;
    } pause; /* the longest with nothing heard, and the noise before it */
} decode_tally;

void decode_tally_add(decode_tally *self, const roomtail_record *record);

/* Nothing or little decodes, or what does is all at full scale. */
bool decode_tally_is_poor(const decode_tally *self);

/* Frames were heard, and then for too long none were. */
bool decode_tally_broke_off(const decode_tally *self);

#endif
