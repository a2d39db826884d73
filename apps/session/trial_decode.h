/* One way to read a recording, tried on a short stretch of it. */
#ifndef APPS_SESSION_TRIAL_DECODE_H
#define APPS_SESSION_TRIAL_DECODE_H

#include <roomtail/playback.h>

typedef struct {
    const char *path;
    roomtail_playback_settings playback;
    double offset_hz;
    double length_s; /* of the stretch */
} reading;

typedef struct {
    /* Frames with a good FCS, which chance gives once in four billion. A spoilt preamble counts for
     * less. */
    double score;
    bool ample;                     /* so many that the rest was left unread */
    double first_s, snr_db, cfo_hz; /* of the first of them, from the start of the stretch */
    roomtail_status status;
} reading_yield;

reading_yield reading_try(reading way);

/* How far the network lies from `offset_hz`, where that is too far for the receiver to follow; else
 * 0. It reads up to the first good frame, and leaves the source at its start. */
double reading_find_mistuning_hz(roomtail_source *source, double offset_hz, double length_s);

typedef enum {
    BRANCHES_DIFFER,
    BRANCHES_SAME,    /* I and Q are one signal, but for a factor */
    BRANCH_IS_MISSING /* one of them does not vary */
} reading_branches;

reading_branches reading_compare_branches(reading way);

/* Whether the samples come from `count` antennas by turns, and not from one at that many times the
 * rate: both decode when every `count`-th sample is taken. */
bool reading_takes_turns(reading way, int count);

#endif
