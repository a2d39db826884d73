/* What to change: the part of a verdict that an installer acts on. */
#ifndef ROOMTAIL_ACTION_H
#define ROOMTAIL_ACTION_H

#include <roomtail/estimate.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_MAX_ACTIONS 3

typedef struct {
    char code[32];  /* for programs: docs/reference/messages.md lists them */
    char title[80]; /* what to change. It holds no measured figure, so spots can share it */
    char text[240]; /* the gain to expect, and how to make the change */

    int guard_ns, fft_size; /* in use after the change */
    double gain_db;         /* of the SINR */
    /* On one stream, at the width that the network uses. An MCS of -1 is no link. */
    int mcs_before, mcs_after;
    double rate_before_mbps, rate_after_mbps;
    double goodput_before_mbps, goodput_after_mbps; /* of the client being judged */
    uint64_t reserved[2];
} roomtail_action;

/* Only those that this network can take, and that gain a tenth or end retries, the most useful
 * first. Returns how many. */
ROOMTAIL_API int roomtail_estimate_actions(const roomtail_estimate *estimate,
                                           roomtail_action actions[ROOMTAIL_MAX_ACTIONS]);

ROOMTAIL_END_DECLS
#endif
