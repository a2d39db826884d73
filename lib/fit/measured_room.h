/* Everything that a transmitter's looks say about the room. */
#ifndef ROOMTAIL_FIT_MEASURED_ROOM_H
#define ROOMTAIL_FIT_MEASURED_ROOM_H

#include "looks/fading.h"

/* A value with its interval. A bound has no value, and one end. */
typedef struct {
    double value;
    roomtail_interval interval;
} rt_figure;

typedef struct {
    roomtail_basis basis;
    double tau_r_ns;
    rt_figure sir_db;
    rt_figure multipath_noise_db; /* multipath noise over `signal` */
} rt_measured_guard;

typedef struct {
    double looks;
    double signal, noise; /* per subcarrier, in the frames' scale */

    /* How far the SNR may be from their ratio, and the signal from what it would be at the gain of
     * a power calibration. The upper ends may be infinite. */
    roomtail_interval snr_db, gain_db;
    roomtail_interval rssi_db; /* likewise, the signal from what a client reads off the beacons */

    bool sees_echoes; /* a tail, or a late echo, stands clear of the floor */
    int tx_chains;
    rt_figure tau_r_ns, k_factor_db, rms_delay_spread_ns;
    double tail_per_ns; /* at the first arrival, over the signal */
    rt_measured_guard guards[ROOMTAIL_GUARDS];
    int echo_count, doubt_count;
    roomtail_echo echoes[ROOMTAIL_MAX_ECHOES];
    roomtail_doubt doubts[ROOMTAIL_MAX_DOUBTS];
    roomtail_apdp apdp;
    rt_fading fading;
} rt_measured_room;

static inline bool rt_has_doubt(const roomtail_doubt *doubts, int count, roomtail_doubt_kind kind)
{
    for (int n = 0; n < count && n < ROOMTAIL_MAX_DOUBTS; n++)
        if (doubts[n].kind == kind)
            return true;
    return false;
}

/* Keeps the gravest doubts, in that order. */
static inline void rt_doubt(rt_measured_room *room, roomtail_doubt_kind kind, double first,
                            double second)
{
    int place = room->doubt_count;
    room->doubt_count += room->doubt_count < ROOMTAIL_MAX_DOUBTS;
    for (; place > 0 &&
           roomtail_doubt_severity(room->doubts[place - 1].kind) < roomtail_doubt_severity(kind);
         place--)
        if (place < ROOMTAIL_MAX_DOUBTS)
            room->doubts[place] = room->doubts[place - 1];
    if (place < ROOMTAIL_MAX_DOUBTS)
        room->doubts[place] = (roomtail_doubt){kind, {(float)first, (float)second}};
}

#endif
