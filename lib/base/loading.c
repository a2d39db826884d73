#include "base/loading.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/fail.h"

void rt_load_library(const char *title, const char *folder, const char *soname,
                     const rt_symbol *symbols, roomtail_error *error)
{
    /* By its full name, as the linker would, so that it is the version of our headers. */
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, soname);
    void *library = dlopen(soname, RTLD_LAZY | RTLD_GLOBAL);
    if (!library && !(library = dlopen(path, RTLD_LAZY | RTLD_GLOBAL)))
        rt_fail(error, ROOMTAIL_UNSUPPORTED,
                "cannot load %s: %s; install it, or build roomtail again if it was upgraded", title,
                dlerror());
    for (; library && symbols->name; symbols++) {
        void *function = dlsym(library, symbols->name);
        memcpy(symbols->pointer, &function, sizeof function);
        if (!function)
            rt_fail(error, ROOMTAIL_UNSUPPORTED, "this %s has no %s; install it again", title,
                    symbols->name);
    }
}
