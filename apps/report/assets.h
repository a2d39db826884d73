/* The files of every assets/ folder under apps/, built in by cmake/EmbedFiles.cmake. */
#ifndef APPS_REPORT_ASSETS_H
#define APPS_REPORT_ASSETS_H

#include <stddef.h>

typedef struct {
    const char *name; /* without its folder */
    const char *data; /* followed by a NUL */
    size_t size;
} asset;

extern const asset assets[]; /* ends with {0} */

/* NULL if there is none. */
const asset *asset_find(const char *name);

#endif
