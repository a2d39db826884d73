/* What the control frames around a frame tell of it: its sender, where its body is out of reach,
 * and how much of it was lost.
 *
 * Only a party to an exchange may send a short interframe space (SIFS) after a frame; everyone else
 * waits at least 9 us more. So a frame that starts then, after a CTS, is from the station that the
 * CTS cleared; and an acknowledgement that starts then is addressed to the frame's sender.
 * Positions are the stream's. */
#ifndef ROOMTAIL_MAC_EXCHANGE_H
#define ROOMTAIL_MAC_EXCHANGE_H

#include "mac/mac.h"
#include "phy/signal_fields.h"

enum {
    RT_BLOCK_ACK_LINKS = 16,
    RT_MOST_BITMAP_BYTES = 128, /* 802.11be's */
};

/* A link's last block ack. */
typedef struct {
    uint8_t transmitter[6], receiver[6];
    int tid, start, bits;
    uint8_t bitmap[RT_MOST_BITMAP_BYTES];
} rt_block_ack;

/* Starts as zeros. */
typedef struct {
    bool cleared; /* a station may send at `cleared_at` */
    int64_t cleared_at;
    uint8_t cleared_address[6];

    bool holding; /* a frame that ended at `held_end`, until its answer is heard or overdue */
    int64_t held_end;
    roomtail_frame held;

    rt_block_ack block_acks[RT_BLOCK_ACK_LINKS];
    unsigned oldest;
} rt_exchange;

/* The last position at which an answer to the held frame can start. */
int64_t rt_exchange_deadline(const rt_exchange *exchange);

/* Whether a frame that starts here may be that answer. */
bool rt_exchange_awaits(const rt_exchange *exchange, int64_t start, const rt_signal *signal);

/* Takes what a frame with a good FCS shows of the one before it, and of the one to come. */
void rt_exchange_hear(rt_exchange *exchange, int64_t start, const rt_signal *signal,
                      const rt_mac *mac);

/* Keeps a copy of the frame, if it needs a sender and can be given one. Nothing is held yet. */
bool rt_exchange_hold(rt_exchange *exchange, int64_t start, const rt_signal *signal,
                      const roomtail_frame *frame);

/* The held frame, with its sender if all the evidence names one; or NULL. */
const roomtail_frame *rt_exchange_release(rt_exchange *exchange);

#endif
