#include "session/roll_call.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_LISTED = 12,
    LIST_BYTES = 650, /* after which the longest entry and the ending still fit in a notice */
};

static bool is_open(const roll_call *self)
{
    return !self->matched && (self->filters->only_transmitter || self->filters->ssid[0]);
}

/* Networks before their clients, and then the busiest. */
static int by_rank(const void *first, const void *second)
{
    const roll_entry *a = first, *b = second;
    int named = (b->ssid_length > 0) - (a->ssid_length > 0);
    return named ? named : (b->frames > a->frames) - (b->frames < a->frames);
}

static void note(roll_call *self, const uint8_t address[6], const uint8_t *ssid, int length)
{
    roll_entry next = {.ssid_length = length > 0 ? length : -1}, *place = NULL, *least = NULL;
    memcpy(next.address, address, sizeof next.address);
    memcpy(next.ssid, ssid, length > 0 ? length : 0);
    for (roll_entry *each = self->entries; !place && each < self->entries + self->count; each++) {
        if (!memcmp(each->address, address, 6) &&
            (length <= 0 || each->ssid_length < 0 ||
             !memcmp(each->ssid, next.ssid, sizeof next.ssid)))
            place = each;
        least = !least || by_rank(each, least) > 0 ? each : least;
    }
    next.frames = place ? place->frames + 1 : 1;
    if (place && length <= 0)
        place->frames++;
    else if (place || self->count < ROLL_CALL_ENTRIES)
        *(place ? place : &self->entries[self->count++]) = next;
    else if (least && by_rank(&next, least) <= 0)
        *least = next;
}

void roll_call_add(roll_call *self, const roomtail_record *record)
{
    const roomtail_frame *frame = record->frame;
    self->matched |= record->estimate != NULL;
    if (!frame || !frame->has_transmitter || !is_open(self))
        return;
    note(self, frame->transmitter, frame->ssid, frame->ssid_length);
    const roomtail_hosted *hosted = &frame->hosted;
    for (int n = 0; n < hosted->count; n++)
        note(self, frame->transmitter, hosted->networks[n].ssid, hosted->networks[n].ssid_length);
}

bool roll_call_admits(roll_call *self, const roomtail_estimate *estimate)
{
    const roomtail_tracker_settings *only = self->filters;
    size_t length = strlen(only->ssid);
    if (estimate->has_transmitter && is_open(self))
        note(self, estimate->transmitter, estimate->ssid, estimate->ssid_length);
    return (!only->only_transmitter ||
            (estimate->has_transmitter && !memcmp(estimate->transmitter, only->transmitter, 6))) &&
           (!length ||
            (estimate->ssid_length == (int)length && !memcmp(estimate->ssid, only->ssid, length)));
}

static void list(const roll_call *self, phrase *text)
{
    int listed = 0;
    for (; listed < self->count && listed < MOST_LISTED && strlen(text->text) < LIST_BYTES;
         listed++) {
        const roll_entry *each = &self->entries[listed];
        phrase_add(text, "%s%s", listed ? ", " : "Heard: ", phrase_address(each->address).text);
        if (each->ssid_length > 0)
            phrase_add(text, " '%s'", phrase_ssid(each->ssid, each->ssid_length).text);
    }
    if (listed < self->count)
        phrase_add(text, ", and more");
    if (self->count == 0)
        phrase_add(text, "No frame named its sender");
    else if (self->filters->ssid[0] && self->entries->ssid_length < 0)
        phrase_add(text, ". No beacon gave a network's name, so pick one with --transmitter");
}

phrase roll_call_complaint(roll_call *self)
{
    const roomtail_tracker_settings *only = self->filters;
    if (!is_open(self))
        return (phrase){""};
    qsort(self->entries, self->count, sizeof *self->entries, by_rank);
    phrase text = {"nobody matches"};
    if (only->ssid[0])
        phrase_add(&text, " --ssid '%s'", only->ssid);
    if (only->only_transmitter)
        phrase_add(&text, " --transmitter %s", phrase_address(only->transmitter).text);
    size_t length = strlen(only->ssid);
    bool other_case = false;
    for (const roll_entry *each = self->entries; each < self->entries + self->count; each++)
        other_case |= each->ssid_length == (int)length &&
                      memcmp(each->ssid, only->ssid, length) != 0 &&
                      strncasecmp((const char *)each->ssid, only->ssid, length) == 0;
    phrase_add(&text, "%s. ", other_case ? " in that letter case" : "");
    list(self, &text);
    return text;
}
