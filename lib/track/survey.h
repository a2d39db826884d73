/* Everything that a transmitter's looks say about the room. It depends on those looks alone: not on
 * an earlier survey, or the order in which they came to be aligned. */
#ifndef ROOMTAIL_TRACK_SURVEY_H
#define ROOMTAIL_TRACK_SURVEY_H

#include "track/fading.h"

/* A value in dB, or in ns, with its interval. A bound has no value, and one end. */
typedef struct {
    double value;
    roomtail_interval interval;
} rt_figure;

typedef struct {
    roomtail_basis basis;
    double tau_r_ns;
    rt_figure sir_db;
    rt_figure harm_db; /* multipath noise over `signal` */
} rt_guard_survey;

typedef struct {
    double looks;
    double signal, noise; /* per subcarrier, in the frames' scale */
    bool sees_echoes;     /* a tail, or a late echo, stands clear of the floor */
    int tx_chains;
    rt_figure tau_r_ns;
    double tail_per_ns; /* at the first arrival, over the signal */
    rt_guard_survey guards[ROOMTAIL_GUARDS];
    int echo_count;
    roomtail_echo echoes[ROOMTAIL_MAX_ECHOES];
    roomtail_apdp apdp;
    rt_fading fading;
} rt_survey;

typedef struct rt_surveyor rt_surveyor;

rt_surveyor *rt_surveyor_create(roomtail_error *error);

/* `chains` is 0 unless it is known. Without looks, everything is unknown. */
void rt_surveyor_execute(rt_surveyor *surveyor, const rt_looks *looks, int chains,
                         rt_survey *survey);

void rt_surveyor_destroy(rt_surveyor *surveyor);

#endif
