/* Libraries that are loaded on first use. Linking libuhd would add 20 ms to the start of every
 * command, as much as replaying a second of air takes. */
#ifndef ROOMTAIL_BASE_LOADING_H
#define ROOMTAIL_BASE_LOADING_H

#include <roomtail/error.h>

typedef struct {
    const char *name;
    void *pointer; /* to the function pointer that is to be filled in */
} rt_symbol;

/* The list ends with {0}. */
void rt_load_library(const char *title, const char *folder, const char *soname,
                     const rt_symbol *symbols, roomtail_error *error);

#endif
