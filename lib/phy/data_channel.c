#include "phy/data_channel.h"

#include "base/units.h"

static const int LEAST_SYMBOLS = 5;

/* No transmitter that meets the standard distorts its L-LTF more. A larger difference is an echo.
 */
static const float MOST_DISTORTION = 1e-3F;

static const int pilot_entries[4] = {RT_CENTRE - 21, RT_CENTRE - 7, RT_CENTRE + 7, RT_CENTRE + 21};

bool rt_data_channel_possible(const rt_signal *signal, const rt_preamble *preamble)
{
    return signal->format == ROOMTAIL_FORMAT_LEGACY &&
           rt_mode_symbols(signal->mode, signal->length) > LEAST_SYMBOLS &&
           !rt_equaliser_denoises(preamble);
}

static void compare_with_sent(const rt_body *body, const rt_fft *inverse, rt_data_channel *found)
{
    const rt_mode *mode = body->signal->mode;
    /* The last symbol's padding is not decoded. */
    int symbols =
        body->symbols - 1 < RT_BODY_KEPT_SYMBOLS ? body->symbols - 1 : RT_BODY_KEPT_SYMBOLS;
    uint8_t coded[2 * RT_BODY_KEPT_SYMBOLS * RT_MOST_DATA_BITS];
    rt_convolve(body->bits, symbols * mode->data_bits, coded);

    rt_symbol all_sent[RT_BODY_KEPT_SYMBOLS], sent = {0}, *ratio = &found->error;
    float sent_power[RT_FFT] = {0}, got_power[RT_FFT] = {0};
    *found = (rt_data_channel){.symbols = symbols};
    for (int n = 0; n < symbols; n++) {
        const rt_symbol *got = &body->points[n];
        rt_mode_map(mode, coded + 2 * n * mode->data_bits, &sent);
        for (int p = 0; p < 4; p++)
            sent.at[pilot_entries[p]] = copysignf(1, crealf(got->at[pilot_entries[p]]));
        all_sent[n] = sent;
        rt_add_products(ratio, got, &sent);
        rt_add_powers(sent_power, &sent);
        rt_add_powers(got_power, got);
    }
    for (int k = 0; k < RT_FFT; k++) {
        if (sent_power[k] == 0)
            continue;
        ratio->at[k] /= sent_power[k];
        found->scatter += got_power[k] - sent_power[k] * rt_power(ratio->at[k]);
    }
    found->scatter = fmaxf(found->scatter, 0) / 52 / (float)(symbols - 1);
    found->late = rt_late_paths_measure(body, all_sent, symbols, ratio, inverse);
}

/* A gain, a phase and a delay between the two channels are no distortion. Leaves the error, times
 * the gain. */
static void keep_only_error(rt_symbol *ratio, const float gain[RT_FFT])
{
    float complex common = 0;
    float centre = 0, inertia = 0, moment = 0;
    for (int k = 0; k < RT_FFT; k++) {
        common += ratio->at[k] / 52;
        centre += (float)k * gain[k] / 52;
    }
    for (int k = 0; k < RT_FFT; k++) {
        ratio->at[k] = ratio->at[k] / common - gain[k];
        moment += ((float)k - centre) * cimagf(ratio->at[k]);
        inertia += ((float)k - centre) * ((float)k - centre) * gain[k];
    }
    for (int k = 0; k < RT_FFT; k++)
        ratio->at[k] -= CMPLXF(0, moment / inertia * ((float)k - centre) * gain[k]);
}

bool rt_data_channel_measure(const rt_body *body, const rt_fft *inverse, rt_data_channel *found)
{
    compare_with_sent(body, inverse, found);
    keep_only_error(&found->error, body->equaliser->gain);
    return isfinite(found->scatter + found->late.data_error + found->late.late_power +
                    crealf(rt_correlate(&found->error, &found->error, 0)));
}

float rt_data_channel_blend(const rt_data_channel *found, const rt_equaliser *equaliser,
                            rt_symbol *channel)
{
    const rt_preamble *preamble = equaliser->preamble;
    rt_symbol step;
    for (int k = 0; k < RT_FFT; k++) {
        float per_gain = equaliser->gain[k] > 1e-9F ? 1 / equaliser->gain[k] : 0;
        step.at[k] = preamble->channel.at[k] * (1 + per_gain * found->error.at[k]) - channel->at[k];
    }
    float apart = crealf(rt_correlate(&step, &step, 0)) / 52 / preamble->power;
    float noise = preamble->disagreement / 2 / preamble->power;
    float data_error = found->scatter / (float)found->symbols;
    float training_error = rt_clamp(apart - data_error, noise, noise + MOST_DISTORTION);
    float share = training_error > 0 ? training_error / (training_error + data_error) : 0;
    for (int k = 0; k < RT_FFT; k++)
        channel->at[k] += share * step.at[k];
    return share;
}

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
