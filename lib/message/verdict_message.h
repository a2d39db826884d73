/* The parts of an estimate's message that are about its network: written, and read back. */
#ifndef ROOMTAIL_MESSAGE_VERDICT_MESSAGE_H
#define ROOMTAIL_MESSAGE_VERDICT_MESSAGE_H

#include <roomtail/estimate.h>

#include "message/json_fields.h"

/* Each returns a new reference, or NULL if out of memory. `hosted` may be NULL. */
json_t *rt_json_network(const roomtail_estimate *estimate, const roomtail_hosted *hosted);
json_t *rt_json_traffic(const roomtail_estimate *estimate);
json_t *rt_json_verdict(const roomtail_estimate *estimate);

/* Into an estimate that has its state and its guards. */
void rt_read_verdict(roomtail_estimate *estimate, fields message);

/* False if the message has no such list. */
bool rt_read_hosted(roomtail_hosted *hosted, fields message);

#endif
