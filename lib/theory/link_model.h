/* From a room's decibels to packets: what a Wi-Fi link loses and delivers there. The receiver is
 * the paper's best case, which knows the channel. docs/reference/verdict.md describes the model. */
#ifndef ROOMTAIL_THEORY_LINK_MODEL_H
#define ROOMTAIL_THEORY_LINK_MODEL_H

#include <roomtail/estimate.h>
#include <roomtail/theory.h>

#include "theory/effective_sinr.h"

typedef struct {
    rt_fading_link fading;
    rt_penalties penalties; /* of that, by rt_fading_penalties */
    int fft_size, guard_ns;
    int streams, top_mcs; /* the most that both ends have */
    bool legacy;          /* 802.11a or g */
    double tail_ns;       /* the decay time of the echoes that outlast the guard */
    double snr_db;        /* per subcarrier, at one antenna */
    double sir_db;        /* as 20 MHz measure it */
} rt_link_model;

typedef struct {
    int streams, mcs; /* an MCS of -1 is no link */
    double stream_mbps, packet_loss, goodput_mbps;
} rt_rate;

/* Gives the link the fading of the paper's room: one exponential tail, as strong as this SIR says,
 * and a direct path. Without a tail, it is that of an ordinary office. */
void rt_fading_from_tail(const roomtail_ofdm *ofdm, double tau_r_ns, double sir_db,
                         rt_fading_link *fading);

/* The share of 1500-byte packets, over the places within an arm's reach. */
double rt_packet_loss(const rt_link_model *link, int streams, int mcs);

/* The one that delivers the most. Its figures are NaN if the SNR or the SIR is. */
rt_rate rt_best_rate(const rt_link_model *link);

/* The SIR's interval with no open end. */
roomtail_interval rt_sir_ends_db(const roomtail_guard *guard);

/* The measured SIR. Where no tail shows, the likeliest is that there is none. */
double rt_likely_sir_db(const roomtail_guard *guard);

/* Fills in the guard's `link`, `mcs`, `mcs_without_echoes` and `rate_mbps` from its SIR. `link` has
 * the client, and the SNR that may be off by `snr_error_db`. The last three are for one stream to
 * one antenna in 20 MHz, which has this SNR and this top MCS. */
void rt_rate_guard(roomtail_guard *guard, rt_link_model link, roomtail_interval snr_error_db,
                   double narrow_snr_db, int narrow_top_mcs);

#endif
