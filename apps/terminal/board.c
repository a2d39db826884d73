#include "terminal/board.h"

/* A transmitter passes another only with this many times its frames, so rows do not flicker. */
#define OVERTAKE 1.5

roomtail_estimate *board_estimate_for(board *self, const roomtail_estimate *estimate)
{
    int least = 0;
    for (int n = 0; n < self->estimate_count; n++) {
        if (same_link(&self->estimates[n], estimate))
            return &self->estimates[n];
        if (self->estimates[n].frames < self->estimates[least].frames)
            least = n;
    }
    int place = self->estimate_count < BOARD_TRANSMITTERS ? self->estimate_count++ : least;
    return memset(&self->estimates[place], 0, sizeof *estimate);
}

roomtail_status *board_status_for(board *self, const roomtail_status *status)
{
    /* The channels of a round share its time. So an older status that no channel has claimed is
     * from before a retune. */
    roomtail_status *spare = NULL;
    for (int n = self->status_count - 1; n >= 0; n--) {
        if (same_frequency(self->statuses[n].frequency_hz, status->frequency_hz))
            return &self->statuses[n];
        if (self->statuses[n].stream_s < status->stream_s)
            spare = &self->statuses[n];
    }
    if (!spare && self->status_count < ROOMTAIL_MAX_CHANNELS)
        self->status_count++;
    spare = spare ? spare : &self->statuses[self->status_count - 1];
    *spare = (roomtail_status){0};
    return spare;
}

static int rank(const board *self, const roomtail_estimate *estimate)
{
    bool present = self->ended || (!estimate->stale && !estimate->final);
    return 4 * estimate->has_transmitter + 2 * present +
           (estimate->state != ROOMTAIL_STATE_FEW_LOOKS);
}

static bool goes_before(const board *self, const roomtail_estimate *a, const roomtail_estimate *b)
{
    if (rank(self, a) != rank(self, b))
        return rank(self, a) > rank(self, b);
    return (double)a->frames > (self->ended ? 1 : OVERTAKE) * (double)b->frames;
}

void board_tidy(board *self)
{
    double round_s = INFINITY;
    for (int n = 0; n < self->status_count; n++)
        round_s = fmin(round_s, self->statuses[n].stream_s);
    int kept = 0;
    for (int n = 0; n < self->estimate_count; n++) {
        roomtail_estimate each = self->estimates[n];
        if (!each.final && self->status_count > 0 && (self->ended || each.stream_s < round_s))
            continue;
        int place = kept++;
        for (; place > 0 && goes_before(self, &each, &self->estimates[place - 1]); place--)
            self->estimates[place] = self->estimates[place - 1];
        self->estimates[place] = each;
    }
    self->estimate_count = kept;
}

int board_shown(const board *self)
{
    for (int n = 0; self->has_choice && n < self->estimate_count; n++)
        if (same_link(&self->estimates[n], &self->choice))
            return n;
    return 0;
}

void board_choose(board *self, int step)
{
    int count = self->estimate_count;
    if (count == 0)
        return;
    self->choice = self->estimates[(board_shown(self) + step + count) % count];
    self->has_choice = true;
}
