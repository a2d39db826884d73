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
    int carriers;        /* for data */
    int depth;           /* coded bits per subcarrier */
    int code_numerator;  /* the code rate is n / (n + 1) */
    unsigned rate_field; /* legacy: L-SIG's R1 to R4, from the lowest bit up */
} rt_sim_scheme;

/* NULL if there is no such rate. */
const rt_sim_scheme *rt_sim_legacy_scheme(int rate_mbps);

/* Encodes, punctures and interleaves one symbol's bits, which are one to a byte (17.3.5 and
 * 19.3.11). `memory` is the encoder's, and starts at 0. */
void rt_sim_encode(const rt_sim_scheme *scheme, unsigned *memory, const uint8_t *bits,
                   uint8_t *coded);

typedef struct {
    const roomtail_sim_traffic *traffic;
    const uint8_t *psdu; /* unused for an opaque body */
    int bytes;
    uint64_t seed; /* of the scrambler, or of an opaque body */

    /* What the chain does to every symbol. */
    double shift_ns, window_ns;
    const float complex *weights; /* RT_SIM_WEIGHTS of them; NULL for none */
} rt_sim_ppdu;

typedef struct rt_sim_modulator rt_sim_modulator;

rt_sim_modulator *rt_sim_modulator_create(roomtail_error *error);
void rt_sim_modulator_destroy(rt_sim_modulator *modulator);

/* Its time on the air, in samples at RT_SIM_RATE_HZ. */
int rt_sim_ppdu_samples(const roomtail_sim_traffic *traffic, int bytes);

/* The length that a receiver reads: HT-SIG's for HT, else L-SIG's. */
int rt_sim_ppdu_announced(const roomtail_sim_traffic *traffic, int bytes);

/* Adds that many samples, of mean power 1, to `out`. They spill over both ends by half a window. */
void rt_sim_modulate(rt_sim_modulator *modulator, const rt_sim_ppdu *ppdu, float complex *out);

/* The same two for 802.11b, whose chips ring for a microsecond beyond both ends. */
int rt_sim_dsss_samples(const roomtail_sim_traffic *traffic, int bytes);
void rt_sim_dsss_modulate(rresamp_crcf shaper, const rt_sim_ppdu *ppdu, float complex *out);

/* From chips to samples. The caller destroys it. */
rresamp_crcf rt_sim_chip_shaper(roomtail_sim_chips shape);

#endif
