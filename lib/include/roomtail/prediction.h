/* The paper's closed form as a planning tool: what a room's echoes will cost, before measuring. */
#ifndef ROOMTAIL_PREDICTION_H
#define ROOMTAIL_PREDICTION_H

#include <roomtail/error.h>
#include <roomtail/estimate.h>
#include <roomtail/status.h>
#include <roomtail/theory.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_LINK_GUARDS 16
#define ROOMTAIL_PREDICTION_POWERS 3

/* The link that a prediction or a sweep judges. */
typedef struct {
    double tx_power_dbm;
    double device_noise_figure_db; /* F x L_impl */
    double outage_snr_db;          /* sweeps only: the SNR whose outage probability is reported */
    int guard_count;
    roomtail_ofdm guards[ROOMTAIL_LINK_GUARDS]; /* guard_ns is a whole number */
    uint8_t client;        /* the antennas and streams at both ends: 1 or 2. 0 means 2 */
    uint8_t client_coding; /* a roomtail_coding */
    uint64_t reserved[7];
} roomtail_link;

/* The paper's 20 dBm and 15 dB, at each roomtail_ofdm_preset. */
ROOMTAIL_API void roomtail_link_defaults(roomtail_link *link);

/* A room that has not been measured. */
typedef struct {
    double volume_m3, surface_m2;
    double absorption; /* mean share of the power that a surface takes */
    double frequency_hz;
    double distance_m; /* between the antennas, which are isotropic */
    uint64_t reserved[4];
} roomtail_enclosure;

typedef struct {
    roomtail_link link;
    double tau_r_ns, i_diff_hz;   /* either may be NaN, to be estimated from the enclosure */
    roomtail_enclosure enclosure; /* unused where its volume is 0 */
    double path_loss_db;          /* for SIR and rates. NaN: the enclosure's, or else unknown */
    double max_loss_db;           /* the L_delay that the shortest guard must keep to */
    uint64_t reserved[8];
} roomtail_prediction_settings;

typedef struct {
    roomtail_guard guard;    /* by (21) and (12); it has no intervals */
    double f_delay_exact_db; /* the same tail, summed over a sampled link's ISI and ICI */
    double airtime_share;    /* D_FFT / (D_FFT + D_CP) */
    double max_tx_power_dbm; /* at which the loss reaches max_loss_db */
    double l_delay_by_power_db[ROOMTAIL_PREDICTION_POWERS]; /* at each of tx_powers_dbm */
    uint64_t reserved[8];
} roomtail_predicted_guard;

/* The guard that keeps to max_loss_db at one FFT size. A cost is the share of the rate at the usual
 * 800 ns guard that is given up; it is negative for a gain. */
typedef struct {
    int fft_size;
    double guard_ns, rate_cost;
    double listed_guard_ns, listed_rate_cost; /* the shortest of the link's that does; or NaN */
    uint64_t reserved[4];
} roomtail_shortest_guard;

typedef struct {
    roomtail_prediction_settings settings; /* with what was estimated filled in */
    bool estimated;                        /* from the enclosure */
    double tx_powers_dbm[ROOMTAIL_PREDICTION_POWERS];
    roomtail_predicted_guard guards[ROOMTAIL_LINK_GUARDS];
    int shortest_count;
    roomtail_shortest_guard shortest[ROOMTAIL_LINK_GUARDS];
    int warning_count;
    roomtail_warning warnings[ROOMTAIL_MAX_WARNINGS];
    uint64_t reserved[16];
} roomtail_prediction;

/* The default link, a limit of 1 dB, and no room yet. */
ROOMTAIL_API void roomtail_prediction_defaults(roomtail_prediction_settings *settings);

ROOMTAIL_API roomtail_result roomtail_predict(const roomtail_prediction_settings *settings,
                                              roomtail_prediction *prediction,
                                              roomtail_error *error);

/* The `predict` message, as one line to be freed by the caller; NULL if out of memory. */
ROOMTAIL_API char *roomtail_prediction_json(const roomtail_prediction *prediction,
                                            const char *sensor);

ROOMTAIL_END_DECLS
#endif
