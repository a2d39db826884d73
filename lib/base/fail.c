#include "base/fail.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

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

void *rt_allocate_pages(size_t size, roomtail_error *error)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for %zu bytes", size);
    return memory == MAP_FAILED ? NULL : memory;
}

void rt_free_pages(void *memory, size_t size)
{
    munmap(memory, size);
}
