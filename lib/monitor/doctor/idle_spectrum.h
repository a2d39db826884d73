/* The spectrum of a radio's quiet moments, and the spurs that stand over it. */
#ifndef ROOMTAIL_MONITOR_DOCTOR_IDLE_SPECTRUM_H
#define ROOMTAIL_MONITOR_DOCTOR_IDLE_SPECTRUM_H

#include <roomtail/buffer.h>

#include "base/fft.h"

enum {
    RT_SPUR_BINS = 1024, /* 20 kHz apart at 20 MS/s */
    RT_SPUR_SEGMENTS = 256,
};

/* Starts as all zeros, but for `fft`: RT_SPUR_BINS points, forward. */
typedef struct {
    rt_fft fft;
    int taken;
    double complex dc;
    double totals[RT_SPUR_SEGMENTS];
    float powers[RT_SPUR_SEGMENTS][RT_SPUR_BINS];
} rt_idle_spectrum;

typedef struct {
    bool measured; /* there was idle air enough */
    int count;
    double offset_hz, over_db; /* of the strongest; over the floor of its bin */
    double dc_dbfs;
} rt_spurs;

/* Takes a segment from a ROOMTAIL_CI16 buffer, until it has RT_SPUR_SEGMENTS. */
void rt_idle_spectrum_take(rt_idle_spectrum *self, const roomtail_buffer *buffer);

/* Among the subcarriers of a channel at the stream's centre. */
rt_spurs rt_idle_spectrum_spurs(const rt_idle_spectrum *self, double rate_hz);

#endif
