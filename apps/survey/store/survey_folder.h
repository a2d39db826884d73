/* A survey, as the folder that holds it. docs/reference/formats.md describes the files.
 *
 * Only survey.json is ever rewritten, and it is replaced whole, after the files that it names have
 * reached the disk. So a change has happened entirely or not at all. After a failure, the survey in
 * memory is as it was too. */
#ifndef APPS_SURVEY_STORE_SURVEY_FOLDER_H
#define APPS_SURVEY_STORE_SURVEY_FOLDER_H

#include <limits.h>

#include "survey/store/spot.h"

enum {
    SURVEY_MOST_SPOTS = 5000,
};

/* What survey.json holds. */
typedef struct {
    int revision; /* rises with every change */
    char title[SPOT_NAME_SIZE];
    char plan[32]; /* its file's name; empty if there is none */
    int count;     /* the deleted ones too */
    spot *spots;   /* in the order in which they were made; the owner frees them */
} survey_index;

typedef struct {
    const char *folder;       /* borrowed */
    int lock;                 /* the folder's descriptor */
    bool is_new, made_folder; /* by this process */
    survey_index index;
    int last_take;
} survey;

typedef struct {
    char text[PATH_MAX];
} survey_path;

bool survey_recognise(const char *path);

/* For writing, it makes the folder if need be, and keeps every other process out. For reading, it
 * keeps writers out. Close it after a failure too. */
bool survey_open(survey *self, const char *folder, bool writing, roomtail_error *error);

/* A survey that was begun for a change that then failed is removed. */
void survey_close(survey *self);

/* Writes it as it is, which also keeps a new one. */
bool survey_save(survey *self, roomtail_error *error);

/* The title, or else the folder's name. */
const char *survey_heading(const survey *self);

/* Whether the path leads to one of its files. */
bool survey_owns(const survey *self, const char *path);

/* NULL if there is none. Valid until the next change. A name is sought among those not deleted. */
const spot *survey_spot(const survey *self, int id);
const spot *survey_spot_named(const survey *self, const char *name);

/* Replaces the spot with its id, or with none adds it and gives it one. */
bool survey_put(survey *self, spot *changed, roomtail_error *error);

bool survey_set_title(survey *self, const char *title, roomtail_error *error);
bool survey_set_plan(survey *self, const void *bytes, size_t size, roomtail_error *error);

/* A file that is fit to be a plan, or NULL. The caller frees it. */
void *survey_read_image(const char *path, size_t *size, roomtail_error *error);
survey_path survey_plan_path(const survey *self);

/* A number for a new take, that no file has. */
int survey_next_take(survey *self);

/* With an ending such as ".jsonl"; with "" it is the name of its recording. */
survey_path survey_take_path(const survey *self, int number, const char *ending);

/* Adds a take, whose recording is finished, to the spot's, and uses it. One that was `walked` is
 * not used in place of a better one, and its recording gives way if the disk has no room for both.
 */
bool survey_put_take(survey *self, spot *changed, int number, take *measured, bool walked,
                     roomtail_error *error);

/* The spot's take in use, as take_read gives it. After a failure it is empty. */
bool survey_read_take(const survey *self, const spot *which, bool brief, take *measured,
                      roomtail_error *error);

/* The spot as it would be with that take in use. */
spot survey_with_take(const survey *self, const spot *which, int number);

/* Keeps on the disk which spot is being walked, or with 0 that none is. So the next process can
 * tell that a walk did not end. */
void survey_mark_walk(const survey *self, int id);
const spot *survey_marked_walk(const survey *self);

/* Removes the files of a take that no spot has. */
void survey_drop_take(const survey *self, int number);

#endif
