#include "radio/uhd/loader.h"

#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "radio/driver.h"

struct rt_uhd_functions rt_uhd;

bool rt_uhd_load(roomtail_error *error)
{
#define EXPORT(name) {"uhd_" #name, &rt_uhd.name},
    static const rt_export exports[] = {RT_UHD_FUNCTIONS(EXPORT){0}};
    static rt_library library = {.title = "UHD",
                                 .folder = ROOMTAIL_UHD_FOLDER,
                                 .soname = ROOMTAIL_UHD_SONAME,
                                 .exports = exports};
    return rt_load_library(&library, error);
}

bool rt_uhd_check(uhd_error status, const char *doing, roomtail_error *error)
{
    if (status == UHD_ERROR_NONE)
        return true;
    char reason[700] = "";
    rt_uhd.get_last_error(reason, sizeof reason - 1);
    for (char *each = reason; (each = strchr(each, '\n'));)
        *each = ' ';
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the USRP could not %s: %s", doing, reason);
    return false;
}

void rt_uhd_join(char *text, size_t size, uhd_string_vector_handle list)
{
    size_t count = 0, used = (size_t)snprintf(text, size, ", ");
    rt_uhd.string_vector_size(list, &count);
    for (size_t i = 0; i < count && used < size; i++) {
        char item[128] = "";
        rt_uhd.string_vector_at(list, i, item, sizeof item - 1);
        used += (size_t)snprintf(text + used, size - used, "%s, ", item);
    }
    rt_uhd.string_vector_free(&list);
}
