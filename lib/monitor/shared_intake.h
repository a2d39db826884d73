/* Receivers of one stream that take their samples in together. */
#ifndef ROOMTAIL_MONITOR_SHARED_INTAKE_H
#define ROOMTAIL_MONITOR_SHARED_INTAKE_H

#include <roomtail/receiver.h>

/* For new receivers whose settings differ only in the offset. If it returns true, executing or
 * flushing the first does so for all, and the others must get neither. */
bool rt_receivers_share_intake(roomtail_receiver *const *receivers, int count);

#endif
