#include "phy/dsss_channel.h"

#include "base/simd.h"
#include "base/vectors.h"
#include "phy/late_paths.h"

enum {
    SYMBOL = RT_DSSS_SYMBOL,
    SPAN = 12, /* symbols in a pulse, of which one comes before the symbol's own */
    TAPS = SPAN * SYMBOL,
    CHECKED = 16, /* symbols on which the residual is taken: it then scatters by 6% */
    EDGE = ROOMTAIL_SUBCARRIERS / 2,
    FINER = RT_DSSS_FFT / RT_FFT, /* bins to a subcarrier */
    OURS = RT_CHIPS / 2,          /* among the despreaders */
    LEAD = 4,                     /* the first path's place in the estimate, as in an L-LTF's */
};

static const double CHIP_HZ = 11e6, CHANNEL_SPACING_HZ = 5e6, BIN_HZ = RT_RATE_HZ / RT_DSSS_FFT;
static const float SAMPLE_NS = 1e9 / RT_RATE_HZ;

/* A wrong code smears each path over two symbols, which costs 20 to 300 bits. Delays count as empty
 * from 30 dB down, or a DC blocker's ringing in the code's notch would count against the right one.
 */
static const float OTHER_CHANNEL_BITS = 5, EMPTY = 1e-3F;

/* As for the L-LTF, a path counts as the first from this share of the strongest. */
static const float STRONG = 0.12F;

/* Noise and phase noise leave each delay at most the residual over the number of symbols. */
static const float CLEAR_OF_ERROR = 10;

/* Fading lifts a tail's delay this far over its neighbours once in 5000. */
static const float ECHO_OVER_REST = 30;

/* 15.4.4.4. Its power is 11 on average, and dips to 1 at 0 and at 5.5 MHz. */
static float complex barker_spectrum(double hz)
{
    float complex code[RT_CHIPS] = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1};
    return polycf_val(code, RT_CHIPS, cexpf(-I * (float)(RT_TWO_PI * hz / CHIP_HZ)));
}

static float window_at(int bin)
{
    return liquid_hann(bin + FINER * (EDGE + 1), 2 * FINER * (EDGE + 1) + 1);
}

/* The code's spectrum repeats every 11 MHz, so eleven channels are all that it can tell apart. Each
 * despreader passes the same noise. */
static bool prepare(rt_dsss_channel *self)
{
    for (int c = 0; c < RT_CHIPS; c++) {
        float complex *weights = self->despreaders[c];
        for (int bin = -FINER * EDGE; bin <= FINER * EDGE; bin++)
            weights[bin & (RT_DSSS_FFT - 1)] =
                window_at(bin) / barker_spectrum(bin * BIN_HZ - (c - OURS) * CHANNEL_SPACING_HZ);
        liquid_vectorcf_normalize(weights, RT_DSSS_FFT, weights);
    }
    return (self->forward.plan || rt_fft_init(&self->forward, RT_DSSS_FFT, FFTW_FORWARD, NULL)) &&
           rt_fft_init(&self->inverse, RT_DSSS_FFT, FFTW_BACKWARD, NULL);
}

/* The samples' correlation with the symbols is the pulse, through the symbols' own correlation. The
 * same small system serves each of a symbol's 20 samples. */
static void solve_pulse(const rt_dsss *dsss, int symbols, float complex pulse[TAPS])
{
    const float complex *points = dsss->points;
    float complex by_point[2][TAPS] = {0}, lags[2 * SPAN], system[SPAN][SPAN];
    for (int m = SPAN; m < symbols - SPAN; m++) {
        float *sums = (float *)by_point[fabsf(cimagf(points[m])) > 0.5F];
        const float *window = (const float *)(dsss->samples + (m - 1) * SYMBOL);
        if (crealf(points[m]) + cimagf(points[m]) > 0)
            volk_32f_x2_add_32f_u(sums, sums, window, 2 * TAPS);
        else
            volk_32f_x2_subtract_32f_u(sums, sums, window, 2 * TAPS);
    }
    for (int n = 0; n < TAPS; n++)
        by_point[0][n] -= I * by_point[1][n];
    for (int lag = 1; lag < 2 * SPAN; lag++)
        lags[lag] = rt_inner(points + lag, points + SPAN, symbols - 2 * SPAN);
    for (int k = 0; k < SPAN; k++)
        for (int j = 0; j < SPAN; j++)
            system[k][j] = lags[SPAN + k - j] + (k == j ? 1e-3F : 0); /* so never singular */
    matrixcf_inv(system[0], SPAN, SPAN);
    matrixcf_mul(system[0], SPAN, SPAN, by_point[0], SPAN, SYMBOL, pulse, SPAN, SYMBOL);
}

RT_KERNEL static float residual_of(const rt_dsss *dsss, int symbols,
                                   const float complex pulse[TAPS])
{
    float residual = 0;
    for (int n = 0; n < CHECKED; n++) {
        int m = SPAN + n * (symbols - SPAN - 2) / CHECKED;
        float complex error[SYMBOL];
        memcpy(error, dsss->samples + m * SYMBOL, sizeof error);
        for (int k = 0; k < SPAN; k++)
            for (int at = 0; at < SYMBOL; at++)
                error[at] -= dsss->points[m + 1 - k] * pulse[k * SYMBOL + at];
        residual += crealf(rt_inner(error, error, SYMBOL)) / (CHECKED * SYMBOL);
    }
    return residual;
}

/* Returns the negative log-likelihood of a channel, in bits: the right code leaves the most delays
 * empty. */
