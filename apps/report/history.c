#include "report/history.h"

#include <math.h>
#include <string.h>

static void thin(history *self)
{
    history_point *points = self->points;
    for (int i = 1; i < HISTORY_POINTS / 2; i++) {
        bool broken = points[2 * i - 1].after_break || points[2 * i].after_break;
        points[i] = points[2 * i];
        points[i].after_break = broken;
    }
    self->count = HISTORY_POINTS / 2;
    self->spacing_s = (points[self->count - 1].time_s - points[0].time_s) / (self->count - 1);
}

static history_value value_of(double value, roomtail_interval interval)
{
    return (history_value){(float)value, (float)interval.low, (float)interval.high};
}

void history_add(history *self, const roomtail_record *record, double time_s, bool after_break,
                 double span_s)
{
    const roomtail_estimate *estimate = record->estimate;
    if (estimate && estimate->stale)
        return;
    history_point *points = self->points, next = {.time_s = time_s, .after_break = after_break};
    next.tau_r_ns = estimate ? value_of(estimate->tau_r_ns, estimate->tau_r_ci_ns)
                             : value_of(record->room->tau_r_ns, record->room->tau_r_ci_ns);
    for (int n = 0; estimate && n <= HISTORY_GUARDS; n++) {
        const roomtail_guard *at =
            &estimate->guards[n < HISTORY_GUARDS ? n : estimate->judged_guard];
        next.l_delay_db[n] = value_of(at->l_delay_db, at->l_delay_ci_db);
    }
    int last = self->count - 1;
    if (last >= 1 && points[last].time_s - points[last - 1].time_s < 0.99 * self->spacing_s) {
        /* The newest point stood in only until one came that is far enough along. */
        next.after_break |= points[last].after_break;
        self->count--;
    } else if (self->count == HISTORY_POINTS && next.time_s - points[0].time_s > span_s) {
        memmove(points, points + 1, --self->count * sizeof *points);
    } else if (self->count == HISTORY_POINTS) {
        next.after_break |= points[last].after_break;
        thin(self);
        self->spacing_s = fmin(self->spacing_s, span_s / (HISTORY_POINTS - 2));
    }
    points[self->count++] = next;
}
