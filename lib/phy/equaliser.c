#include "phy/equaliser.h"

#include "base/units.h"
#include "phy/mode.h"

static const int pilot_carrier[4] = {-21, -7, 7, 21};
static const float pilot_sign[4] = {1, 1, 1, -1};

/* Below this SNR the channel estimate's noise costs more than smoothing it does. */
static const float DENOISE_BELOW = 10;

/* Distortion and late echoes, which the two training symbols share and so do not show. */
static const float HIDDEN_NOISE = 0.003F;

/* Per symbol: an oscillator's phase wanders by about a degree, and its frequency settles a little.
 * Two sample clocks may be 40 ppm apart. */
static const double PHASE_WANDER = 3e-4, RATE_WANDER = 1e-7, CLOCK_ERROR = 30e-6 * RT_SYMBOL;
static const double MOST_DELAY = 8;

static void predict(rt_drift *drift, double steps, double wander, double rate_wander)
{
    drift->value += steps * drift->rate;
    drift->value_variance +=
        steps * (2 * drift->covariance + steps * drift->rate_variance + wander);
    drift->covariance += steps * drift->rate_variance;
    drift->rate_variance += steps * rate_wander;
}

/* Returns the change of the value. */
static double correct(rt_drift *drift, double error, double error_variance)
{
    double weight = 1 / (drift->value_variance + error_variance);
    if (!isfinite(error * weight))
        return 0;
    double gain = drift->value_variance * weight, rate_gain = drift->covariance * weight;
    drift->value += gain * error;
    drift->rate += rate_gain * error;
    drift->rate_variance -= rate_gain * drift->covariance;
    drift->covariance *= 1 - gain;
    drift->value_variance *= 1 - gain;
    return gain * error;
}

/* A log-likelihood ratio is over its subcarrier's noise. The mean gain stays 1. */
static void set_trust(rt_equaliser *self, float thermal)
{
    float narrow[RT_FFT] = {0}, all = 0, trusted = 0;
    rt_narrow_add(self->preamble->floor, self->preamble->reader.cfo * RT_RATE_HZ, narrow);
    for (int k = 0; k < RT_FFT; k++) {
        self->trust[k] = 1 / (thermal * (1 + narrow[k]) + HIDDEN_NOISE);
        all += self->gain[k];
        trusted += self->trust[k] * self->gain[k];
    }
    volk_32f_s32f_multiply_32f_u(self->trust, self->trust, all / trusted, RT_FFT);
    volk_32f_x2_multiply_32f_u(self->point_gain, self->gain, self->trust, RT_FFT);
    rt_weigh(&self->matched, self->trust);
}

static void set_channel(rt_equaliser *self, const rt_symbol *channel, int carriers)
{
    float scale = (float)carriers / crealf(rt_correlate(channel, channel, 0));
    for (int k = 0; k < RT_FFT; k++)
        self->matched.at[k] = scale * conjf(channel->at[k]);
    rt_powers(channel, self->gain);
    volk_32f_s32f_multiply_32f_u(self->gain, self->gain, scale, RT_FFT);
    self->noise = self->preamble->disagreement * scale + HIDDEN_NOISE;
    const rt_noise_floor *floor = self->preamble->floor;
    float thermal = floor->thermal * self->preamble->reader.scale * self->preamble->reader.scale;
    self->narrow = thermal * scale * (float)rt_narrow_power(floor->narrow);
    memcpy(self->point_gain, self->gain, sizeof self->gain);
    if (self->narrow > 0)
        set_trust(self, thermal * scale);
}

bool rt_equaliser_denoises(const rt_preamble *preamble)
{
    return preamble->power < DENOISE_BELOW * preamble->disagreement;
}

