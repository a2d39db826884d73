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

/* Tries once, whatever the thread, and gives the same answer from then on. */
bool rt_load_library(rt_library *library, roomtail_error *error);

#endif
