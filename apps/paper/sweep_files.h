/* The sweeps that a command line names. */
#ifndef APPS_PAPER_SWEEP_FILES_H
#define APPS_PAPER_SWEEP_FILES_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char **paths;
    size_t count;
} file_list;

/* Adds a file, or a folder's Touchstone files (or else its CSV files) in the order of their
 * numbers. False, having said why, if there are none. */
bool files_add(file_list *self, const char *path);

void files_free(file_list *self);

#endif
