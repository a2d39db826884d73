/* A survey's spots for a terminal, a spreadsheet and a program. */
#ifndef APPS_SURVEY_SURVEY_TABLES_H
#define APPS_SURVEY_SURVEY_TABLES_H

#include <stdio.h>

#include "survey/store/survey_folder.h"

/* The first two sort them by loss; the last keeps the order in which they were made. */
void survey_print(const survey *site);
void survey_write_rows(FILE *out, const void *site);
bool survey_print_json(const survey *site, const char *sensor, roomtail_error *error);

typedef void file_writer(FILE *out, const void *subject);

/* Excel reads a file as UTF-8 only after a byte order mark, which other programs may not expect. So
 * a table gets one only if it is not all ASCII. */
void spreadsheet_write(FILE *out, file_writer *write_rows, const void *subject);

/* Each starts a further cell. Text stays text, and what is unknown leaves the cell empty. */
void spreadsheet_number(FILE *out, double value, int digits);
void spreadsheet_text(FILE *out, const char *text);

#endif
