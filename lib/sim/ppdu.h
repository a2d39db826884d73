/* A frame's baseband waveform, as one transmit chain makes it. */
#ifndef ROOMTAIL_SIM_PPDU_H
#define ROOMTAIL_SIM_PPDU_H

#include <roomtail/simulator.h>

#include "base/fft.h"

#include <liquid/liquid.h>

/* Twice the channel's width: an amplifier's third-order products then alias outside the channel,
 * and every cyclic shift is a whole number of samples. */
#define RT_SIM_RATE_HZ 40e6
#define RT_SIM_SAMPLE_NS 25

enum {
    RT_SIM_MAX_FRAME_US = 5484, /* what L-SIG can announce at 6 Mb/s */
    RT_SIM_MAX_DSSS_US = 19000, /* a frame of 2346 bytes at 1 Mb/s */
    RT_SIM_WEIGHTS = 512,       /* one for each subcarrier of HE, in the order of an FFT */
    RT_SIM_MAX_WINDOW_NS = 400,
};

typedef struct {
    rt_fft narrow, wide; /* for symbols of 3.2 and of 12.8 us */
} rt_sim_modulator;

typedef struct {
    const roomtail_sim_traffic *traffic;
    const uint8_t *psdu; /* unused for an opaque body */
    int bytes;
    uint64_t seed; /* of the scrambler, or of an opaque body */
} rt_sim_ppdu;

/* What one chain does to every symbol. */
typedef struct {
    double shift_ns, window_ns;
    const float complex *weights; /* RT_SIM_WEIGHTS of them; NULL for none */
} rt_sim_chain;

bool rt_sim_modulator_init(rt_sim_modulator *modulator, roomtail_error *error);
void rt_sim_modulator_free(rt_sim_modulator *modulator);

/* Its time on the air, in samples at RT_SIM_RATE_HZ. */
int rt_sim_ppdu_samples(const roomtail_sim_traffic *traffic, int bytes);

/* The length that a receiver reads: HT-SIG's for HT, else L-SIG's. */
int rt_sim_ppdu_announced(const roomtail_sim_traffic *traffic, int bytes);

/* Adds that many samples, of mean power 1, to `out`. They spill over both ends by half a window. */
void rt_sim_modulate(rt_sim_modulator *modulator, const rt_sim_ppdu *ppdu,
                     const rt_sim_chain *chain, float complex *out);

/* The same two for 802.11b, whose chips ring for a microsecond beyond both ends. */
int rt_sim_dsss_samples(const roomtail_sim_traffic *traffic, int bytes);
void rt_sim_dsss_modulate(rresamp_crcf shaper, const rt_sim_ppdu *ppdu, float complex *out);

/* From chips to samples. The caller destroys it. */
rresamp_crcf rt_sim_chip_shaper(roomtail_sim_chips shape);

#endif
