#include "report/summary.h"

#include <stdlib.h>

#include "command.h"

summary *summary_create(const char *name, const roomtail_source_info *source,
                        const roomtail_tracker_settings *settings)
{
    summary *self = allocated(calloc(1, sizeof *self));
    self->name = name;
    self->source = *source;
    self->settings = *settings;
    return self;
}

static summary_entry *entry_for(summary *self, const roomtail_estimate *estimate)
{
    summary_entry *least = self->entries;
    for (summary_entry *each = self->entries; each < self->entries + self->entry_count; each++) {
        if (same_link(&each->estimate, estimate))
            return each;
        if (each->estimate.frames < least->estimate.frames)
            least = each;
    }
    if (self->entry_count < SUMMARY_ENTRIES)
        return &self->entries[self->entry_count++];
    self->crowded = true;
    return memset(least, 0, sizeof *least);
}

static const summary_entry *add_estimate(summary *self, const roomtail_record *record)
{
    summary_entry *entry = entry_for(self, record->estimate);
    history_add(&entry->history, record, record->estimate->stream_s,
                entry->estimate.final || entry->estimate.stale, INFINITY);
    entry->estimate = *record->estimate;
    return entry;
}

static void add_warning(summary *self, const roomtail_warning *warning)
{
    int i = 0;
    while (i < self->warning_count && strcmp(self->warnings[i].code, warning->code) != 0)
        i++;
    if (i == SUMMARY_WARNINGS)
        return;
    self->warnings[i] = *warning;
    self->warning_count += i == self->warning_count;
}

const summary_entry *summary_add(summary *self, const roomtail_record *record)
{
    const roomtail_status *status = record->status;
    self->epoch_ns = record->epoch_ns;
    if (record->estimate)
        return add_estimate(self, record);
    if (record->room)
        keep_room(self->rooms, &self->room_count, record->room);
    if (!status)
        return NULL;
    self->stream_s = status->stream_s;
    for (int i = 0; i < status->warning_count; i++)
        add_warning(self, &status->warnings[i]);
    if (status->final && self->status_count < ROOMTAIL_MAX_CHANNELS)
        self->statuses[self->status_count++] = *status;
    return NULL;
}

/* A known sender before the pool, which mixes rooms; a finished measurement before one with few
 * looks; and one that was still heard at the end before one that had left. */
static int class_of(const roomtail_estimate *estimate)
{
    return 4 * estimate->has_transmitter + 2 * (estimate->state != ROOMTAIL_STATE_FEW_LOOKS) +
           !estimate->stale;
}

int summary_order(const void *first, const void *second)
{
    const roomtail_estimate *a = &((const summary_entry *)first)->estimate;
    const roomtail_estimate *b = &((const summary_entry *)second)->estimate;
    if (class_of(a) != class_of(b))
        return class_of(b) - class_of(a);
    if (a->frames != b->frames)
        return a->frames > b->frames ? -1 : 1;
    return memcmp(a->transmitter, b->transmitter, sizeof a->transmitter);
}

void summary_rank(summary *self)
{
    qsort(self->entries, self->entry_count, sizeof self->entries[0], summary_order);
}

/* A transmitter that was barely heard is no ground for a comparison, while a better one is there.
 */
static const summary_entry *find_usable(const summary *self, const roomtail_estimate *like)
{
    for (const summary_entry *each = self->entries; each < self->entries + self->entry_count;
         each++)
        if (like->has_transmitter && same_sender(&each->estimate, like) &&
            class_of(&each->estimate) / 2 == class_of(&self->entries[0].estimate) / 2)
            return each;
    return NULL;
}

bool summary_match(summary *const *summaries, int count, const summary_entry **chosen)
{
    for (int candidate = 0; candidate < summaries[0]->entry_count; candidate++) {
        int found = 0;
        while (found < count && (chosen[found] = find_usable(
                                     summaries[found], &summaries[0]->entries[candidate].estimate)))
            found++;
        if (found == count)
            return true;
    }
    for (int i = 0; i < count; i++)
        chosen[i] = summaries[i]->entry_count ? summaries[i]->entries : NULL;
    return false;
}
