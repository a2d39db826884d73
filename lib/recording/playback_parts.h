/* What a playback is made of, besides the parsers of formats/. */
#ifndef ROOMTAIL_RECORDING_PLAYBACK_PARTS_H
#define ROOMTAIL_RECORDING_PLAYBACK_PARTS_H

#include "recording/formats/layout.h"

/* Afterwards the layout has a complex type, a usable rate, and the wanted channel: alone, or
 * interleaved with the others. */
bool rt_resolve(rt_layout *layout, const rt_input *input, roomtail_error *error);

/* The factor that brings a file's floats into the receiver's range, judged by the next `size`
 * bytes. `unscaled` is set unless they fit a full scale of 1. */
double rt_resolve_scale(rt_datatype type, rt_input *input, size_t size, bool *unscaled);

typedef struct rt_mapping rt_mapping;

/* NULL if the input is no plain file, or too many are mapped. It must outlive the mapping. */
rt_mapping *rt_mapping_create(rt_input *input);

/* As rt_input_read, of whole `unit`s, which are valid until the next call. Returns 0 where they
 * have to be read instead. */
ssize_t rt_mapping_take(rt_mapping *mapping, const uint8_t **bytes, size_t size, size_t unit);

void rt_mapping_destroy(rt_mapping *mapping);

enum {
    RT_MOST_SKEW = 4,
};

/* By how many samples Q is late, from the first frames that the source gives; 0 unless it is sure.
 */
int rt_find_skew(roomtail_source *source);

typedef struct {
    int samples;
    uint32_t waiting[RT_MOST_SKEW];
} rt_deskewer;

/* Delays the early branch, in place. */
void rt_deskew(rt_deskewer *deskewer, void *samples, size_t count, roomtail_sample_format format);

#endif
