/* What the air holds between frames: which stretches are idle, and their DC offset and noise. */
#ifndef ROOMTAIL_FRONTEND_IDLE_H
#define ROOMTAIL_FRONTEND_IDLE_H

#include "frontend/dc.h"
#include "frontend/noise_floor.h"

/* The stream is judged in groups of 64 samples. All zeros is a fresh start. */
typedef struct {
    int64_t position; /* of the next group */
    rt_dc dc;

    float level; /* the mean power of quiet groups; 0 before the first */
    int quiet_count, quiet_in_a_row;
    int loud_in_a_row;
    float least_loud;

    rt_noise_floor floor; /* from runs of quiet groups, and from the pauses before frames */
    int groups_to_wait;
    int64_t next_pause;
    float pause_energy; /* of the last one taken */

    uint64_t groups, busy_groups;
    uint64_t still_groups; /* with a block in which nothing changes */
} rt_idle;

/* Takes in the groups that end by `position`, or by the end of the stream's summed blocks. */
void rt_idle_advance(rt_idle *idle, rt_stream *stream, const rt_fft *fft, int64_t position);

/* Whether air of this power counts as busy. */
bool rt_idle_is_busy(const rt_idle *idle, float power);

/* Follows rt_stream_skip over busy air. */
void rt_idle_skip(rt_idle *idle, int count);

/* After a gap: the floor still holds, but positions start again. */
void rt_idle_restart(rt_idle *idle);

/* The noise power in 20 MHz, at its density on the used subcarriers. NaN before any signal. Until
 * the air has once been idle, this is the level of whatever fills it. */
double rt_idle_noise(const rt_idle *idle);

/* The same just before a frame's `start`, where stations have left the air idle: so even the first
 * frame after a change of gain gets its own noise. The frames so far end at `busy_until`. A
 * pause over `loudest` held one that was missed. */
double rt_idle_noise_before(rt_idle *idle, rt_stream *stream, const rt_fft *fft, int64_t busy_until,
                            int64_t start, float loudest);

#endif
