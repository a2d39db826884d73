/* A SigMF writer behind a ring, with the thread that waits for the disk. */
#ifndef ROOMTAIL_RECORDING_SPOOLER_H
#define ROOMTAIL_RECORDING_SPOOLER_H

#include "recording/sigmf_writer.h"

enum {
    RT_SPOOL_SAMPLES = 1 << 15, /* the most in one call */
};

typedef struct rt_spooler rt_spooler;

rt_spooler *rt_spooler_create(const char *name, const roomtail_recorder_settings *settings,
                              roomtail_error *error);

void rt_spooler_write(rt_spooler *spooler, const roomtail_buffer *buffer);
void rt_spooler_annotate(rt_spooler *spooler, const rt_frame_note *frame);

/* The two calls above do nothing once this is true. */
bool rt_spooler_ended(const rt_spooler *spooler);

/* Ends the recording after what is queued. `reason` is NULL, or a limit that was reached. */
void rt_spooler_end(rt_spooler *spooler, const char *reason);

void rt_spooler_get_status(rt_spooler *spooler, roomtail_recorder_status *status);

/* Ends it, waits for the disk, gives the last status, and frees the spooler. */
void rt_spooler_finish(rt_spooler *spooler, roomtail_recorder_status *status);

/* Copies a buffer's samples as ci16. */
/* Copies the samples to `to`, and returns the buffer as it is there. */
roomtail_buffer rt_copy_samples(void *to, roomtail_sample_format format,
                                const roomtail_buffer *buffer);

void rt_spooler_keep_earlier(rt_spooler *spooler);

#endif
