/* Filling in a roomtail_error. */
#ifndef ROOMTAIL_BASE_FAIL_H
#define ROOMTAIL_BASE_FAIL_H

#include <roomtail/error.h>

/* Returns `result`, so that a caller can `return rt_fail(...)`. */
roomtail_result rt_fail(roomtail_error *error, roomtail_result result, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* True if low <= value <= high, which NaN never is. Otherwise fails with ROOMTAIL_BAD_SETTING.
 * The unit is printed as given, so it starts with its space: " dB". */
bool rt_check_range(roomtail_error *error, const char *name, double value, double low, double high,
                    const char *unit);

/* calloc, that fails with ROOMTAIL_NO_MEMORY. */
void *rt_allocate(size_t count, size_t size, roomtail_error *error);

/* The same, aligned for any vector. Fresh pages cost nothing until they are used. */
void *rt_allocate_aligned(size_t size, roomtail_error *error);
void rt_free_aligned(void *memory); /* not NULL */

#endif
