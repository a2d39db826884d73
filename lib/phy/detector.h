/* Finds the ends of short training fields. It waits for the periodicity to stop, not to start, so
 * a steady tone gives nothing.
 *
 * A window of eight blocks finds weak frames. Single blocks find strong ones, even when most of the
 * field is missing, as in recordings made behind a squelch. */
#ifndef ROOMTAIL_PHY_DETECTOR_H
#define ROOMTAIL_PHY_DETECTOR_H

#include <complex.h>
#include <stdbool.h>

#include "frontend/stream.h"

enum {
    RT_RISE_LENGTH = 3 * RT_FFT, /* after this, the frame that made a rise has surely begun */
};

typedef struct {
    int64_t position;        /* of the next block to look at */
    double complex best_lag; /* the window's largest sum so far; 0 outside a periodic stretch */
    double best_size;        /* its squared size */
    float complex sharp_lag; /* the sum of the blocks that were periodic on their own */
    int sharp_count;         /* how many they are */
    int sharp_for;           /* blocks until the last of those is forgotten */
} rt_detector;

typedef struct {
    int64_t start; /* of the frame, to about a block */
    double cfo;    /* in cycles per sample */
    bool sharp;    /* from single blocks; if no frame is there, the window may trigger as well */
} rt_trigger;

/* Moves on to the next trigger and returns true, or to `until` or the end of the summed blocks. */
bool rt_detect(rt_detector *detector, const rt_stream *stream, int64_t until, rt_trigger *trigger);

/* Moves `position`, a multiple of 64, on to where the energy next rises, as at the start of a frame
 * of any kind. That frame starts from 64 samples before it to 128 after. False if there is none. */
bool rt_find_rise(const rt_stream *stream, int64_t *position);

/* Looks at nothing before `position`. */
void rt_detector_skip_to(rt_detector *detector, int64_t position);

#endif
