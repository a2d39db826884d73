#include "base/fail.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

roomtail_result rt_fail(roomtail_error *error, roomtail_result result, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error->result = result;
    }
    return result;
}

bool rt_check_range(roomtail_error *error, const char *name, double value, double low, double high,
                    const char *unit)
{
    if (value >= low && value <= high)
        return true;
    rt_fail(error, ROOMTAIL_BAD_SETTING, "%s is %g%s; it must be from %g to %g%s", name, value,
            unit, low, high, unit);
    return false;
}

void *rt_allocate(size_t count, size_t size, roomtail_error *error)
{
    void *memory = calloc(count, size);
    if (!memory)
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for %zu items of %zu bytes", count, size);
    return memory;
}

/* aligned_alloc would need a memset, which touches every page, and sanitizers cannot see into what
 * mmap gives. The byte before the aligned memory says how far back the allocation starts. */
void *rt_allocate_aligned(size_t size, roomtail_error *error)
{
    enum {
        WIDEST_VECTOR = 64
    };
    unsigned char *start = rt_allocate(1, size + WIDEST_VECTOR, error);
    if (!start)
        return NULL;
    unsigned char skipped = WIDEST_VECTOR - (uintptr_t)start % WIDEST_VECTOR;
    start[skipped - 1] = skipped;
    return start + skipped;
}

void rt_free_aligned(void *memory)
{
    unsigned char *aligned = memory;
    if (aligned)
        free(aligned - aligned[-1]);
}
