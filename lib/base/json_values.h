/* The pieces that every message is made of. Each returns a new reference. */
#ifndef ROOMTAIL_BASE_JSON_VALUES_H
#define ROOMTAIL_BASE_JSON_VALUES_H

#include <jansson.h>

#include <roomtail/record.h>

enum {
    RT_SCHEMA_VERSION = 1,
};

/* Rounded to `decimals` places; null if NaN or infinite. */
json_t *rt_json_number(double value, int decimals);

/* Rounded to `digits` significant digits; null if NaN or infinite. */
json_t *rt_json_significant(double value, int digits);

json_t *rt_json_interval(roomtail_interval interval, int decimals);

/* Any bytes, as roomtail_text_printable shows them. */
json_t *rt_json_text(const void *bytes, size_t length);

json_t *rt_json_guard(const roomtail_guard *guard);

json_t *rt_json_warning(const roomtail_warning *warning);

/* The fields that start every message. `epoch_ns` 0 and `stream_s` NaN give nulls. */
json_t *rt_json_envelope(const char *type, const char *sensor, uint64_t seq, int64_t epoch_ns,
                         double stream_s);

/* One line with no newline, to be freed by the caller; NULL if out of memory. Takes the
 * reference. */
char *rt_json_finish(json_t *message);

#endif
