/* Frames in, an estimate of the room per transmitter out. */
#ifndef ROOMTAIL_TRACKER_H
#define ROOMTAIL_TRACKER_H

#include <roomtail/error.h>
#include <roomtail/observation.h>
#include <roomtail/record.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_MAX_TRANSMITTERS 64 /* beyond this, the least heard makes room */

typedef struct roomtail_tracker roomtail_tracker;

typedef enum {
    ROOMTAIL_RADIO_UNSTATED,
    ROOMTAIL_RADIO_OTHER,
    ROOMTAIL_RADIO_B2XX,
    ROOMTAIL_RADIO_BLADERF2,
    ROOMTAIL_RADIO_PLUTO,
    ROOMTAIL_RADIO_HACKRF,
} roomtail_radio_model;

typedef struct {
    double memory_s;               /* looks older than this leave the average */
    double noise_figure_db;        /* of the measuring radio; NaN assumes one, and says so */
    double full_scale_dbm;         /* a power calibration, used instead; or NaN */
    double device_noise_figure_db; /* F x L_impl of the Wi-Fi device being judged */
    double tx_power_dbm;           /* for I_diff only */
    double outage_snr_db;          /* the SNR whose outage probability is reported */
    double tx_chains;              /* that every transmitter is known to use; NaN finds them */

    /* Filters. With either set, other transmitters and the unknown pool give no estimates. */
    bool only_transmitter;
    uint8_t transmitter[6];
    char ssid[ROOMTAIL_SSID_MAX + 1]; /* empty for any */

    /* The level that a laptop shows here for the strongest access point that passes the filters.
     * It calibrates where neither a noise figure nor a full scale is given. Or NaN. */
    double rssi_dbm;
    double calibration_error_db; /* each way, of the noise figure or the full scale given */
    double calibration_gain_db;  /* at which that noise figure holds; NaN for any */

    /* The antenna does not move. Nobody is told to walk, and with a pool each still link takes the
     * room's reverberation time. It wants a memory of hours. */
    bool fixed;

    /* The Wi-Fi device being judged has this many antennas and streams: 1 or 2. With 0 it has two,
     * or one on an 802.11a or g network. */
    uint8_t client;
    uint8_t client_coding; /* a roomtail_coding */
    uint8_t radio_model;   /* a roomtail_radio_model, for the noise figure that is assumed */
    uint64_t reserved[12];
} roomtail_tracker_settings;

typedef void roomtail_estimate_callback(const roomtail_estimate *estimate, void *user);

ROOMTAIL_API void roomtail_tracker_defaults(roomtail_tracker_settings *settings);

ROOMTAIL_API roomtail_tracker *roomtail_tracker_create(const roomtail_tracker_settings *settings,
                                                       roomtail_estimate_callback *on_estimate,
                                                       void *user, roomtail_error *error);

/* Changes the settings, and keeps the averages. On failure nothing changes. */
ROOMTAIL_API roomtail_result roomtail_tracker_configure(roomtail_tracker *tracker,
                                                        const roomtail_tracker_settings *settings,
                                                        roomtail_error *error);

/* Opts in to rooms. Once two transmitters are heard, each round of estimates and each set of final
 * ones ends with a call of `on_room`. Several trackers may share a pool, and NULL leaves it. */
ROOMTAIL_API void roomtail_tracker_join(roomtail_tracker *tracker, roomtail_pool *pool,
                                        roomtail_room_callback *on_room, void *user);

/* Frames come in stream order. One with a new frequency or gain ends every average so far, each
 * with a final estimate. One that has no `noise`, or lacks subcarriers, is taken as an observation
 * is. */
ROOMTAIL_API void roomtail_tracker_add(roomtail_tracker *tracker, const roomtail_frame *frame);
ROOMTAIL_API void roomtail_tracker_add_sized(roomtail_tracker *tracker, const roomtail_frame *frame,
                                             size_t frame_size);
#define roomtail_tracker_add(...) roomtail_tracker_add_sized(__VA_ARGS__, sizeof(roomtail_frame))

/* Another receiver's estimate, in place of a frame. One that cannot be used is refused with the
 * reason. `rssi_dbm` is taken as the level of each transmitter that is observed without a noise. */
ROOMTAIL_API roomtail_result roomtail_tracker_observe(roomtail_tracker *tracker,
                                                      const roomtail_observation *observation,
                                                      roomtail_error *error);

/* For programs of release 0.2.0, whose frames and estimates have no `hosted`. The first follows
 * roomtail_tracker_add. The second is for the callback with an estimate, and gives NULL outside. */
ROOMTAIL_API void roomtail_tracker_add_hosted(roomtail_tracker *tracker,
                                              const roomtail_frame *frame,
                                              const roomtail_hosted *hosted);
ROOMTAIL_API const roomtail_hosted *roomtail_tracker_get_hosted(const roomtail_tracker *tracker);

/* Before each round, from its status: a fault of the radio takes the estimates' headline. */
ROOMTAIL_API void roomtail_tracker_set_status(roomtail_tracker *tracker,
                                              const roomtail_status *status);

/* Calls back with an estimate per transmitter, as of `stream_s`. A transmitter that has been
 * silent for all of the memory gets a final one, and is dropped. */
ROOMTAIL_API void roomtail_tracker_report(roomtail_tracker *tracker, double stream_s);

/* A final estimate per transmitter, after which the tracker is empty. A final estimate depends on
 * the frames and the settings alone, and on the room if it is `pooled`, not on when reports were
 * asked for. */
ROOMTAIL_API void roomtail_tracker_finish(roomtail_tracker *tracker, double stream_s);

/* Forgets every transmitter, without a word. */
ROOMTAIL_API void roomtail_tracker_reset(roomtail_tracker *tracker);

ROOMTAIL_API void roomtail_tracker_destroy(roomtail_tracker *tracker);

/* Of a radio that measures this `snr_db` where frames arrive at this level. */
ROOMTAIL_API double roomtail_noise_figure_db(double level_dbm, double snr_db);

/* What is allowed, each way, for a level that a laptop shows. */
ROOMTAIL_API double roomtail_rssi_error_db(void);

ROOMTAIL_END_DECLS
#endif
