#include "survey/store/spot.h"

#include <math.h>
#include <string.h>

#include <roomtail/text.h>

#include "command.h"

#define BLANKS " \t\r\n"

void spot_init(spot *self)
{
    *self = (spot){.at = {NAN, NAN}};
}

bool spot_copy_text(char *to, size_t size, const char *text, bool lines, const char *what,
                    roomtail_error *error)
{
    text += strspn(text, BLANKS);
    const char *end = text + strlen(text);
    while (end > text && strchr(BLANKS, end[-1]))
        end--;
    char safe[4 * SPOT_NOTE_SIZE + 1] = "";
    bool fits = (size_t)(end - text) < size && size <= SPOT_NOTE_SIZE;
    for (size_t used = 0; fits && text < end;) {
        const char *stop = lines ? memchr(text, '\n', end - text) : NULL;
        size_t length = (stop ? stop : end) - text;
        length -= stop && length > 0 && text[length - 1] == '\r';
        used += strlen(roomtail_text_printable(safe + used, sizeof safe - used, text, length));
        if (stop)
            safe[used++] = '\n';
        text = stop ? stop + 1 : end;
        fits = used < size;
    }
    if (!fits)
        return fails(error, ROOMTAIL_BAD_SETTING, "%s may have %zu bytes at most", what, size - 1);
    memcpy(to, safe, strlen(safe) + 1);
    return true;
}

bool spot_place(spot *self, double x, double y, roomtail_error *error)
{
    if (!(x >= 0 && x <= 1 && y >= 0 && y <= 1))
        return fails(error, ROOMTAIL_BAD_SETTING,
                     "a spot's place is X,Y: shares of the plan's width and height from the top "
                     "left, each from 0 to 1");
    self->at[0] = x;
    self->at[1] = y;
    return true;
}

static bool edit_text(char *to, size_t size, const json_t *value, bool lines, const char *what,
                      roomtail_error *error)
{
    if (value && !json_is_string(value))
        return fails(error, ROOMTAIL_BAD_SETTING, "%s must be text", what);
    return !value || spot_copy_text(to, size, json_string_value(value), lines, what, error);
}

bool spot_edit(spot *self, const json_t *changes, roomtail_error *error)
{
    json_t *at = json_object_get(changes, "at"), *deleted = json_object_get(changes, "deleted");
    json_t *channel = json_object_get(changes, "channel_hz");
    if (channel)
        self->channel_hz = fmax(json_number_value(channel), 0);
    if (deleted)
        self->deleted = json_is_true(deleted);
    if (json_is_null(at)) {
        self->at[0] = self->at[1] = NAN;
    } else if (at) {
        double x = NAN, y = NAN;
        if (json_unpack(at, "[FF!]", &x, &y) != 0)
            x = NAN;
        if (!spot_place(self, x, y, error))
            return false;
    }
    return edit_text(self->name, sizeof self->name, json_object_get(changes, "name"), false,
                     "a spot's name", error) &&
           edit_text(self->note, sizeof self->note, json_object_get(changes, "note"), true,
                     "a note", error);
}

bool spot_has_take(const spot *self, int number)
{
    for (int n = 0; n < self->take_count; n++)
        if (self->takes[n] == number)
            return true;
    return false;
}

void spot_list_take(spot *self, int number)
{
    if (number <= 0 || spot_has_take(self, number))
        return;
    if (self->take_count == SPOT_MOST_TAKES) {
        self->takes[1] = self->takes[0] == self->take ? self->take : self->takes[1];
        memmove(self->takes, self->takes + 1, --self->take_count * sizeof *self->takes);
    }
    self->takes[self->take_count++] = number;
}

void spot_use_take(spot *self, int number)
{
    if (number != self->take)
        self->earlier_take = self->take;
    self->take = number;
}

bool spot_is_flagged(const spot *self)
{
    return self->damaged || self->warning_count || (self->heard && self->lead.doubt_count);
}

typedef enum {
    WORTH_NOTHING,
    WORTH_SILENCE,
    WORTH_FEW_LOOKS,
    WORTH_CUT,
    WORTH_UNFINISHED,
    WORTH_FLAGGED,
    WORTH_CLEAN,
} worth;

static worth worth_of(const spot *self)
{
    if (!self->heard)
        return self->take && !self->damaged ? WORTH_SILENCE : WORTH_NOTHING;
    if (self->lead.state == ROOMTAIL_STATE_FEW_LOOKS)
        return WORTH_FEW_LOOKS;
    if (self->ending == ENDING_CUT)
        return WORTH_CUT;
    if (self->ending == ENDING_HAND || self->ending == ENDING_TIME)
        return WORTH_UNFINISHED;
    return spot_is_flagged(self) ? WORTH_FLAGGED : WORTH_CLEAN;
}

bool spot_is_poorer(const spot *self, const spot *other)
{
    worth own = worth_of(self), theirs = worth_of(other);
    if (own != theirs)
        return own < theirs;
    /* A walk that finished had all the looks that it needed. */
    return self->heard && own <= WORTH_UNFINISHED && self->lead.looks < other->lead.looks;
}

json_t *spot_describe(const spot *self)
{
    return json_pack("{ss so ss}", "name", self->name, "at",
                     isnan(self->at[0]) ? json_null() : json_pack("[ff]", self->at[0], self->at[1]),
                     "note", self->note);
}
