/* UTC as text, and as nanoseconds since 1970. */
#ifndef ROOMTAIL_BASE_DATETIME_H
#define ROOMTAIL_BASE_DATETIME_H

#include <stdint.h>

enum {
    RT_DATETIME_TEXT = 48,
};

/* ISO 8601 as people write it: with a space for the T, without separators, with any zone or none
 * (then UTC). Returns 0 if it is no such date. `step_s` is the weight of its last digit. */
int64_t rt_datetime_parse(const char *text, double *step_s);

/* As SigMF wants it, to the nanosecond. Returns `text`. */
char *rt_datetime_format(char text[RT_DATETIME_TEXT], int64_t time_ns);

/* The stream time of an index. Writer and reader share it, so that an epoch survives exactly. */
int64_t rt_index_ns(uint64_t index, double rate_hz);

#endif
