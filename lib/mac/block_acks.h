/* How many of an aggregate's frames were lost, by the block ack that answers it (10.25.6).
 *
 * A bitmap repeats what earlier ones acknowledged, so each is read against the last of its link.
 * Frames that were lost after the last one that arrived leave no trace, nor does an aggregate that
 * gets no answer. So the count of lost frames errs low. */
#ifndef ROOMTAIL_MAC_BLOCK_ACKS_H
#define ROOMTAIL_MAC_BLOCK_ACKS_H

#include "mac/mac.h"

enum {
    RT_BLOCK_ACK_LINKS = 16,
    RT_MOST_BITMAP_BYTES = 128, /* 802.11be's */
};

/* Starts as zeros. */
typedef struct {
    struct {
        uint8_t transmitter[6], receiver[6];
        int tid, start, bits;
        uint8_t bitmap[RT_MOST_BITMAP_BYTES];
    } links[RT_BLOCK_ACK_LINKS];
    unsigned oldest;
} rt_block_acks;

typedef struct {
    int sent, lost;
} rt_tries;

/* Zeros for a link's first block ack, and for any other kind of frame. */
rt_tries rt_block_acks_count(rt_block_acks *history, const rt_mac *answer);

#endif
