#include "sim/air.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/simd.h"
#include "base/vectors.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"
#include "sim/scenery.h"

enum {
    /* A Kaiser-windowed sinc delays by fractions of a sample. It is true to -80 dB up to BAND_HZ,
     * and rounding to the nearest of its phases leaves an error near -80 dB too. */
    TAPS = 16,
    PHASES = 2048,
    LEAD = 128, /* RT_SIM_LEAD_S, in samples; as many again follow the last echo */
    /* A frame is filtered whole, by an FFT of 4, 5, 6 or 7 times a power of two points. */
    FFT_SIZES = 4 * 19,
    STRETCH = 64 * RT_LANES, /* samples that are received at once */
};

#define STOP_BAND_DB 81.3F
#define BAND_HZ 13.6e6
#define PHASE_NOISE_WIDTH_HZ 100e3

/* The transmitter's digital filter passes HE's outermost subcarrier at 9.5 MHz nearly whole, and
 * the receiver's leaves the middle 84% of its rate flat, as a USRP's half-band filters do. */
#define SEND_FLAT_HZ 8.8e6
#define SEND_STOP_HZ 11.8e6
#define RECEIVE_FLAT 0.42
#define RECEIVE_STOP 0.58

typedef struct {
    rt_fft forward, backward;
} transform;

typedef struct {
    const roomtail_sim_transmitter *settings;
    rt_sim_scenery *scenery;
    rresamp_crcf shaper;
    float complex *sending[FFT_SIZES]; /* the gain of its filters on each bin */
    float *receiving[FFT_SIZES];       /* and of the receiver's, with its level there */
} station;

struct rt_sim_air {
    const roomtail_sim_settings *settings;
    rt_sim_modulator *modulator;
    roomtail_sim_transmitter distant;
    station stations[RT_SIM_SENDERS];
    transform transforms[FFT_SIZES];
    int largest;
    float complex *spectrum, *scratch;
    float kernel[PHASES + 1][TAPS];
    uint8_t psdu[RT_SIM_MAX_PSDU_BYTES];
};

/* The samples that hold a frame with its ringing and its echoes. */
static int padded_length(const roomtail_sim_transmitter *sender,
                         const roomtail_sim_traffic *traffic)
{
    double room_ns = fmax(rt_room_length_ns(&sender->room),
                          sender->change_s > 0 ? rt_room_length_ns(&sender->later_room) : 0);
    return rt_sim_ppdu_samples(traffic, rt_sim_psdu_length(sender, traffic)) + 2 * LEAD +
           (int)(room_ns / RT_SIM_SAMPLE_NS);
}

static int fft_size(int step)
{
    return (4 + step % 4) << step / 4;
}

static int fft_step(int length)
{
    int step = 0;
    while (fft_size(step) < length)
        step++;
    return step;
}

/* Row p weighs the samples from TAPS / 2 - 1 before an instant that is p / PHASES past a sample.
 * The whole window would take 0.1 s to work out, and lines between these points err by -84 dB. */
static void design_kernel(rt_sim_air *air)
{
    enum {
        APART = PHASES / 16
    };
    float window[TAPS * PHASES / APART + 2] = {0}, beta = kaiser_beta_As(STOP_BAND_DB);
    for (int n = 0; n < RT_COUNT(window) - 1; n++)
        window[n] = liquid_kaiser(n, RT_COUNT(window) - 1, beta);
    for (int p = 0; p <= PHASES; p++)
        for (int t = 0; t < TAPS; t++) {
            int at = (t + 1) * PHASES - p;
            const float *near = window + at / APART;
            air->kernel[p][t] = sincf((float)at / PHASES - TAPS / 2.0F) *
                                (near[0] + (near[1] - near[0]) * (float)(at % APART) / APART);
        }
}

RT_INLINE const float *kernel_at(const rt_sim_air *air, double instant, int *first)
{
    int whole = (int)instant;
    *first = whole - (TAPS / 2 - 1);
    return air->kernel[(int)((instant - whole) * PHASES + 0.5)];
}

/* A raised cosine. */
static float low_pass(float hz, float flat_hz, float stop_hz)
{
    float across = (fabsf(hz) - flat_hz) / (stop_hz - flat_hz);
    return across <= 0 ? 1 : across >= 1 ? 0 : 0.5F + 0.5F * cosf((float)M_PI * across);
}

