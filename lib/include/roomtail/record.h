/* The one record that feeds every output. */
#ifndef ROOMTAIL_RECORD_H
#define ROOMTAIL_RECORD_H

#include <roomtail/estimate.h>
#include <roomtail/frame.h>
#include <roomtail/pool.h>
#include <roomtail/status.h>

ROOMTAIL_BEGIN_DECLS

/* Exactly one of the first three pointers is set; or, for a caller that gave a pool, `room` alone.
 * All are borrowed for the length of a callback. */
typedef struct {
    const roomtail_frame *frame;
    const roomtail_estimate *estimate;
    const roomtail_status *status;
    int64_t epoch_ns;              /* UTC of stream time 0, or 0 */
    const roomtail_body *body;     /* with a frame, or NULL */
    const roomtail_hosted *hosted; /* the estimate's own, or NULL. It wins over that */
    const roomtail_room_estimate *room;
    uint64_t reserved[1];
} roomtail_record;

typedef void roomtail_record_callback(const roomtail_record *record, void *user);

ROOMTAIL_END_DECLS
#endif
