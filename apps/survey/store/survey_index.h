/* survey.json: the list of spots. */
#ifndef APPS_SURVEY_STORE_SURVEY_INDEX_H
#define APPS_SURVEY_STORE_SURVEY_INDEX_H

#include "survey/store/spot.h"

#define SURVEY_INDEX "survey.json"

enum {
    SURVEY_MOST_SPOTS = 5000,
    SURVEY_MOST_TAKES = 99999999,
};

/* Starts zeroed. */
typedef struct {
    int revision; /* rises with every change */
    char title[SPOT_NAME_SIZE];
    char plan[32]; /* its file's name; empty if there is none */
    int count;     /* the deleted ones too */
    spot *spots;   /* in the order in which they were made; the owner frees them */
} survey_index;

/* Leaves what a spot has from its take unset. */
bool index_read(survey_index *self, const char *path, roomtail_error *error);

bool index_write(const survey_index *self, const char *path, roomtail_error *error);

#endif
