/* A survey's spots for a terminal, a spreadsheet and a program. */
#ifndef APPS_SURVEY_SURVEY_TABLES_H
#define APPS_SURVEY_SURVEY_TABLES_H

#include <stdio.h>

#include "survey/store/survey_folder.h"

/* The first two sort them by loss; the last keeps the order in which they were made. */
bool survey_print(FILE *out, const survey *site, roomtail_error *error);
bool survey_write_csv(FILE *out, const survey *site, roomtail_error *error);
bool survey_write_json(FILE *out, const survey *site, const char *sensor, roomtail_error *error);

/* A table that is gathered in memory first. Excel reads a file as UTF-8 only after a byte order
 * mark, which other programs may not expect. So a table gets one only if it is not all ASCII. */
typedef struct {
    FILE *out;
    char *text;
    size_t size;
} spreadsheet;

bool spreadsheet_begin(spreadsheet *self, roomtail_error *error);
bool spreadsheet_end(spreadsheet *self, FILE *to, roomtail_error *error);

#endif