static void design_filters(station *from, float rate_hz, int step)
{
    const roomtail_sim_transmitter *sender = from->settings;
    int size = fft_size(step);
    float level = (float)sqrt(rt_from_db(sender->snr_db) * ROOMTAIL_SUBCARRIERS / 64) / (float)size;
    for (int bin = 0; bin < size; bin++) {
        float hz = (float)((bin < size / 2 ? bin : bin - size) * RT_SIM_RATE_HZ / size);
        float x = sender->radio.filter_hz > 0 ? hz / (float)sender->radio.filter_hz : 0;
        from->sending[step][bin] = low_pass(hz, SEND_FLAT_HZ, SEND_STOP_HZ) / (float)size /
                                   (1 - 2 * x * x + I * (2 * x - x * x * x));
        from->receiving[step][bin] =
            level * low_pass(hz, SEND_STOP_HZ, BAND_HZ) *
            low_pass(hz + (float)sender->offset_hz, RECEIVE_FLAT * rate_hz, RECEIVE_STOP * rate_hz);
    }
}

static bool prepare_frame(rt_sim_air *air, station *from, roomtail_sim_traffic traffic,
                          roomtail_error *error)
{
    int step = fft_step(padded_length(from->settings, &traffic)), size = fft_size(step);
    transform *pair = &air->transforms[step];
    air->largest = size > air->largest ? size : air->largest;
    if (from->sending[step])
        return true;
    from->sending[step] = rt_allocate(size, sizeof(float complex), error);
    from->receiving[step] = rt_allocate(size, sizeof(float), error);
    if (!from->sending[step] || !from->receiving[step])
        return false;
    design_filters(from, (float)air->settings->rate_hz, step);
    return pair->forward.plan || (rt_fft_init(&pair->forward, size, FFTW_FORWARD, error) &&
                                  rt_fft_init(&pair->backward, size, FFTW_BACKWARD, error));
}

static bool prepare_station(rt_sim_air *air, int who, const roomtail_sim_transmitter *sender,
                            roomtail_error *error)
{
    station *from = &air->stations[who];
    from->settings = sender;
    from->scenery = rt_sim_scenery_create(air->settings, sender, who, error);
    bool good = from->scenery;
    for (int n = 0; good && n < sender->traffic_count; n++) {
        const roomtail_sim_traffic *traffic = &sender->traffic[n];
        good = prepare_frame(air, from, *traffic, error);
        if (traffic->format == ROOMTAIL_FORMAT_DSSS && !from->shaper)
            from->shaper = rt_sim_chip_shaper(sender->radio.chips);
        for (int kind = ROOMTAIL_SIM_CTS; good && kind <= ROOMTAIL_SIM_BLOCK_ACK; kind++)
            if (traffic->rts_cts || traffic->block_ack)
                good = prepare_frame(air, from, rt_sim_control_frame(kind), error);
    }
    return good;
}

rt_sim_air *rt_sim_air_create(const roomtail_sim_settings *settings, roomtail_error *error)
{
    rt_sim_air *air = rt_allocate(1, sizeof *air, error);
    if (!air)
        return NULL;
    air->settings = settings;
    air->largest = 1;
    design_kernel(air);
    air->modulator = rt_sim_modulator_create(error);
    bool good = air->modulator;
    for (int who = 0; good && who < settings->transmitter_count; who++)
        good = prepare_station(air, who, &settings->transmitters[who], error);
    air->distant = rt_sim_distant_sender(settings);
    if (good && settings->overlaid_share > 0)
        good = prepare_station(air, RT_SIM_DISTANT, &air->distant, error);
    air->spectrum = good ? rt_allocate(2 * air->largest, sizeof *air->spectrum, error) : NULL;
    if (!air->spectrum) {
        rt_sim_air_destroy(air);
        return NULL;
    }
    air->scratch = air->spectrum + air->largest;
    return air;
}

size_t rt_sim_air_longest(const rt_sim_air *air)
{
    const double slowest_clock = 1.001;
    return (size_t)(slowest_clock * air->largest * air->settings->rate_hz / RT_SIM_RATE_HZ) + 1;
}

void rt_sim_air_destroy(rt_sim_air *air)
{
    if (!air)
        return;
    rt_sim_modulator_destroy(air->modulator);
    for (station *each = air->stations; each < air->stations + RT_SIM_SENDERS; each++) {
        rt_sim_scenery_destroy(each->scenery);
        if (each->shaper)
            rresamp_crcf_destroy(each->shaper);
        for (int step = 0; step < FFT_SIZES; step++) {
            free(each->sending[step]);
            free(each->receiving[step]);
        }
    }
    for (int step = 0; step < FFT_SIZES; step++) {
        rt_fft_free(&air->transforms[step].forward);
        rt_fft_free(&air->transforms[step].backward);
    }
    free(air->spectrum);
    free(air);
}

/* The mixer's image, and Rapp's solid-state amplifier with the smoothness of 3 that 802.11's task
 * groups use. Its gain is the sixth root of 1 / (1 + x), for which the series is as exact as a
 * float far from saturation. */
