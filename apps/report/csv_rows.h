/* Estimates as rows of a table (RFC 4180). A row is made from the message, so the two have the same
 * names and the same values. */
#ifndef APPS_REPORT_CSV_ROWS_H
#define APPS_REPORT_CSV_ROWS_H

#include <stdio.h>

#include <jansson.h>

/* Text stays text in a spreadsheet, and what is unknown leaves the cell empty. */
void csv_cell(FILE *out, const json_t *value, const char *end);

/* Each ends its line. NULL for the estimate gives empty cells. */
void csv_estimate_header(FILE *out);
void csv_estimate_row(FILE *out, const json_t *estimate);

#endif
