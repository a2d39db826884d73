/* A radio as a source: what its reader and its receive thread share. */
#ifndef ROOMTAIL_RADIO_LIVE_SOURCE_H
#define ROOMTAIL_RADIO_LIVE_SOURCE_H

#include <pthread.h>

#include <roomtail/usrp.h>

#include "base/ring.h"
#include "base/source_methods.h"
#include "radio/auto_gain.h"

/* In the ring: samples, or with a count of 0 the text of a notice. */
typedef struct {
    _Alignas(64) uint64_t index;
    size_t count;
    int64_t epoch_ns;
    double gain_db;
    _Alignas(64) int16_t samples[];
} rt_block;

/* An automatic gain, as it was when the radio left its frequency. */
typedef struct {
    double frequency_hz, gain_db;
    rt_auto_gain picked;
} rt_kept_gain;

enum {
    RT_KEPT_GAINS = 8,
};

typedef struct {
    roomtail_source source;
    double given_gain_db, reconnect_s;
    rt_ring *ring;
    pthread_t thread;
    atomic_bool stopping;

    /* The reader's. */
    bool running, holding, tuned;
    uint64_t read_end;
    bool keeps_gains;
    unsigned gains_kept;
    rt_kept_gain kept_gains[RT_KEPT_GAINS];

    /* The thread's, while it runs. The reader sees `failure` once the ring is finished. */
    rt_driver *driver;
    bool opened;
    rt_auto_gain gain;
    roomtail_timeline *timeline;
    uint64_t received;
    double paced_s;       /* the host's time, and */
    uint64_t paced_index; /* the stream's, when the two were last compared */
    bool said_slow;
    roomtail_error failure;
    int16_t overrun[2 * RT_BLOCK_SAMPLES]; /* takes what the ring has no room for */
} rt_live_source;

bool rt_live_source_check(const roomtail_usrp_settings *settings, roomtail_error *error);

/* Fills the ring until `stopping`, or until the radio is lost for good; then closes the ring. */
void *rt_receive_thread(void *source);

/* Finds and opens the radio again, with the rate that it had. */
bool rt_live_source_reopen(rt_live_source *self, bool announce, roomtail_error *error);

void rt_live_source_close(rt_live_source *self);

#endif
