#include <roomtail/api.h>

const char *roomtail_version(void)
{
    return ROOMTAIL_VERSION;
}
