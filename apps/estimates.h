/* What the outputs share in telling estimates apart. */
#ifndef APPS_ESTIMATES_H
#define APPS_ESTIMATES_H

#include <math.h>
#include <string.h>

#include <roomtail/monitor.h>

#define USUAL_GUARD 1 /* 800 ns at FFT size 64 */

/* The one in use, which the verdict is about. */
static inline const roomtail_guard *judged_guard(const roomtail_estimate *estimate)
{
    return &estimate->guards[estimate->judged_guard];
}

/* The guards that the network can choose among for the link that is judged, and any other that it
 * is heard using. The rest go below the fold. */
static inline bool is_main_guard(const roomtail_estimate *estimate, const roomtail_guard *guard)
{
    return !guard->ruled_out &&
           (guard->fft_size == judged_guard(estimate)->fft_size || guard->traffic.share > 0);
}

/* Below 0 if the echoes do the first link more harm: by its grade, then by the share of the rate
 * that it loses, and then by the fade margin. */
static inline int worst_first(const roomtail_estimate *a, const roomtail_estimate *b)
{
    static const int ranks[] = {[ROOMTAIL_GRADE_BAD] = 0,
                                [ROOMTAIL_GRADE_MARGINAL] = 1,
                                [ROOMTAIL_GRADE_UNSURE] = 2,
                                [ROOMTAIL_GRADE_FINE] = 3};
    const roomtail_guard *first = judged_guard(a), *second = judged_guard(b);
    double apart = fmax(first->link.rate_lost, 0) - fmax(second->link.rate_lost, 0);
    if (apart == 0)
        apart = fmax(first->l_delay_db, 0) - fmax(second->l_delay_db, 0);
    return a->grade != b->grade ? ranks[a->grade] - ranks[b->grade] : (apart < 0) - (apart > 0);
}

/* Equal, or both unknown. */
static inline bool same_frequency(double a_hz, double b_hz)
{
    return a_hz == b_hz || (isnan(a_hz) && isnan(b_hz));
}

static inline bool same_sender(const roomtail_estimate *a, const roomtail_estimate *b)
{
    return a->has_transmitter == b->has_transmitter &&
           (!a->has_transmitter || memcmp(a->transmitter, b->transmitter, 6) == 0);
}

/* Of one transmitter, on one channel. */
static inline bool same_link(const roomtail_estimate *a, const roomtail_estimate *b)
{
    return same_sender(a, b) && same_frequency(a->frequency_hz, b->frequency_hz);
}

/* It has too few looks, and no room to make up for them. */
static inline bool is_provisional(const roomtail_estimate *estimate)
{
    return estimate->state == ROOMTAIL_STATE_FEW_LOOKS && !estimate->pooled;
}

/* The radio's fault on any of these channels, with its cure; or NULL. */
static inline const char *statuses_fault(const roomtail_status *statuses, int count)
{
    const char *fault = NULL;
    for (int n = 0; n < count && !fault; n++)
        fault = roomtail_status_fault(&statuses[n]);
    return fault;
}

/* The radio's fault has taken its headline. `fault` may be NULL. */
static inline bool leads_with(const roomtail_estimate *estimate, const char *fault)
{
    return fault && strcmp(estimate->verdict.headline, fault) == 0;
}

/* Puts a room in its channel's place among `count` others. The last gives way if need be. */
static inline void keep_room(roomtail_room_estimate rooms[ROOMTAIL_MAX_CHANNELS], int *count,
                             const roomtail_room_estimate *room)
{
    int place = 0;
    while (place < *count && place < ROOMTAIL_MAX_CHANNELS - 1 &&
           !same_frequency(rooms[place].frequency_hz, room->frequency_hz))
        place++;
    rooms[place] = *room;
    *count += place == *count;
}

#endif
