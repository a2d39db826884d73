/* Estimates as rows of a table (RFC 4180). A row is made from the message, so the two have the same
 * names and the same values. The caller checks the file for errors. */
#ifndef ROOMTAIL_CSV_H
#define ROOMTAIL_CSV_H

#include <stdio.h>

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

/* Each ends its line. What is unknown leaves its cell empty, and NULL for the message leaves all
 * so. False if the message is not JSON, or if out of memory. */
ROOMTAIL_API void roomtail_csv_header(FILE *out);
ROOMTAIL_API bool roomtail_csv_row(FILE *out, const char *json);

/* One cell, which stays text in a spreadsheet. */
ROOMTAIL_API void roomtail_csv_text(FILE *out, const char *text);

ROOMTAIL_END_DECLS
#endif
