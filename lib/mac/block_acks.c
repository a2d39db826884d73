#include "mac/block_acks.h"

#include <string.h>

enum {
    SEQUENCE_NUMBERS = 4096,
};

static bool bit(const uint8_t *bitmap, int n)
{
    return bitmap[n / 8] >> n % 8 & 1;
}

/* -1 for a new one. */
static int find_link(const rt_block_acks *self, const rt_mac *answer)
{
    for (int n = 0; n < RT_BLOCK_ACK_LINKS; n++)
        if (self->links[n].bits && self->links[n].tid == answer->acknowledged.tid &&
            memcmp(self->links[n].transmitter, answer->transmitter, 6) == 0 &&
            memcmp(self->links[n].receiver, answer->receiver, 6) == 0)
            return n;
    return -1;
}

/* All that was still open, up to the last frame that is newly acknowledged, has just been sent.
 * What lies before the first frame that a link ever acknowledged, or before its last window, has
 * not. */
static rt_tries count_new(const rt_block_acks *self, int link, const rt_mac *answer)
{
    const uint8_t *last = self->links[link].bitmap;
    int last_bits = self->links[link].bits, first = 0;
    while (first < last_bits && !bit(last, first))
        first++;
    rt_tries tries = {0};
    for (int n = 0, open = 0; n < answer->acknowledged.bits; n++) {
        int then = (answer->acknowledged.start + n - self->links[link].start + SEQUENCE_NUMBERS) %
                   SEQUENCE_NUMBERS;
        bool arrived = bit(answer->acknowledged.bitmap, n);
        if (then >= SEQUENCE_NUMBERS / 2 || (then < first && !arrived) ||
            (then < last_bits && bit(last, then)))
            continue;
        open += !arrived;
        if (arrived) {
            tries = (rt_tries){tries.sent + open + 1, tries.lost + open};
            open = 0;
        }
    }
    return tries;
}

rt_tries rt_block_acks_count(rt_block_acks *self, const rt_mac *answer)
{
    if (answer->acknowledged.bits == 0 || answer->acknowledged.bits > 8 * RT_MOST_BITMAP_BYTES)
        return (rt_tries){0};
    int link = find_link(self, answer);
    rt_tries tries = link < 0 ? (rt_tries){0} : count_new(self, link, answer);
    if (link < 0)
        link = (int)(self->oldest++ % RT_BLOCK_ACK_LINKS);
    memcpy(self->links[link].transmitter, answer->transmitter, 6);
    memcpy(self->links[link].receiver, answer->receiver, 6);
    self->links[link].tid = answer->acknowledged.tid;
    self->links[link].start = answer->acknowledged.start;
    self->links[link].bits = answer->acknowledged.bits;
    memcpy(self->links[link].bitmap, answer->acknowledged.bitmap, answer->acknowledged.bits / 8);
    return tries;
}
