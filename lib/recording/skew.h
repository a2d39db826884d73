/* I and Q that are whole samples out of step, as some radios' interfaces leave them. Each
 * subcarrier then takes in its mirror image, which passes for late echoes. */
#ifndef ROOMTAIL_RECORDING_SKEW_H
#define ROOMTAIL_RECORDING_SKEW_H

#include <roomtail/source.h>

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
