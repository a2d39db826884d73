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

void history_add(history *self, const history_point *point, double span_s)
{
    history_point *points = self->points, next = *point;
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
