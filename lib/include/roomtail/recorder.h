/* Writes a stream as SigMF, in ci16, from a thread of its own.
 *
 * At every moment the two files are a valid recording: metadata reaches the disk before the samples
 * that it describes. A gap or a retune starts a capture segment. If the disk fails or a limit is
 * reached, the recording ends there and further samples are ignored. */
#ifndef ROOMTAIL_RECORDER_H
#define ROOMTAIL_RECORDER_H

#include <roomtail/monitor.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_recorder roomtail_recorder;

typedef struct {
    double rate_hz;
    const char *description, *hardware;       /* or NULL */
    const roomtail_monitor_settings *monitor; /* for roomtail_playback_recall; or NULL */
    const char *truth; /* a simulation's, as JSON for roomtail:truth; or NULL */
    bool overwrite;    /* an earlier pair stays until this one is finished and whole */
    bool real_time;    /* never wait for the disk: drop what the buffer cannot hold, and count it */

    /* The first two need roomtail_recorder_add_frame. */
    bool frames_only; /* keep each frame and the 100 us before it, and nothing else */
    bool annotate;    /* a SigMF annotation for each frame */
    bool floats;      /* store cf32, for samples that 16 bits would spoil or clip */
    bool unscaled;    /* and as roomtail_source_info has it */
    double hold_s;    /* how long after its start a frame may still be added */

    double max_bytes;      /* of samples; or infinite */
    double max_duration_s; /* of stream time; or infinite */
    double buffer_bytes;   /* between the caller and the disk */
    uint64_t reserved[16];
} roomtail_recorder_settings;

typedef struct {
    uint64_t samples_written;
    uint64_t samples_dropped; /* because the disk was too slow */
    /* ROOMTAIL_OK while recording. Then ROOMTAIL_END at a limit, or a failure; with the reason. */
    roomtail_error ending;
    uint64_t reserved[8];
} roomtail_recorder_status;

/* 20 MS/s, everything, no limits, and waiting for the disk. */
ROOMTAIL_API void roomtail_recorder_defaults(roomtail_recorder_settings *settings);

/* Makes NAME.sigmf-meta and NAME.sigmf-data; the name may already have either ending. */
ROOMTAIL_API roomtail_recorder *roomtail_recorder_create(const char *name,
                                                         const roomtail_recorder_settings *settings,
                                                         roomtail_error *error);

/* In 16 bits, floats beyond full scale are clipped. */
ROOMTAIL_API void roomtail_recorder_write(roomtail_recorder *recorder,
                                          const roomtail_buffer *buffer);

/* Names a frame in what was written, by its `sample` and `span`. Frames may come in any order. */
ROOMTAIL_API void roomtail_recorder_add_frame(roomtail_recorder *recorder,
                                              const roomtail_frame *frame);

ROOMTAIL_API void roomtail_recorder_get_status(roomtail_recorder *recorder,
                                               roomtail_recorder_status *status);

/* Writes out the rest, and marks the recording as finished. Fails if the disk did, now or earlier,
 * or if it takes nothing for 10 s. A recording without a sample is removed. */
ROOMTAIL_API roomtail_result roomtail_recorder_finish(roomtail_recorder *recorder,
                                                      roomtail_error *error);

/* The stream broke off, so this recording must not replace an earlier one. Call it before the
 * finish, which then fails if there is one. */
ROOMTAIL_API void roomtail_recorder_keep_earlier(roomtail_recorder *recorder);

/* Finishes first, if need be. */
ROOMTAIL_API void roomtail_recorder_destroy(roomtail_recorder *recorder);

ROOMTAIL_END_DECLS
#endif
