/* A source's samples on their way into the 20 MS/s streams of one channel, or of several that share
 * the work: unpacking, levels, clipping and tuning. */
#ifndef ROOMTAIL_FRONTEND_INTAKE_H
#define ROOMTAIL_FRONTEND_INTAKE_H

#include <roomtail/receiver.h>

#include "frontend/health.h"
#include "frontend/tuner.h"

typedef struct {
    rt_stream *stream;
    rt_health *health;
} rt_outlet;

typedef struct {
    rt_tuner tuner;
    double step;    /* positions per input sample */
    uint64_t taken; /* samples of this run */
    rt_outlet outlets[ROOMTAIL_MAX_CHANNELS];
    rt_clipping clipping;
    int count;  /* of outlets */
    bool tuned; /* the samples go through the tuner */
} rt_intake;

/* Of an intake that is all zeros. */
bool rt_intake_init(rt_intake *intake, const roomtail_receiver_settings *settings, rt_outlet outlet,
                    roomtail_error *error);

/* Before any samples. The first outlet and offset are its own. Returns false, and changes nothing,
 * if one filter bank cannot serve them all. */
bool rt_intake_share(rt_intake *intake, const rt_outlet *outlets, const double *offsets_hz,
                     int count);

/* Starts a run of samples. */
void rt_intake_restart(rt_intake *intake);

/* Takes a piece of the buffer, and moves `next` from its first sample to past its last. Returns how
 * many it wrote at the end of each stream, beyond those that it left packed. */
int rt_intake_execute(rt_intake *intake, const roomtail_buffer *buffer, size_t *next);

/* The same for those that the end of the run still owes. */
int rt_intake_flush(rt_intake *intake);

void rt_intake_free(rt_intake *intake);

#endif
