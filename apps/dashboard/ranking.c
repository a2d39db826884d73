/* The orders in which a sensor's transmitters are shown. */
#include "dashboard/roster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const roster_track *track;
    int class;
} contender;

static int by_use(const void *first, const void *second)
{
    const contender *a = first, *b = second;
    double a_frames = fmax(a->track->message.common.frames, 0) * (1 + a->track->favour);
    double b_frames = fmax(b->track->message.common.frames, 0) * (1 + b->track->favour);
    if (a->class != b->class)
        return b->class - a->class;
    if (a_frames != b_frames)
        return a_frames > b_frames ? -1 : 1;
    return strcmp(a->track->estimate.transmitter, b->track->estimate.transmitter);
}

void roster_rank(const roster *self, const roster_sensor *sensor, double now_s,
                 const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR])
{
    contender all[ROSTER_TRACKS_PER_SENSOR];
    for (int i = 0; i < sensor->track_count; i++) {
        const roster_track *track = sensor->tracks[i];
        all[i] = (contender){track, 2 * roster_track_is_current(self, sensor, track, now_s) +
                                        (strcmp(track->estimate.transmitter, "unknown") != 0)};
    }
    qsort(all, sensor->track_count, sizeof all[0], by_use);
    for (int i = 0; i < sensor->track_count; i++)
        ranked[i] = all[i].track;
}

static int by_loss(const void *first, const void *second)
{
    const roster_track *a = *(const roster_track *const *)first;
    const roster_track *b = *(const roster_track *const *)second;
    double a_db = a->estimate.guards[USUAL_GUARD].l_delay_db;
    double b_db = b->estimate.guards[USUAL_GUARD].l_delay_db;
    if (a_db != b_db)
        return a_db > b_db ? -1 : 1;
    return strcmp(a->estimate.transmitter, b->estimate.transmitter);
}

int roster_sort_links(const roster *self, const roster_sensor *sensor, double now_s,
                      const roster_track *sorted[ROSTER_TRACKS_PER_SENSOR])
{
    int count = 0;
    for (int i = 0; i < sensor->track_count; i++) {
        const roster_track *track = sensor->tracks[i];
        if (roster_track_is_current(self, sensor, track, now_s) &&
            (track->estimate.pooled || strcmp(track->estimate.state, "measured") == 0) &&
            strcmp(track->estimate.transmitter, "unknown") != 0 &&
            !isnan(track->estimate.guards[USUAL_GUARD].l_delay_db))
            sorted[count++] = track;
    }
    qsort(sorted, count, sizeof(const roster_track *), by_loss);
    return count;
}
