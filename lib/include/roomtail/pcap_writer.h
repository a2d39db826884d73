/* Writes decoded frames as a pcap file, under radiotap headers, from a thread of its own. They hold
 * other people's traffic. A receiver gives every body only with its `decode_all`. */
#ifndef ROOMTAIL_PCAP_WRITER_H
#define ROOMTAIL_PCAP_WRITER_H

#include <roomtail/error.h>
#include <roomtail/record.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_pcap_writer roomtail_pcap_writer;

typedef struct {
    /* Never wait for the reader: drop what the buffer cannot hold, and count it. A FIFO whose
     * reader leaves then serves the next one. */
    bool real_time;
    bool (*stop_waiting)(void); /* asked ten times a second while a call waits; or NULL */
    uint64_t reserved[8];
} roomtail_pcap_settings;

typedef struct {
    uint64_t frames_written;
    uint64_t frames_dropped; /* because the reader was too slow, or absent */
    /* ROOMTAIL_OK while writing. Then ROOMTAIL_END if the reader has left, or a failure. */
    roomtail_error ending;
    uint64_t reserved[8];
} roomtail_pcap_status;

/* Waiting for the reader, as long as it takes. */
ROOMTAIL_API void roomtail_pcap_writer_defaults(roomtail_pcap_settings *settings);

/* The path is a file, a FIFO, which needs no reader yet, or "-" for stdout. A file that holds
 * anything but a pcap is refused. An earlier pcap stays until the first frame, or the finish. */
ROOMTAIL_API roomtail_pcap_writer *
roomtail_pcap_writer_create(const char *path, const roomtail_pcap_settings *settings,
                            roomtail_error *error);

/* A packet for each MAC frame with a good FCS in the record's body. Other records are ignored. */
ROOMTAIL_API void roomtail_pcap_writer_add(roomtail_pcap_writer *writer,
                                           const roomtail_record *record);

ROOMTAIL_API void roomtail_pcap_writer_get_status(const roomtail_pcap_writer *writer,
                                                  roomtail_pcap_status *status);

/* Writes out the rest. In real time, it drops what the reader has not taken within 2 s. */
ROOMTAIL_API void roomtail_pcap_writer_finish(roomtail_pcap_writer *writer);

/* Without a finish, what is still queued is dropped. */
ROOMTAIL_API void roomtail_pcap_writer_destroy(roomtail_pcap_writer *writer);

ROOMTAIL_END_DECLS
#endif
