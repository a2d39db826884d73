/* The whole measurement: a receiver and a tracker per Wi-Fi channel, on a schedule in stream
 * time. Samples in, records out. The same samples give the same records. */
#ifndef ROOMTAIL_MONITOR_H
#define ROOMTAIL_MONITOR_H

#include <roomtail/receiver.h>
#include <roomtail/tracker.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_MAX_CHANNELS 8

typedef struct roomtail_monitor roomtail_monitor;

typedef struct {
    roomtail_receiver_settings receiver; /* its offset_hz is replaced by each of offsets_hz */
    roomtail_tracker_settings tracker;
    double interval_s; /* between rounds of estimates, each ended by a status per channel */
    int channel_count;
    double offsets_hz[ROOMTAIL_MAX_CHANNELS]; /* of each channel from the stream's centre */
    bool untracked; /* frames and statuses only, for a host that runs its own trackers */
    /* A retune does not end the averages: those of the last 8 centre frequencies go on. */
    bool keeps_channels;
    /* Channels that share no filter bank get a thread each, where there are cores. The records are
     * the same, and still come on the caller's thread. */
    bool parallel;
    roomtail_pool *pool; /* opts in to records with a `room`; it must outlive the monitor */
    uint64_t reserved[15];
} roomtail_monitor_settings;

/* One channel, at the centre of a 20 MS/s stream. */
ROOMTAIL_API void roomtail_monitor_defaults(roomtail_monitor_settings *settings);

/* The callback also gets a record for every frame. */
ROOMTAIL_API roomtail_monitor *roomtail_monitor_create(const roomtail_monitor_settings *settings,
                                                       roomtail_record_callback *on_record,
                                                       void *user, roomtail_error *error);

ROOMTAIL_API void roomtail_monitor_execute(roomtail_monitor *monitor,
                                           const roomtail_buffer *buffer);

/* For frames and observations that were made elsewhere, as the tracker takes them. Empty buffers
 * keep the time, and the statuses then tell only how many frames came. */
ROOMTAIL_API void roomtail_monitor_add_sized(roomtail_monitor *monitor, const roomtail_frame *frame,
                                             size_t frame_size);
#define roomtail_monitor_add(...) roomtail_monitor_add_sized(__VA_ARGS__, sizeof(roomtail_frame))
ROOMTAIL_API roomtail_result roomtail_monitor_observe(roomtail_monitor *monitor,
                                                      const roomtail_observation *observation,
                                                      roomtail_error *error);

/* Tells the monitor how the host is doing, for the status. While the backlog (a radio's
 * backlog_share, or 0) is high, frame bodies are shed so that samples need not be. */
ROOMTAIL_API void roomtail_monitor_set_load(roomtail_monitor *monitor, double load,
                                            double backlog_share);

/* Adds a warning of the host's own to every status from now on, in place of any with that code.
 * NULL for the text withdraws it. */
ROOMTAIL_API void roomtail_monitor_warn(roomtail_monitor *monitor, const char *code,
                                        const char *text);

/* False for a receiver's warning that these settings answer. A monitor leaves those out itself; a
 * host that runs its own trackers asks. */
ROOMTAIL_API bool roomtail_warning_holds(const char *code,
                                         const roomtail_tracker_settings *settings);

/* A round now, for a host whose radio is away, so that stream time stands still. */
ROOMTAIL_API void roomtail_monitor_report(roomtail_monitor *monitor);

/* Ends every average with a final estimate, as for a new spot. The stream goes on. */
ROOMTAIL_API void roomtail_monitor_restart(roomtail_monitor *monitor);

/* Ends the stream: the last frames, the final estimates, and a final status per channel. */
ROOMTAIL_API void roomtail_monitor_finish(roomtail_monitor *monitor);

ROOMTAIL_API void roomtail_monitor_destroy(roomtail_monitor *monitor);

ROOMTAIL_END_DECLS
#endif
