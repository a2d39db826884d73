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

void rt_exchange_hear(rt_exchange *self, int64_t start, const rt_signal *signal, const rt_mac *mac)
{
    rt_tries tries = rt_block_acks_count(&self->block_acks, mac);
    if (mac->role == RT_MAC_ANSWER && rt_exchange_awaits(self, start, signal)) {
        take_answer(&self->held, mac);
        self->held.tries = (uint16_t)tries.sent;
        self->held.retries = (uint16_t)tries.lost;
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
