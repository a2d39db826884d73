/* Libraries that are loaded on first use. Linking libuhd would add 20 ms to the start of every
 * command, as much as replaying a second of air takes, and each of the others a few more. */
#ifndef ROOMTAIL_BASE_LOADING_H
#define ROOMTAIL_BASE_LOADING_H

#include <stdbool.h>

#include <roomtail/error.h>

typedef struct {
    const char *name;
    void *pointer; /* to the function pointer that is to be filled in */
} rt_export;

typedef struct {
    const char *title, *folder, *soname;
    const rt_export *exports; /* ends with {0} */
    bool tried;
    roomtail_error failure;
} rt_library;

/* A member of a struct that points to this function, under its own name. */
#define RT_POINTER_TO(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */

/* Defines a file's `library`, and the `lib` that holds its functions once it is loaded.
 * FUNCTIONS(X) applies X to each name, and KEY is that of find_loaded in cmake/Dependencies.cmake.
 */
#define RT_DEFINE_LIBRARY(name, KEY, FUNCTIONS)                     \
    static struct {                                                 \
        FUNCTIONS(RT_POINTER_TO)                                    \
    } lib;                                                          \
    static const rt_export exports[] = {FUNCTIONS(RT_EXPORT){0}};   \
    static rt_library library = {.title = (name),                   \
                                 .folder = ROOMTAIL_##KEY##_FOLDER, \
                                 .soname = ROOMTAIL_##KEY##_SONAME, \
                                 .exports = exports}
#define RT_EXPORT(name) {#name, &lib.name},

/* Tries once, whatever the thread, and gives the same answer from then on. */
bool rt_load_library(rt_library *library, roomtail_error *error);

#endif
