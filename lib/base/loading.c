#include "base/loading.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/fail.h"

static void load(rt_library *self)
{
    /* By its full name, as the linker would, so that it is the version of our headers. */
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", self->folder, self->soname);
    void *library = dlopen(self->soname, RTLD_LAZY | RTLD_GLOBAL);
    if (!library && !(library = dlopen(path, RTLD_LAZY | RTLD_GLOBAL)))
        rt_fail(&self->failure, ROOMTAIL_UNSUPPORTED,
                "cannot load %s: %s; install it, or build roomtail again if it was upgraded",
                self->title, dlerror());
    for (const rt_export *each = self->exports; library && each->name; each++) {
        void *function = dlsym(library, each->name);
        memcpy(each->pointer, &function, sizeof function);
        if (!function)
            rt_fail(&self->failure, ROOMTAIL_UNSUPPORTED, "this %s has no %s; install it again",
                    self->title, each->name);
    }
}

bool rt_load_library(rt_library *self, roomtail_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (!self->tried)
        load(self);
    self->tried = true;
    pthread_mutex_unlock(&lock);
    if (self->failure.result != ROOMTAIL_OK && error)
        *error = self->failure;
    return self->failure.result == ROOMTAIL_OK;
}