RT_KERNEL static void amplify(const roomtail_sim_radio *radio, const float complex *restrict in,
                              int count, float *restrict x, float complex *restrict out)
{
    const float series_below = 0.03F;
    float image = radio->iq_image_db < 0 ? (float)sqrt(rt_from_db(radio->iq_image_db)) : 0;
    float per_saturation = radio->backoff_db > 0 ? (float)rt_from_db(-radio->backoff_db) : 0;
    for (int n = 0; n < count; n++) {
        float re = crealf(in[n]) * (1 + image), im = cimagf(in[n]) * (1 - image);
        float drive = per_saturation * (re * re + im * im);
        x[n] = drive * drive * drive;
        float near = x[n] < series_below ? x[n] : 0;
        float gain = 1 - near * (1.0F / 6 - near * (7.0F / 72 - near * (91.0F / 1296)));
        out[n] = CMPLXF(re * gain, im * gain);
    }
    for (int n = 0; n < count; n++)
        if (x[n] >= series_below)
            out[n] *= powf(1 + x[n], -1.0F / 6);
}

/* Takes a waveform in forward.in through a chain's filters, mixer and amplifier, to forward.out. */
static void transmit(rt_sim_air *air, const station *from, int length)
{
    int step = fft_step(length);
    const transform *pair = &air->transforms[step];
    rt_fft_run(&pair->forward);
    rt_times(pair->backward.in, pair->forward.out, from->sending[step], fft_size(step));
    rt_fft_run(&pair->backward);
    amplify(&from->settings->radio, pair->backward.out, length, (float *)air->scratch,
            pair->forward.in);
    rt_fft_run(&pair->forward);
}

/* Leaves the frequency response of a chain's paths in the FFT's output. They count as TAPS samples
 * later, since each rings before its time. */
RT_KERNEL static void respond(const rt_sim_air *air, const station *from, int chain, float share,
                              const rt_fft *forward, int size)
{
    size_t count = 0;
    const roomtail_path *paths = rt_sim_scenery_paths(from->scenery, chain, &count);
    memset(forward->in, 0, size * sizeof *forward->in);
    for (size_t p = 0; p < count; p++) {
        int first = 0;
        const float *taps = kernel_at(air, TAPS + paths[p].delay_ns / RT_SIM_SAMPLE_NS, &first);
        float complex gain = share * (float complex)rt_path_gain(&paths[p]);
        float *restrict to = (float *)(forward->in + first);
        for (int t = 0; t < TAPS; t++) {
            to[2 * t] += crealf(gain) * taps[t];
            to[2 * t + 1] += cimagf(gain) * taps[t];
        }
    }
    rt_fft_run(forward);
}

/* Sums the chains, each through its own channel. Returns that waveform behind the receiver's
 * filter, at its received level, and TAPS samples late. */
static const float complex *propagate(rt_sim_air *air, const station *from, uint64_t seed,
                                      rt_sim_ppdu ppdu, int length)
{
    const roomtail_sim_transmitter *sender = from->settings;
    int step = fft_step(length), size = fft_size(step);
    const transform *pair = &air->transforms[step];
    double total = 0;
    for (int chain = 0; chain < sender->chains; chain++)
        total += rt_from_db(sender->chain_db[chain]);
    total *= rt_sim_subchannels(ppdu.traffic); /* a wide frame spreads the same power */
    bool dsss = ppdu.traffic->format == ROOMTAIL_FORMAT_DSSS;
    total /= dsss ? rt_from_db(sender->radio.dsss_db) : 1;
    memset(air->spectrum, 0, size * sizeof *air->spectrum);
    for (int chain = 0; chain < sender->chains; chain++) {
        memset(pair->forward.in, 0, size * sizeof *pair->forward.in);
        if (ppdu.traffic->steered)
            ppdu.weights = rt_sim_scenery_weights(from->scenery, seed, chain);
        else
            ppdu.shift_ns = roomtail_sim_cyclic_shift_ns(sender->chains, chain);
        if (dsss)
            rt_sim_dsss_modulate(from->shaper, &ppdu, pair->forward.in + LEAD);
        else
            rt_sim_modulate(air->modulator, &ppdu, pair->forward.in + LEAD);
        transmit(air, from, length);
        memcpy(air->scratch, pair->forward.out, size * sizeof *air->scratch);
        float share = (float)sqrt(rt_from_db(sender->chain_db[chain]) / total);
        respond(air, from, chain, share, &pair->forward, size);
        rt_times(air->scratch, air->scratch, pair->forward.out, size);
        volk_32fc_x2_add_32fc_u(air->spectrum, air->spectrum, air->scratch, size);
    }
    volk_32fc_32f_multiply_32fc_u(pair->backward.in, air->spectrum, from->receiving[step], size);
    rt_fft_run(&pair->backward);
    return pair->backward.out;
}

