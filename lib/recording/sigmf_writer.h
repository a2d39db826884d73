/* The two files of a recording, written from the calling thread. */
#ifndef ROOMTAIL_RECORDING_SIGMF_WRITER_H
#define ROOMTAIL_RECORDING_SIGMF_WRITER_H

#include <limits.h>
#include <stdatomic.h>

#include <roomtail/draft.h>
#include <roomtail/recorder.h>

static inline size_t rt_sample_bytes(roomtail_sample_format format)
{
    return 2 * (format == ROOMTAIL_CI16 ? sizeof(int16_t) : sizeof(float));
}

/* What an annotation says about a frame. */
typedef struct {
    uint64_t sample, span;
    double frequency_hz;
    double snr_db;
    roomtail_frame_format format;
    bool has_transmitter;
    uint8_t transmitter[6];
} rt_frame_note;

/* A SigMF metadata file that grows, and is valid JSON at every instant.
 *
 * Both arrays end in spare white space. An entry overwrites some of it with one write that stays
 * within a page, which the kernel does whole or not at all, even under kill -9 or on a full disk.
 * When the space runs out, a copy with twice as much takes the file's place by rename. */
typedef struct {
    char path[PATH_MAX];
    int descriptor;
    char *global; /* as text */
    struct rt_meta_region {
        uint64_t offset, used, capacity; /* in bytes */
    } regions[2];
} rt_meta_file;

typedef struct {
    char data_path[PATH_MAX];
    int data;
    roomtail_sample_format format;
    roomtail_draft lock; /* of the data's name */

    /* Over an earlier recording, it is written under another name, and takes this one at the end.
     */
    char earlier[PATH_MAX]; /* that one's stem, or empty */
    bool irreplaceable;     /* it comes from the air, so even a part of it is kept */
    atomic_bool broken;

    rt_meta_file meta;
    double rate_hz, max_bytes;
    uint64_t samples, captures, annotations;
    uint64_t annotated;      /* the stream index of the last annotation */
    roomtail_buffer segment; /* the last capture, with the samples that it has so far */
} rt_sigmf_writer;

bool rt_sigmf_writer_open(rt_sigmf_writer *writer, const char *name,
                          const roomtail_recorder_settings *settings, roomtail_error *error);

/* The buffer has its `format`. Both return ROOMTAIL_END at a limit, with the reason in `error`. */
roomtail_result rt_sigmf_writer_write(rt_sigmf_writer *writer, const roomtail_buffer *buffer,
                                      roomtail_error *error);

/* A frame that is out of order, or does not start in the last capture, is passed over. */
roomtail_result rt_sigmf_writer_annotate(rt_sigmf_writer *writer, const rt_frame_note *frame,
                                         roomtail_error *error);

/* `ending` comes in as the writes left it, and takes any new failure. */
void rt_sigmf_writer_close(rt_sigmf_writer *writer, roomtail_error *ending);

#endif
