/* The pieces that every message is made of. Each returns a new reference. */
#ifndef ROOMTAIL_BASE_JSON_VALUES_H
#define ROOMTAIL_BASE_JSON_VALUES_H

#include <jansson.h>

#include <roomtail/record.h>

double rt_round(double value, int decimals);

/* The places that give it this many significant digits, and at least one. */
int rt_decimals_for(double value, int digits);

/* Rounded to `decimals` places; null if NaN or infinite. */
json_t *rt_json_number(double value, int decimals);

/* Rounded to `digits` significant digits; null if NaN or infinite. */
json_t *rt_json_significant(double value, int digits);

json_t *rt_json_interval(roomtail_interval interval, int decimals);

/* Any bytes, as roomtail_text_printable shows them. */
json_t *rt_json_text(const void *bytes, size_t length);

/* Takes both references, and returns the array; NULL if out of memory. */
json_t *rt_json_append(json_t *array, json_t *value);

/* One line with no newline, to be freed by the caller; NULL if out of memory. Takes the
 * reference. */
char *rt_json_finish(json_t *message);

#endif
