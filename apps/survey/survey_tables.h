/* A survey's spots for a terminal, a spreadsheet and a program. */
#ifndef APPS_SURVEY_SURVEY_TABLES_H
#define APPS_SURVEY_SURVEY_TABLES_H

#include <stdio.h>

#include "survey/store/survey_folder.h"

/* The first two sort them by loss; the last keeps the order in which they were made. */
bool survey_print(FILE *out, const survey *site, roomtail_error *error);
bool survey_write_csv(FILE *out, const survey *site, roomtail_error *error);
bool survey_write_json(FILE *out, const survey *site, const char *sensor, roomtail_error *error);

/* Text stays text in a spreadsheet, and what is unknown leaves the cell empty. */
void csv_cell(FILE *out, const json_t *value, const char *end);

#endif
