/* A transmitter's amplifier and mixer distort its L-LTF in the same way in every frame, and the
 * error looks like echoes. Data symbols are scrambled, so theirs averages out. But their guard is
 * half as long, so they would hide real echoes. The channel therefore still comes from the L-LTF,
 * and decoded symbols only teach the fixed factor by which it is wrong on each subcarrier. */
#ifndef ROOMTAIL_PHY_DISTORTION_H
#define ROOMTAIL_PHY_DISTORTION_H

#include "phy/body.h"

/* All zeros knows nothing, and corrects nothing. */
typedef struct {
    int lessons;
    rt_symbol sum;        /* of the errors, each times its weight */
    float weight[RT_FFT]; /* one over the variance */
    float scatter;        /* of the data's points about their channel, over the signal */
    rt_symbol correction;
} rt_distortion;

/* Whether a frame is long and clean enough to learn from. */
bool rt_distortion_can_learn(const rt_signal *signal, const rt_preamble *preamble);

/* From such a frame, decoded in full and with a good FCS. */
void rt_distortion_learn(rt_distortion *distortion, const rt_body *body);

void rt_distortion_correct(const rt_distortion *distortion, rt_symbol *channel);

#endif
