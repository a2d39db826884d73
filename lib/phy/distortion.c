#include "phy/distortion.h"

#include "base/units.h"

/* Under 20 dB SNR, noise hides any distortion that the standard allows. */
static const float LEAST_SNR = 100;
static const int LEAST_SYMBOLS = 5;
static const float KEEP = 1 - 1.0F / 128;

/* Late echoes weaken in a data symbol's window, by a fraction whose square is about a tenth of the
 * noise that they cause. No number of symbols averages that out, and while the antenna stands still
 * no number of frames does. */
static const float ECHO_ERROR = 0.1F, LASTING_ECHO_ERROR = 0.02F;

static const int pilot_entries[4] = {RT_CENTRE - 21, RT_CENTRE - 7, RT_CENTRE + 7, RT_CENTRE + 21};

/* The channel by the data over the channel by the L-LTF, times the latter's gain. */
typedef struct {
    rt_symbol ratio;
    float scatter;
    int symbols;
} lesson;

bool rt_distortion_can_learn(const rt_signal *signal, const rt_preamble *preamble)
{
    return signal->format == ROOMTAIL_FORMAT_LEGACY &&
           rt_mode_symbols(signal->mode, signal->length) > LEAST_SYMBOLS &&
           preamble->power > LEAST_SNR * preamble->disagreement;
}

static void compare_with_sent(const rt_body *body, lesson *found)
{
    const rt_mode *mode = body->signal->mode;
    /* The last symbol's padding is not decoded. */
    int symbols =
        body->symbols - 1 < RT_BODY_KEPT_SYMBOLS ? body->symbols - 1 : RT_BODY_KEPT_SYMBOLS;
    uint8_t coded[2 * RT_BODY_KEPT_SYMBOLS * RT_MOST_DATA_BITS];
    rt_convolve(body->bits, symbols * mode->data_bits, coded);

    rt_symbol sent = {0}, *ratio = &found->ratio;
    float sent_power[RT_FFT] = {0}, got_power[RT_FFT] = {0};
    *found = (lesson){.symbols = symbols};
    for (int n = 0; n < symbols; n++) {
        const rt_symbol *got = &body->points[n];
        rt_mode_map(mode, coded + 2 * n * mode->data_bits, &sent);
        for (int p = 0; p < 4; p++)
            sent.re[pilot_entries[p]] = copysignf(1, got->re[pilot_entries[p]]);
        for (int k = 0; k < RT_FFT; k++) {
            ratio->re[k] += got->re[k] * sent.re[k] + got->im[k] * sent.im[k];
            ratio->im[k] += got->im[k] * sent.re[k] - got->re[k] * sent.im[k];
            sent_power[k] += sent.re[k] * sent.re[k] + sent.im[k] * sent.im[k];
            got_power[k] += got->re[k] * got->re[k] + got->im[k] * got->im[k];
        }
    }
    for (int k = 0; k < RT_FFT; k++) {
        if (sent_power[k] == 0)
            continue;
        ratio->re[k] /= sent_power[k];
        ratio->im[k] /= sent_power[k];
        found->scatter +=
            got_power[k] - sent_power[k] * rt_power(CMPLXF(ratio->re[k], ratio->im[k]));
    }
    found->scatter = fmaxf(found->scatter, 0) / 52 / (float)(symbols - 1);
}

/* A gain, a phase and a delay between the two channels are no distortion. Leaves the error, times
 * the gain. */
static void keep_only_error(rt_symbol *ratio, const float gain[RT_FFT])
{
    float complex common = 0;
    float centre = 0, inertia = 0, moment = 0;
    for (int k = 0; k < RT_FFT; k++) {
        common += CMPLXF(ratio->re[k], ratio->im[k]) / 52;
        centre += (float)k * gain[k] / 52;
    }
    for (int k = 0; k < RT_FFT; k++) {
        float complex error = CMPLXF(ratio->re[k], ratio->im[k]) / common - gain[k];
        ratio->re[k] = crealf(error);
        ratio->im[k] = cimagf(error);
        moment += ((float)k - centre) * ratio->im[k];
        inertia += ((float)k - centre) * ((float)k - centre) * gain[k];
    }
    for (int k = 0; k < RT_FFT; k++)
        ratio->im[k] -= moment / inertia * ((float)k - centre) * gain[k];
}

/* Each error is believed as far as the errors together exceed their own uncertainty. */
static void update_correction(rt_distortion *self)
{
    float lasting = LASTING_ECHO_ERROR * self->scatter, excess = 0, total = 0;
    for (int k = 0; k < RT_FFT; k++) {
        if (self->weight[k] > 0)
            excess += rt_power(CMPLXF(self->sum.re[k], self->sum.im[k])) / self->weight[k] - 1;
        total += self->weight[k];
    }
    float power = fmaxf(excess / total - lasting, 0);
    for (int k = 0; k < RT_FFT; k++) {
        float belief = power / (1 + (power + lasting) * self->weight[k]);
        self->correction.re[k] = 1 + belief * self->sum.re[k];
        self->correction.im[k] = belief * self->sum.im[k];
    }
}

void rt_distortion_learn(rt_distortion *self, const rt_body *body)
{
    const rt_preamble *preamble = body->equaliser->preamble;
    const float *gain = body->equaliser->gain;
    lesson found;
    compare_with_sent(body, &found);
    keep_only_error(&found.ratio, gain);

    const float rounding = 1e-7F;
    float weight = 1 / (preamble->disagreement / 2 / preamble->power + rounding +
                        found.scatter * (1.0F / (float)found.symbols + ECHO_ERROR));
    if (!isfinite(weight * crealf(rt_correlate(&found.ratio, &found.ratio, 0))))
        return;
    for (int k = 0; k < RT_FFT; k++) {
        self->sum.re[k] = KEEP * self->sum.re[k] + weight * found.ratio.re[k];
        self->sum.im[k] = KEEP * self->sum.im[k] + weight * found.ratio.im[k];
        self->weight[k] = KEEP * self->weight[k] + weight * gain[k];
    }
    self->lessons += self->lessons < 128;
    self->scatter += (found.scatter - self->scatter) / (float)self->lessons;
    update_correction(self);
}

void rt_distortion_correct(const rt_distortion *self, rt_symbol *channel)
{
    if (self->lessons)
        rt_multiply(channel, &self->correction);
}