void rt_equaliser_start(rt_equaliser *self, const rt_preamble *preamble, const rt_fft *inverse)
{
    self->preamble = preamble;
    if (rt_equaliser_denoises(preamble)) {
        rt_symbol channel;
        rt_preamble_denoise(preamble, inverse, &channel);
        set_channel(self, &channel, 52);
    } else {
        set_channel(self, &preamble->channel, 52);
    }
    self->channel_lead = preamble->lead;
    self->lead = rt_preamble_best_lead(preamble, RT_GUARD);
    self->time = RT_LTF_FIRST + RT_FFT / 2;
    self->polarity = 0x7f;
    self->pilot_turn = -1;
    /* The offset came from the angle of a sum of 64 products, 64 samples apart. A tone
     * pulls that angle by up to its share of the power. */
    double angle_variance = self->noise / 52 + 2 * PHASE_WANDER + self->narrow * self->narrow;
    self->phase = (rt_drift){.rate_variance = angle_variance * pow(1.0 * RT_SYMBOL / RT_FFT, 2)};
    self->delay = (rt_drift){.rate_variance = CLOCK_ERROR * CLOCK_ERROR};
}

static void read_at(rt_equaliser *self, int time, rt_symbol *spectrum)
{
    double steps = (double)(time - self->time) / RT_SYMBOL;
    self->time = time;
    predict(&self->phase, steps, PHASE_WANDER, RATE_WANDER);
    predict(&self->delay, steps, 0, 0);
    self->delay.value = rt_clamp(self->delay.value, -MOST_DELAY, MOST_DELAY);
    int slip = (int)(self->delay.value + MOST_DELAY + 0.5) - (int)MOST_DELAY;
    rt_read_spectrum(&self->preamble->reader, self->preamble->start + time - self->lead + slip,
                     self->phase.value, self->delay.value - slip + self->lead - self->channel_lead,
                     spectrum);
}

/* The signs are the scrambler's sequence (17.3.5.10); HT turns their pattern (19.3.11.10). */
static void follow_pilots(rt_equaliser *self, rt_symbol *points)
{
    unsigned bit = rt_phy()->scrambler[self->polarity & 0x7f] >> 7;
    self->polarity = self->polarity << 1 | bit;
    int turn = self->pilot_turn < 0 ? 0 : self->pilot_turn++;

    float along = 0, across = 0, moment = 0, weight = 0, centre = 0, inertia = 0;
    for (int p = 0; p < 4; p++) {
        int entry = RT_CENTRE + pilot_carrier[p];
        float sign = bit ? -pilot_sign[(p + turn) % 4] : pilot_sign[(p + turn) % 4];
        float k = (float)pilot_carrier[p];
        along += sign * crealf(points->at[entry]);
        across += sign * cimagf(points->at[entry]);
        moment += k * sign * cimagf(points->at[entry]);
        weight += self->point_gain[entry];
        centre += k * self->point_gain[entry];
        inertia += k * k * self->point_gain[entry];
    }
    centre /= weight;
    inertia -= centre * centre * weight;
    double slope = (moment - centre * across) / inertia, per_slope = RT_FFT / RT_TWO_PI;
    correct(&self->delay, -slope * per_slope, self->noise / inertia * per_slope * per_slope);
    float phase = correct(&self->phase, atan2f(across, along), self->noise / 2 / weight);
    rt_scale(points, CMPLXF(cosf(phase), -sinf(phase)));
}

void rt_equalise(rt_equaliser *self, int time, rt_symbol *points)
{
    read_at(self, time, points);
    rt_multiply(points, &self->matched);
    follow_pilots(self, points);
}

void rt_equaliser_unweigh(const rt_equaliser *self, rt_symbol *points)
{
    for (int k = 0; self->narrow > 0 && k < RT_FFT; k++)
        points->at[k] /= self->trust[k];
}

void rt_equaliser_train_ht(rt_equaliser *self, int time, int guard)
{
    rt_symbol channel;
    read_at(self, time, &channel);
    rt_weigh(&channel, rt_ht_training);
    set_channel(self, &channel, 56);
    /* The new channel holds whatever error the two values had. */
    self->phase.value_variance = self->phase.covariance = 0;
    self->delay.value_variance = self->delay.covariance = 0;
    self->lead = rt_preamble_best_lead(self->preamble, guard);
    self->pilot_turn = 0;
}
