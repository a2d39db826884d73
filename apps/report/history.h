/* The course of one transmitter's estimates, in fixed memory, for the plots over time. When it is
 * full, it keeps every other point and takes new ones half as often. */
#ifndef APPS_REPORT_HISTORY_H
#define APPS_REPORT_HISTORY_H

#include <roomtail/record.h>

enum {
    HISTORY_POINTS = 180,
    HISTORY_GUARDS = 2, /* the first two of an estimate: 400 and 800 ns at FFT size 64 */
};

typedef struct {
    float value, low, high;
} history_value;

typedef struct {
    double time_s;
    bool after_break; /* no line joins it to the point before */
    history_value tau_r_ns, l_delay_db[HISTORY_GUARDS + 1]; /* the last is at the guard in use */
} history_point;

/* Starts zeroed. The last point is always the newest. */
typedef struct {
    history_point points[HISTORY_POINTS];
    int count;
    double spacing_s;
} history;

/* Takes an estimate that is not stale, or a room. Times must not go back. Points more than `span_s`
 * old may be forgotten. */
void history_add(history *self, const roomtail_record *record, double time_s, bool after_break,
                 double span_s);

#endif
