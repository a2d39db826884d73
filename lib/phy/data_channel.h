/* The channel as a good frame's data symbols show it. Dozens of scrambled symbols average out the
 * noise, the phase noise and the distortion that the L-LTF's two cannot. But their guard is half as
 * long, so they weaken late echoes, and suffer from them. */
#ifndef ROOMTAIL_PHY_DATA_CHANNEL_H
#define ROOMTAIL_PHY_DATA_CHANNEL_H

#include "phy/late_paths.h"

typedef struct {
    rt_symbol error; /* (this channel over the L-LTF's, less 1) times the equaliser's gain */
    float scatter;   /* of the points about this channel, over the signal */
    int symbols;
    rt_late_paths late;
} rt_data_channel;

/* Whether a frame is long and clean enough. */
bool rt_data_channel_possible(const rt_signal *signal, const rt_preamble *preamble);

/* From such a frame, decoded in full and with a good FCS. False if it gave no finite numbers. */
bool rt_data_channel_measure(const rt_body *body, const rt_fft *inverse, rt_data_channel *found);

/* Moves an estimate from the L-LTF towards this one, by their errors. Returns how far, from 0 to 1.
 */
float rt_data_channel_blend(const rt_data_channel *found, const rt_equaliser *equaliser,
                            rt_symbol *channel);

/* A transmitter's amplifier and mixer distort its L-LTF in the same way in every frame, and the
 * error looks like echoes. The frames that are decoded in full teach that fixed factor on each
 * subcarrier, which then corrects those of which only the header is read. All zeros knows nothing,
 * and corrects nothing. */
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
