/* A file's own pages in place of a copy of them, through a window of a few megabytes. The copy
 * would take a fifth of an idle replay's time. */
#ifndef ROOMTAIL_RECORDING_MAPPING_H
#define ROOMTAIL_RECORDING_MAPPING_H

#include "recording/formats/input.h"

typedef struct rt_mapping rt_mapping;

/* NULL if the input is no plain file, or too many are mapped. It must outlive the mapping. */
rt_mapping *rt_mapping_create(rt_input *input);

/* As rt_input_read, of whole `unit`s, which are valid until the next call. Returns 0 where they
 * have to be read instead. */
ssize_t rt_mapping_take(rt_mapping *mapping, const uint8_t **bytes, size_t size, size_t unit);

void rt_mapping_destroy(rt_mapping *mapping);

#endif
