/* The rate and the tuning, as a file's titles, its variables or its name state them. */
#ifndef ROOMTAIL_RECORDING_FORMATS_STATED_NAMES_H
#define ROOMTAIL_RECORDING_FORMATS_STATED_NAMES_H

#include <roomtail/api.h>

typedef struct {
    double rate_hz, frequency_hz; /* NaN until they are stated */
} rt_stated;

/* As rt_is_among, by the name's letters and digits alone. */
bool rt_is_named(const char *name, size_t length, const char *list);

/* Ignores a name that is neither's. `prefix` is the first letter of the value's unit, or 0. */
void rt_take_statement(rt_stated *stated, const char *name, size_t length, double value,
                       char prefix);

/* The number before this unit in a file's name, as 2442000kHz or 20000000sps has it; or NaN. */
double rt_number_in_name(const char *name, const char *unit);
double rt_frequency_in_name(const char *name);

#endif
