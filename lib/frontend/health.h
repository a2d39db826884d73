/* A receiver's counts, and the warnings that follow from them. */
#ifndef ROOMTAIL_FRONTEND_HEALTH_H
#define ROOMTAIL_FRONTEND_HEALTH_H

#include <roomtail/frame.h>
#include <roomtail/status.h>

#include "frontend/clipping.h"
#include "frontend/idle.h"

typedef struct {
    uint64_t samples, lost, invalid, clipped;
    uint64_t lost_in_outages;
    uint64_t groups, busy_groups, still_groups;
    double spared_groups; /* left out on purpose, as between the frames of a recording */
    uint64_t frames, good_fcs, shed, without_idle_air;
    uint64_t named;              /* frames with a known sender */
    uint64_t bad_fcs, too_fast;  /* and those of them whose rate needs more than their SNR */
    double bad_snr_db, bad_mbps; /* summed over the former */
    uint64_t rejected[ROOMTAIL_REJECT_REASONS];
} rt_counts;

typedef struct {
    rt_counts all, reported; /* since the start, now and as of the last status */
    rt_counts last_frame;    /* as of the status after the last frame */
    float peak, earlier_peak;
    uint64_t last_signal; /* `samples`, as of the status after the last one that was not zero */
    unsigned bits, float_bits; /* see rt_levels */
    double least_noise;        /* of the frames without idle air */
    double other_channel_hz;   /* of the last frame from one */
} rt_health;

void rt_health_count_frame(rt_health *health, const roomtail_frame *frame);

void rt_health_count_loss(rt_health *health, uint64_t samples, double rate_hz);

/* What rounding to the samples' steps adds in 20 MHz, in the units of a frame's `noise`. */
double rt_health_rounding_noise(const rt_health *health, double rate_hz);

/* Fills in the counts, levels and warnings of a status that has its rate. */
void rt_health_report(rt_health *health, const rt_idle *idle, const rt_clipping *clipping,
                      roomtail_status *status);

#endif
