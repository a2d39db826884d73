/* From a trigger to a frame's timing, carrier offset and channel, by its long training field. */
#ifndef ROOMTAIL_PHY_PREAMBLE_H
#define ROOMTAIL_PHY_PREAMBLE_H

#include "frontend/noise_floor.h"
#include "phy/detector.h"

/* Powers are in the reader's scale. */
typedef struct {
    rt_reader reader;
    const rt_noise_floor *floor; /* with the narrow signals that are on the air */
    rt_symbol channel; /* as seen by a window that opens `lead` samples before that path's symbol */
    int64_t start;     /* of the frame, by its first strong path */
    int lead;
    float profile[RT_FFT]; /* power by delay after `start`, modulo 64 */
    float power;           /* the mean over the used subcarriers, with their noise */
    float disagreement;    /* per sample: what the two training symbols do not share */

    /* From this power in the stream's scale on, they are averaged under a Hann window, for half as
     * much noise again. That keeps a narrow signal within a subcarrier of its frequency, and most
     * of the short training field's late echoes out. */
    float taper_from;
    bool tapered;
} rt_preamble;

enum {
    /* rt_preamble_find reads, and may set `start`, no further than this from the trigger's. */
    RT_PREAMBLE_SEARCH = 48,
    RT_MOST_BOUNDARIES = 10,
};

/* The caller sets the reader's stream, FFT and DC, `floor` and `taper_from`. False if no long
 * training field is there. */
bool rt_preamble_find(rt_preamble *preamble, const rt_trigger *trigger, const rt_fft *inverse);

/* The short training field is sent at one level, and echoes can only build it up. Returns by how
 * many dB it surely fell instead, or 0. `noise` is per sample, in the stream's scale. */
double rt_preamble_level_fall_db(const rt_preamble *preamble, double noise);

/* How many samples early the window of a symbol with this guard should open, to hold the most
 * power free of interference. It may be negative. */
int rt_preamble_best_lead(const rt_preamble *preamble, int guard);

/* The channel with less noise and a little bias: good for decoding, never for measuring. */
void rt_preamble_denoise(const rt_preamble *preamble, const rt_fft *inverse, rt_symbol *channel);

/* Tells a cyclic shift from a delay. An echo delays a symbol's subcarriers and its boundaries
 * alike. A transmit chain's cyclic shift advances only the subcarriers. So the channel estimate
 * leads the boundaries by the chains' mean shift, and by nothing in any room. Returns that lead
 * from the first `symbols` after the long training field, of 4 us each; NaN if they say nothing. */
double rt_boundary_lead_ns(const rt_preamble *preamble, int symbols);

#endif
