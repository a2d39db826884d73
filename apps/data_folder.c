#include "data_folder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* By the XDG Base Directory Specification, which has relative paths ignored. */
bool data_folder_locate(char path[PATH_MAX], const char *name)
{
    const char *data = getenv("XDG_DATA_HOME"), *home = getenv("HOME");
    bool stated = data && data[0] == '/';
    bool found = (stated || (home && home[0] == '/')) &&
                 snprintf(path, PATH_MAX, "%s%s/roomtail/%s", stated ? data : home,
                          stated ? "" : "/.local/share", name) < PATH_MAX;
    if (!found)
        path[0] = '\0';
    return found;
}

void data_folder_make(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
}
