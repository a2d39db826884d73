#include "radio/uhd/loader.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "radio/driver.h"

struct rt_uhd_functions rt_uhd;
static roomtail_error load_failure;

static void load(void)
{
#define SYMBOL(name) {"uhd_" #name, &rt_uhd.name},
    static const rt_symbol symbols[] = {RT_UHD_FUNCTIONS(SYMBOL){0}};
    rt_load_library("UHD", ROOMTAIL_UHD_FOLDER, ROOMTAIL_UHD_SONAME, symbols, &load_failure);
}

bool rt_uhd_load(roomtail_error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (load_failure.result != ROOMTAIL_OK && error)
        *error = load_failure;
    return load_failure.result == ROOMTAIL_OK;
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
