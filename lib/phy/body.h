/* A frame's body, decoded as far as it is needed. */
#ifndef ROOMTAIL_PHY_BODY_H
#define ROOMTAIL_PHY_BODY_H

#include "phy/signal_fields.h"
#include "phy/viterbi.h"

enum {
    RT_BODY_MOST_BITS = (RT_LONGEST_FRAME / (RT_FFT + RT_GUARD / 2) + 1) * RT_MOST_DATA_BITS,
    RT_BODY_KEPT_SYMBOLS = 48, /* enough to put the data's distortion 17 dB under the L-LTF's */
};

/* Large, but only the part that frames reach is ever touched. */
typedef struct {
    const rt_signal *signal;
    rt_equaliser *equaliser;
    int symbols;                            /* demodulated so far */
    rt_symbol points[RT_BODY_KEPT_SYMBOLS]; /* of the first ones */
    float overruled;                        /* by the last decoding; see rt_viterbi */
    uint8_t bytes[RT_BODY_MOST_BITS / 8];
    uint8_t bits[RT_BODY_MOST_BITS]; /* still scrambled */
    int16_t soft[2 * RT_BODY_MOST_BITS];
    rt_viterbi_choices choices[RT_BODY_MOST_BITS / 16 + 1];
} rt_body;

/* Both are borrowed until the next start. The signal has a mode. */
void rt_body_start(rt_body *body, const rt_signal *signal, rt_equaliser *equaliser);

/* From the frame's start, to the end of the last symbol that decoding `bytes` reads. */
int rt_body_reach(const rt_body *body, int bytes);

/* Decodes the first `bytes`, which are at most the signal's length. */
void rt_body_decode(rt_body *body, int bytes);

#endif
