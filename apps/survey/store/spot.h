/* A place on the site: what the user said of it, and in brief what was measured there. */
#ifndef APPS_SURVEY_STORE_SPOT_H
#define APPS_SURVEY_STORE_SPOT_H

#include <jansson.h>

#include <roomtail/action.h>
#include <roomtail/error.h>

#include "survey/store/take.h"

enum {
    SPOT_NAME_SIZE = 256,
    SPOT_NOTE_SIZE = 2048,
    SPOT_MOST_TAKES = 100,
};

typedef struct {
    int id;                    /* from 1; 0 until it is in a survey */
    char name[SPOT_NAME_SIZE]; /* as roomtail_text_printable gives it */
    char note[SPOT_NOTE_SIZE]; /* likewise, but it may have several lines */
    double at[2];              /* shares of the plan's width and height; NaN if it is not placed */
    bool deleted;
    double channel_hz;      /* chosen for its walks, or 0 */
    int take, earlier_take; /* the numbers of the one in use and the one used before it, or 0 */
    int takes[SPOT_MOST_TAKES], take_count; /* all of them, the oldest first */

    /* From its take. */
    bool damaged, heard;
    char fault[sizeof(roomtail_warning)]; /* of the radio, if that left nothing to hear; or empty */
    take_ending ending;
    roomtail_estimate lead;
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS]; /* the lead's */
    int action_count, warning_count;
    int64_t epoch_ns; /* when it began, or 0 */
} spot;

void spot_init(spot *self);

/* Copies a user's text, less the blanks around it. `what` names it in the error. */
bool spot_copy_text(char *to, size_t size, const char *text, bool lines, const char *what,
                    roomtail_error *error);

bool spot_place(spot *self, double x, double y, roomtail_error *error);

/* Takes those of "name", "note", "at", "channel_hz" and "deleted" that the object has. */
bool spot_edit(spot *self, const json_t *changes, roomtail_error *error);

bool spot_has_take(const spot *self, int number);

/* Unless it is there, or 0. A full list forgets the oldest that is not in use. */
void spot_list_take(spot *self, int number);
void spot_use_take(spot *self, int number);

/* It has a doubt or a warning. */
bool spot_is_flagged(const spot *self);

/* Whether its take tells less than that of the other. */
bool spot_is_poorer(const spot *self, const spot *other);

/* "name", "note" and "at". NULL if out of memory. */
json_t *spot_describe(const spot *self);

#endif
