/* Writes records to a file that grows, from a thread of its own, so that no disk or reader holds up
 * the measurement. The file is a roomtail_draft. An earlier one stays until the first item. */
#ifndef ROOMTAIL_WRITER_H
#define ROOMTAIL_WRITER_H

#include <roomtail/message.h>
#include <roomtail/monitor.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_writer roomtail_writer;

typedef enum {
    ROOMTAIL_WRITER_PCAP, /* a packet for each MAC frame with a good FCS, as pcap_writer.h says */
    ROOMTAIL_WRITER_CSV,  /* a row for each estimate, as csv.h says */
    ROOMTAIL_WRITER_CSI,  /* a row of a NumPy array for each frame, which csi.h reads */
} roomtail_writer_format;

typedef struct {
    roomtail_writer_format format;
    /* Never wait for the reader: drop what the buffer cannot hold, and count it. A FIFO whose
     * reader leaves then serves the next one. */
    bool real_time;
    bool (*stop_waiting)(void); /* asked ten times a second while a call waits; or NULL */
    const roomtail_monitor_settings *monitor; /* kept with channel estimates; or NULL */
    uint64_t reserved[8];
} roomtail_writer_settings;

typedef struct {
    uint64_t written; /* packets or rows */
    uint64_t dropped; /* because the reader was too slow, or absent */
    /* ROOMTAIL_OK while writing. Then ROOMTAIL_END if the reader has left, or a failure. */
    roomtail_error ending;
    uint64_t reserved[8];
} roomtail_writer_status;

/* Waiting for the reader, as long as it takes. */
ROOMTAIL_API void roomtail_writer_defaults(roomtail_writer_settings *settings,
                                           roomtail_writer_format format);

/* The path is a file, a FIFO, which needs no reader yet, or "-" for stdout. Channel estimates need
 * a file, since their header counts them. */
ROOMTAIL_API roomtail_writer *roomtail_writer_create(const char *path,
                                                     const roomtail_writer_settings *settings,
                                                     roomtail_error *error);

/* Records that the format has no place for are ignored. Only CSV needs the message. */
ROOMTAIL_API void roomtail_writer_add(roomtail_writer *writer, const roomtail_record *record,
                                      const roomtail_message *message);

ROOMTAIL_API void roomtail_writer_get_status(const roomtail_writer *writer,
                                             roomtail_writer_status *status);

/* Waits until all is written. In real time it gives up after 2 s, or 10 s for a disk, and drops the
 * rest for good. */
ROOMTAIL_API void roomtail_writer_flush(roomtail_writer *writer);

/* Without a flush, what is still queued is dropped. */
ROOMTAIL_API void roomtail_writer_destroy(roomtail_writer *writer);

ROOMTAIL_END_DECLS
#endif