/* Reads the waveform at `count` instants, and at up to seven more. */
RT_KERNEL static void interpolate(const rt_sim_air *air, const float *wave, double instant,
                                  double step, int count, float *out)
{
    for (int n = 0; n < count; n += RT_LANES) {
        rt_lanes products[RT_LANES];
        for (int lane = 0; lane < RT_LANES; lane++) {
            int first = 0;
            const float *taps = kernel_at(air, instant + (n + lane) * step, &first);
            products[lane] = rt_load(taps) * rt_load(wave + first) +
                             rt_load(taps + RT_LANES) * rt_load(wave + first + RT_LANES);
        }
        rt_store(out + n, rt_sum_each(products));
    }
}

/* Adds the samples, each turned by an angle of up to 8. Its phasor is the 16th power of a series.
 * VOLK 2.5's sine has the wrong sign at some angles. */
RT_KERNEL static void add_turned(const float *re, const float *im, const float *angles, int count,
                                 float complex *restrict out)
{
    for (int n = 0; n < count; n++) {
        float x = angles[n] / 16, xx = x * x;
        float complex z = CMPLXF(1 - xx * (1.0F / 2 - xx * (1.0F / 24 - xx * (1.0F / 720))),
                                 x - x * xx * (1.0F / 6 - xx * (1.0F / 120 - xx * (1.0F / 5040))));
        for (int squaring = 0; squaring < 4; squaring++)
            z *= z;
        out[n] += CMPLXF(re[n], im[n]) * z;
    }
}

/* Samples the waveform by the receiver's clock, and mixes it by the difference of the carriers. */
static size_t sample(const rt_sim_air *air, const roomtail_sim_transmitter *sender,
                     const float complex *wave, int length, double start, rt_random random,
                     float complex *out)
{
    double rate_hz = air->settings->rate_hz, error = sender->radio.ppm * 1e-6;
    double step = (1 + error) * RT_SIM_RATE_HZ / rate_hz;
    double hz = sender->offset_hz + error * (air->settings->frequency_hz + sender->offset_hz);
    uint64_t carrier = rt_random_bits(&random); /* its phase, in 2^-64 cycles */
    uint64_t turn = 2 * (uint64_t)llround(remainder(hz / rate_hz, 1) * 0x1p63);
    /* The phase noise is a first-order process, driven by the real part of the noise. */
    const float *quantiles = rt_sim_quantiles();
    float pole = (float)exp(-RT_TWO_PI * PHASE_NOISE_WIDTH_HZ / rate_hz);
    float spread = (float)(M_SQRT2 * sender->radio.phase_noise_deg * M_PI / 180);
    float phase = spread * crealf(rt_sim_noise(quantiles, &random));
    float drive = spread * sqrtf(1 - pole * pole);

    float *re = (float *)air->spectrum, *im = (float *)air->scratch;
    volk_32fc_deinterleave_32f_x2_u(re, im, wave, length);
    size_t end = (size_t)(start + (length - LEAD - 2 * TAPS) / step);
    for (size_t at = (size_t)(start - (LEAD - TAPS) / step); at < end; at += STRETCH) {
        int count = end - at < STRETCH ? (int)(end - at) : STRETCH;
        float i[STRETCH], q[STRETCH], angles[STRETCH];
        for (int n = 0; n < count; n++, carrier += turn) {
            phase = pole * phase + drive * crealf(rt_sim_noise(quantiles, &random));
            angles[n] = phase + (float)(int64_t)carrier * (float)(RT_TWO_PI * 0x1p-64);
        }
        double instant = LEAD + TAPS + ((double)at - start) * step;
        interpolate(air, re, instant, step, count, i);
        interpolate(air, im, instant, step, count, q);
        add_turned(i, q, angles, count, out + at);
    }
    return end;
}

size_t rt_sim_air_send(rt_sim_air *air, const rt_sim_event *event, double start, float complex *out)
{
    const station *from = &air->stations[event->frame.transmitter];
    const roomtail_sim_transmitter *sender = from->settings;
    const roomtail_sim_traffic *traffic = &event->frame.traffic;
    rt_random random = {event->seed};
    rt_sim_ppdu ppdu = {traffic, air->psdu, rt_sim_psdu_length(sender, traffic),
                        rt_random_bits(&random), .window_ns = sender->radio.window_ns};
    if (rt_sim_is_readable(traffic))
        rt_sim_psdu(sender, &event->frame, (unsigned)event->number, &random, air->psdu);
    int length = padded_length(sender, traffic);
    rt_sim_scenery_move(from->scenery, event);
    const float complex *wave = propagate(air, from, event->seed, ppdu, length);
    return sample(air, sender, wave, length, start, random, out);
}
