#include "mac/exchange.h"

#include <string.h>

enum {
    PER_US = 20,
    SIFS = 16 * PER_US, /* at 2.4 GHz it is 10 us, after 6 of silence that count to the frame */
    DSSS_SIFS = 10 * PER_US,
    /* L-SIG rounds a later format's end up by as much as 4 us. The standard allows 0.9 us of error,
     * and a station 150 m away adds one more. */
    EARLIEST = -5 * PER_US,
    LATEST = 3 * PER_US,
    /* At 6 Mb/s it takes 0.3 ms, so the longest frame is still reported within 6 ms. A block ack of
     * 1024 frames has 152 bytes. */
    LONGEST_ANSWER = 200,
    SEQUENCE_NUMBERS = 4096,
};

static bool is_on_time(int64_t start, int64_t due)
{
    return start - due >= EARLIEST && start - due <= LATEST;
}

int64_t rt_exchange_deadline(const rt_exchange *self)
{
    return self->held_end + SIFS + LATEST;
}

bool rt_exchange_awaits(const rt_exchange *self, int64_t start, const rt_signal *signal)
{
    return self->holding && signal->mode && signal->length <= LONGEST_ANSWER &&
           is_on_time(start, self->held_end + SIFS);
}

static void credit(roomtail_frame *frame, const uint8_t address[6])
{
    frame->has_transmitter = frame->credited = true;
    memcpy(frame->transmitter, address, sizeof frame->transmitter);
}

static void take_answer(roomtail_frame *held, const rt_mac *answer)
{
    if (!held->credited) {
        credit(held, answer->receiver);
    } else if (memcmp(held->transmitter, answer->receiver, sizeof held->transmitter) != 0) {
        held->has_transmitter = held->credited = false;
        memset(held->transmitter, 0, sizeof held->transmitter);
    }
}

static bool bit(const uint8_t *bitmap, int n)
{
    return bitmap[n / 8] >> n % 8 & 1;
}

/* How many of an aggregate's frames were sent and lost, by the block ack that answers it (10.25.6).
 * A bitmap repeats what earlier ones acknowledged. All that was still open, up to the last frame
 * that is newly acknowledged, has just been sent. What lies before the first frame that a link ever
 * acknowledged, or before its last window, has not. Frames that were lost after the last one that
 * arrived leave no trace, nor does an aggregate that gets no answer. So the losses err low. */
static void count_tries(const rt_block_ack *last, const rt_mac *answer, roomtail_frame *frame)
{
    int first = 0;
    while (first < last->bits && !bit(last->bitmap, first))
        first++;
    frame->tries = frame->retries = 0;
    for (int n = 0, open = 0; last->bits && n < answer->acknowledged.bits; n++) {
        int then =
            (answer->acknowledged.start + n - last->start + SEQUENCE_NUMBERS) % SEQUENCE_NUMBERS;
        bool arrived = bit(answer->acknowledged.bitmap, n);
        if (then >= SEQUENCE_NUMBERS / 2 || (then < first && !arrived) ||
            (then < last->bits && bit(last->bitmap, then)))
            continue;
        open += !arrived;
        if (arrived) {
            frame->tries += open + 1;
            frame->retries += open;
            open = 0;
        }
    }
}

/* Keeps a block ack, and returns its link's one before. That has no bits if there is none. */
static rt_block_ack remember(rt_exchange *self, const rt_mac *answer)
{
    rt_block_ack now = {
        .tid = answer->acknowledged.tid, answer->acknowledged.start, answer->acknowledged.bits};
    if (now.bits == 0 || now.bits > 8 * RT_MOST_BITMAP_BYTES)
        return (rt_block_ack){0};
    memcpy(now.transmitter, answer->transmitter, 6);
    memcpy(now.receiver, answer->receiver, 6);
    memcpy(now.bitmap, answer->acknowledged.bitmap, now.bits / 8);
    for (int n = 0; n < RT_BLOCK_ACK_LINKS; n++) {
        rt_block_ack last = self->block_acks[n];
        if (last.bits && memcmp(&last, &now, offsetof(rt_block_ack, start)) == 0) {
            self->block_acks[n] = now;
            return last;
        }
    }
    self->block_acks[self->oldest++ % RT_BLOCK_ACK_LINKS] = now;
    return (rt_block_ack){0};
}

void rt_exchange_hear(rt_exchange *self, int64_t start, const rt_signal *signal, const rt_mac *mac)
{
    rt_block_ack last = remember(self, mac);
    if (mac->role == RT_MAC_ANSWER && rt_exchange_awaits(self, start, signal)) {
        take_answer(&self->held, mac);
        count_tries(&last, mac, &self->held);
    }
    if (mac->role != RT_MAC_REQUEST && mac->role != RT_MAC_CLEARANCE)
        return;
    self->cleared = true;
    bool dsss = signal->format == ROOMTAIL_FORMAT_DSSS;
    int pause = dsss ? DSSS_SIFS : SIFS;
    self->cleared_at = start + signal->duration + pause;
    memcpy(self->cleared_address, mac->role == RT_MAC_REQUEST ? mac->transmitter : mac->receiver,
           sizeof self->cleared_address);
    /* The CTS comes at the request's rate, from a station that may be too far away to hear. */
    if (mac->role == RT_MAC_REQUEST)
        self->cleared_at += signal->body_start + pause +
                            (dsss ? (int)(8 * RT_MAC_SHORTEST * PER_US / signal->rate_mbps)
                                  : RT_SYMBOL * rt_mode_symbols(signal->mode, RT_MAC_SHORTEST));
}

bool rt_exchange_hold(rt_exchange *self, int64_t start, const rt_signal *signal,
                      const roomtail_frame *frame)
{
    /* Without its signal field, it may be trigger-based, and so from many senders. */
    if (frame->has_transmitter || frame->fcs == ROOMTAIL_FCS_GOOD || signal->trigger_based ||
        signal->format <= ROOMTAIL_FORMAT_LEGACY || signal->width_mhz == 0)
        return false;
    self->holding = true;
    self->held = *frame;
    self->held_end = start + signal->duration;
    if (self->cleared && is_on_time(start, self->cleared_at))
        credit(&self->held, self->cleared_address);
    return true;
}

const roomtail_frame *rt_exchange_release(rt_exchange *self)
{
    bool held = self->holding;
    self->holding = false;
    return held ? &self->held : NULL;
}
