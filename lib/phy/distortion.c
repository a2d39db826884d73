#include "phy/distortion.h"

#include "base/units.h"

static const float KEEP = 1 - 1.0F / 128;

/* Late echoes weaken in a data symbol's window, by a fraction whose square is about a tenth of the
 * noise that they cause. No number of symbols averages that out, and while the antenna stands still
 * no number of frames does. */
static const float ECHO_ERROR = 0.1F, LASTING_ECHO_ERROR = 0.02F;

/* Each error is believed as far as the errors together exceed their own uncertainty. */
static void update_correction(rt_distortion *self)
{
    float lasting = LASTING_ECHO_ERROR * self->scatter, excess = 0, total = 0;
    for (int k = 0; k < RT_FFT; k++) {
        if (self->weight[k] > 0)
            excess += rt_power(self->sum.at[k]) / self->weight[k] - 1;
        total += self->weight[k];
    }
    float power = fmaxf(excess / total - lasting, 0);
    self->believed = 0;
    for (int k = 0; k < RT_FFT; k++) {
        float belief = power / (1 + (power + lasting) * self->weight[k]);
        self->believed += belief * self->weight[k] * self->weight[k] / total;
        self->correction.at[k] = 1 + belief * self->sum.at[k];
    }
}

/* Whether the subcarriers' gains are those of the last lesson, but for a tenth of their fading. */
static bool stands_still(rt_distortion *self, const float gain[RT_FFT])
{
    const float moved = 0.1F;
    float change = 0, fading = 0;
    for (int k = 0; k < RT_FFT; k++) {
        change += (gain[k] - self->last_gain[k]) * (gain[k] - self->last_gain[k]);
        fading += gain[k] > 0 ? (gain[k] - 1) * (gain[k] - 1) : 0;
        self->last_gain[k] = gain[k];
    }
    return change < moved * fading;
}

void rt_distortion_learn(rt_distortion *self, const rt_data_channel *found,
                         const rt_equaliser *equaliser)
{
    const rt_preamble *preamble = equaliser->preamble;
    const float *gain = equaliser->gain;
    const float rounding = 1e-7F;
    float weight = 1 / (preamble->disagreement / 2 / preamble->power + rounding +
                        found->scatter * (1.0F / (float)found->symbols + ECHO_ERROR));
    for (int k = 0; k < RT_FFT; k++) {
        self->sum.at[k] = KEEP * self->sum.at[k] + weight * found->error.at[k];
        self->weight[k] = KEEP * self->weight[k] + weight * gain[k];
    }
    bool still = stands_still(self, gain);
    self->stillness += self->lessons ? (still - self->stillness) / (float)self->lessons : 0;
    self->lessons += self->lessons < 128;
    self->scatter += (found->scatter - self->scatter) / (float)self->lessons;
    update_correction(self);
}

void rt_distortion_correct(const rt_distortion *self, rt_symbol *channel)
{
    if (self->lessons)
        rt_multiply(channel, &self->correction);
}

float rt_distortion_data_share(const rt_distortion *self)
{
    return self->lessons ? self->believed * self->stillness : 0;
}
