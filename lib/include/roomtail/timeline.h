/* For a host that runs its own radio: turns samples with occasional time stamps into buffers, with
 * their stream index and their gaps. Stream time starts at 0 with the first sample,
 * or where a first stamp from roomtail_stamp_of says. */
#ifndef ROOMTAIL_TIMELINE_H
#define ROOMTAIL_TIMELINE_H

#include <roomtail/buffer.h>
#include <roomtail/error.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_timeline roomtail_timeline;

/* When the next sample was taken, by the radio's clock. One past the year 2001 is read as UTC. */
typedef struct {
    int64_t whole_s;
    double fraction_s;
    bool has_lost; /* otherwise every sample that the clock shows missing was lost by accident */
    uint64_t lost;
    int64_t epoch_ns; /* UTC when that clock read 0, if the host knows; or 0 */
    uint64_t reserved[4];
} roomtail_stamp;

ROOMTAIL_API roomtail_timeline *roomtail_timeline_create(double rate_hz, roomtail_error *error);

/* Stream time runs on, so the index jumps. On failure nothing changes. */
ROOMTAIL_API roomtail_result roomtail_timeline_set_rate(roomtail_timeline *timeline, double rate_hz,
                                                        roomtail_error *error);

/* A clock that steps back, or ahead by over a day, was set: that breaks the run of samples, but
 * counts none as lost. */
ROOMTAIL_API void roomtail_timeline_stamp(roomtail_timeline *timeline, const roomtail_stamp *stamp);

/* Takes the buffer's `count` samples, and fills in its `index`, `lost` and `epoch_ns`. */
ROOMTAIL_API void roomtail_timeline_place(roomtail_timeline *timeline, roomtail_buffer *buffer);

/* The other way: the stamp from which a timeline would give this buffer its place again. */
ROOMTAIL_API roomtail_stamp roomtail_stamp_of(const roomtail_buffer *buffer, double rate_hz);

ROOMTAIL_API void roomtail_timeline_destroy(roomtail_timeline *timeline);

ROOMTAIL_END_DECLS
#endif