static float despread(const rt_dsss_channel *self, int channel, float profile[RT_DSSS_FFT])
{
    float logarithms[RT_DSSS_FFT], bits;
    rt_times(self->inverse.in, self->forward.out, self->despreaders[channel], RT_DSSS_FFT);
    rt_fft_run(&self->inverse);
    volk_32fc_magnitude_squared_32f_u(profile, self->inverse.out, RT_DSSS_FFT);
    volk_32f_s32f_add_32f_u(logarithms, profile, EMPTY * RT_DSSS_FFT * SYMBOL * self->power,
                            RT_DSSS_FFT);
    volk_32f_log2_32f_u(logarithms, logarithms, RT_DSSS_FFT);
    volk_32f_accumulator_s32f_u(&bits, logarithms, RT_DSSS_FFT);
    return bits;
}

static int likeliest_channel(rt_dsss_channel *self)
{
    float least = INFINITY;
    int best = OURS;
    for (int c = 0; c < RT_CHIPS; c++) {
        float bits = despread(self, c, self->profile) + (c == OURS ? 0 : OTHER_CHANNEL_BITS);
        best = bits < least ? c : best;
        least = fminf(least, bits);
    }
    return best;
}

bool rt_dsss_channel_measure(rt_dsss_channel *self, const rt_dsss *dsss)
{
    if (!self->inverse.plan && !prepare(self))
        return false;
    float complex *pulse = self->forward.in;
    self->symbols = dsss->symbols < RT_DSSS_KEPT ? dsss->symbols : RT_DSSS_KEPT;
    solve_pulse(dsss, self->symbols, pulse);
    self->power = crealf(rt_inner(pulse, pulse, TAPS)) / SYMBOL;
    self->residual = residual_of(dsss, self->symbols, pulse);
    rt_fft_run(&self->forward);
    int channel = likeliest_channel(self);
    self->offset_hz = (channel - OURS) * CHANNEL_SPACING_HZ;
    despread(self, channel, self->profile);

    float total;
    uint16_t strongest;
    volk_32f_accumulator_s32f_u(&total, self->profile, RT_DSSS_FFT);
    volk_32f_s32f_normalize_u(self->profile, total, RT_DSSS_FFT);
    volk_32f_index_max_16u_u(&strongest, self->profile, 3 * SYMBOL);
    int first = 0;
    while (first < strongest && self->profile[first] < STRONG * self->profile[strongest])
        first++;
    self->first_path = first;
    self->start = dsss->first + first - (dsss->before_first + 1) * SYMBOL;
    return isnormal(self->power) && isnormal(total) && isfinite(self->residual);
}

/* A tail, a DC blocker's ringing and a narrow signal are all smooth in delay. */
static bool has_far_echo(const rt_dsss_channel *self)
{
    const int from = self->first_path + RT_FFT * 3 / 4, apart = 8;
    for (const float *at = self->profile + from; at < self->profile + TAPS - SYMBOL; at++)
        if (*at > ECHO_OVER_REST * (at[-apart - 2] + at[-apart] + at[apart] + at[apart + 2]) / 4 &&
            *at * (float)self->symbols * self->power > CLEAR_OF_ERROR * self->residual)
            return true;
    return false;
}

/* What an OFDM frame's data symbols would show: so an echo beyond 3200 ns is known for one. */
static void describe_late_paths(const rt_dsss_channel *self, roomtail_frame *frame)
{
    float strongest = 0, unclear = self->residual / self->power;
    frame->data_error = unclear;
    frame->data_reach_ns = RT_GUARD * SAMPLE_NS;
    frame->late_delay_ns = frame->data_window_ns = (LEAD + RT_GUARD) * SAMPLE_NS;
    for (int late = 1, n = self->first_path + RT_GUARD + 1; n < TAPS - SYMBOL; late++, n++) {
        float power = self->profile[n], late_ns = (float)late * SAMPLE_NS;
        if (power * (float)self->symbols < CLEAR_OF_ERROR * unclear)
            continue;
        float repeated = power * (float)rt_late_share(late_ns);
        frame->data_error += power * (float)rt_error_share(late_ns);
        frame->late_power += repeated;
        frame->late_delay_ns =
            repeated > strongest ? frame->data_window_ns + late_ns : frame->late_delay_ns;
        strongest = fmaxf(strongest, repeated);
    }
}

void rt_dsss_channel_describe(const rt_dsss_channel *self, const rt_dsss *dsss,
                              roomtail_frame *frame)
{
    float complex channel[ROOMTAIL_SUBCARRIERS];
    float noise = 0, weights = 0;
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++) {
        int bin = FINER * (n - EDGE + (n >= EDGE));
        float complex sent = barker_spectrum(bin * BIN_HZ) * sincf((float)(bin * BIN_HZ / CHIP_HZ));
        float advance = (float)(RT_TWO_PI * bin * (self->first_path - LEAD) / RT_DSSS_FFT);
        channel[n] = self->forward.out[bin & (RT_DSSS_FFT - 1)] * cexpf(I * advance) / sent;
        /* The noise grows towards the edges. This mean of it sets a delay profile's floor. */
        float weight = window_at(bin) * window_at(bin);
        noise += weight / rt_power(sent);
        weights += weight;
    }
    float gain = self->power * RT_FFT / crealf(rt_inner(channel, channel, ROOMTAIL_SUBCARRIERS));
    liquid_vectorcf_mulscalar(channel, ROOMTAIL_SUBCARRIERS, sqrtf(gain) / dsss->scale, channel);
    memcpy(frame->channel, channel, sizeof channel);
    frame->channel_noise =
        frame->noise * gain * noise / weights * TAPS / (self->symbols - 2 * SPAN);
    frame->cfo_hz = dsss->cfo * RT_RATE_HZ;
    if (has_far_echo(self))
        describe_late_paths(self, frame);
}

void rt_dsss_channel_free(rt_dsss_channel *self)
{
    rt_fft_free(&self->forward);
    rt_fft_free(&self->inverse);
}
