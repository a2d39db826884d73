/* A transmitter's amplifier and mixer distort its L-LTF in the same way in every frame, and the
 * error looks like echoes. The frames that are decoded in full teach that fixed factor on each
 * subcarrier, which then corrects those of which only the header is read. */
#ifndef ROOMTAIL_PHY_DISTORTION_H
#define ROOMTAIL_PHY_DISTORTION_H

#include "phy/data_channel.h"

/* All zeros knows nothing, and corrects nothing. */
typedef struct {
    rt_symbol correction;
    rt_symbol sum;        /* of the errors, each times its weight */
    float weight[RT_FFT]; /* one over the variance */
    float scatter;        /* of the data's points about their channel, over the signal */
    int lessons;
    float last_gain[RT_FFT];
    float believed, stillness; /* shares of the errors, and of the lessons */
} rt_distortion;

void rt_distortion_learn(rt_distortion *distortion, const rt_data_channel *found,
                         const rt_equaliser *equaliser);

void rt_distortion_correct(const rt_distortion *distortion, rt_symbol *channel);

/* While the antenna stands still, the correction also learns what late echoes lose in a data
 * symbol's window. A corrected L-LTF then counts by this share as data symbols do. */
float rt_distortion_data_share(const rt_distortion *distortion);

#endif
