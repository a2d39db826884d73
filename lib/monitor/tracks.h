/* A tracker's table of transmitters, and the schedule by which their looks are fitted. */
#ifndef ROOMTAIL_MONITOR_TRACKS_H
#define ROOMTAIL_MONITOR_TRACKS_H

#include <roomtail/tracker.h>

#include "pool/room_watch.h"
#include "verdict/calibration.h"

enum {
    RT_TRACKS = ROOMTAIL_MAX_TRANSMITTERS + 1, /* and one for all unknown senders */
};

typedef struct {
    bool used, has_transmitter;
    uint8_t transmitter[6];
    int ssid_length;
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    uint64_t frames;
    double heard_s;
    rt_activity activity;

    bool fitted, warm;
    uint64_t fitted_frames;
    uint32_t fitted_changes, afresh_changes;
    int fitted_count, afresh_count;
    double fitted_s;
} rt_track;

typedef struct {
    rt_measured_room room;
    rt_warm_start start;
    rt_room_link link;
    rt_looks looks;
} rt_track_store;

struct roomtail_tracker {
    roomtail_tracker_settings settings;
    roomtail_estimate_callback *on_estimate;
    void *user;
    double frequency_hz, gain_db, reported_s;
    rt_rssi_source rssi_source;
    const roomtail_hosted *hosted; /* of the estimate being emitted */
    rt_fft matcher;
    rt_fitter *fitter;
    rt_room_watch watch;
    rt_track tracks[RT_TRACKS];
    rt_track_store *stores; /* half a megabyte each, of which only the looks heard are touched */
};

static inline rt_track_store *rt_store_of(const roomtail_tracker *self, const rt_track *which)
{
    return &self->stores[which - self->tracks];
}

/* Whether it is in use, and passes the filters. */
bool rt_is_wanted(const roomtail_tracker *tracker, const rt_track *which);

/* A round's worth of the fits that are due, and then the room. */
void rt_fit_running(roomtail_tracker *tracker, double stream_s);

/* Fits afresh, where needed, so that the result depends on the frames alone. NULL is all. */
void rt_fit_final(roomtail_tracker *tracker, rt_track *which, double stream_s);

#endif
