#include "sim/air.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"
#include "sim/scenery.h"

enum {
    /* A Kaiser-windowed sinc delays by fractions of a sample. It is true to -80 dB up to BAND_HZ,
     * and rounding to the nearest of its phases leaves an error near -80 dB too. */
    TAPS = 16,
    PHASES = 2048,
    LEAD = 128,      /* RT_SIM_LEAD_S, in samples; as many again follow the last echo */
    FFT_ORDERS = 21, /* a frame is filtered whole, by an FFT of 2^order points */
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
    float complex *sending; /* the gain of a transmitter's filters, on each bin */
    double filter_hz;       /* of the one that those are for */
} transform;

struct rt_sim_air {
    const roomtail_sim_settings *settings;
    const rt_sim_noise *noise;
    rt_sim_modulator modulator;
    roomtail_sim_transmitter distant;
    rt_sim_scenery *sceneries[RT_SIM_SENDERS];
    rresamp_crcf shapers[RT_SIM_SENDERS];
    transform transforms[FFT_ORDERS];
    int largest;
    float complex *chain_spectrum, *spectrum;
    float kernel[PHASES + 1][TAPS];
    uint8_t psdu[RT_SIM_MAX_PSDU_BYTES];
};

static const roomtail_sim_transmitter *sender_of(const rt_sim_air *air, int who)
{
    return who == RT_SIM_DISTANT ? &air->distant : &air->settings->transmitters[who];
}

/* The samples that hold a frame with its ringing and its echoes. */
static int padded_length(const roomtail_sim_transmitter *sender,
                         const roomtail_sim_traffic *traffic)
{
    double room_ns = fmax(rt_room_length_ns(&sender->room),
                          sender->change_s > 0 ? rt_room_length_ns(&sender->later_room) : 0);
    return rt_sim_ppdu_samples(traffic, rt_sim_psdu_length(sender, traffic)) + 2 * LEAD +
           (int)(room_ns / RT_SIM_SAMPLE_NS);
}

static int fft_order(int length)
{
    int order = 0;
    while (1 << order < length)
        order++;
    return order;
}

/* Row p weighs the samples from TAPS / 2 - 1 before an instant that is p / PHASES past a sample.
 * Designing every phase would take 0.1 s, and a line between every 16th errs by -82 dB. */
static void design_kernel(rt_sim_air *air)
{
    float coarse[TAPS * PHASES / 16 + 2] = {0};
    liquid_firdes_kaiser(RT_COUNT(coarse) - 1, 0.5F * 16 / PHASES, STOP_BAND_DB, 0, coarse);
    for (int p = 0; p <= PHASES; p++)
        for (int t = 0; t < TAPS; t++) {
            int at = (t + 1) * PHASES - p;
            const float *near = coarse + at / 16;
            air->kernel[p][t] = near[0] + (near[1] - near[0]) * (float)(at % 16) / 16;
        }
}

static const float *kernel_at(const rt_sim_air *air, double instant, int *first)
{
    int whole = (int)instant;
    *first = whole - (TAPS / 2 - 1);
    return air->kernel[lrint((instant - whole) * PHASES)];
}

static bool prepare_frame(rt_sim_air *air, const roomtail_sim_transmitter *sender,
                          roomtail_sim_traffic traffic, roomtail_error *error)
{
    int order = fft_order(padded_length(sender, &traffic)), size = 1 << order;
    transform *pair = &air->transforms[order];
    air->largest = size > air->largest ? size : air->largest;
    if (pair->sending)
        return true;
    pair->filter_hz = NAN;
    pair->sending = rt_allocate(size, sizeof *pair->sending, error);
    return pair->sending && rt_fft_init(&pair->forward, size, FFTW_FORWARD, error) &&
           rt_fft_init(&pair->backward, size, FFTW_BACKWARD, error);
}

static bool prepare_transmitter(rt_sim_air *air, int who, roomtail_error *error)
{
    const roomtail_sim_transmitter *sender = sender_of(air, who);
    air->sceneries[who] = rt_sim_scenery_create(air->settings, sender, who, error);
    if (!air->sceneries[who])
        return false;
    for (int n = 0; n < sender->traffic_count; n++) {
        const roomtail_sim_traffic *traffic = &sender->traffic[n];
        if (!prepare_frame(air, sender, *traffic, error))
            return false;
        if (traffic->format == ROOMTAIL_FORMAT_DSSS && !air->shapers[who])
            air->shapers[who] = rt_sim_chip_shaper(sender->radio.chips);
        for (int kind = ROOMTAIL_SIM_CTS; kind <= ROOMTAIL_SIM_BLOCK_ACK; kind++)
            if ((traffic->rts_cts || traffic->block_ack) &&
                !prepare_frame(air, sender, rt_sim_control_frame(kind), error))
                return false;
    }
    return true;
}

rt_sim_air *rt_sim_air_create(const roomtail_sim_settings *settings, const rt_sim_noise *noise,
                              roomtail_error *error)
{
    rt_sim_air *air = rt_allocate(1, sizeof *air, error);
    if (!air)
        return NULL;
    air->settings = settings;
    air->noise = noise;
    air->largest = 1;
    design_kernel(air);
    bool good = rt_sim_modulator_init(&air->modulator, error);
    for (int who = 0; good && who < settings->transmitter_count; who++)
        good = prepare_transmitter(air, who, error);
    air->distant = rt_sim_distant_sender(settings);
    if (good && settings->overlaid_share > 0)
        good = prepare_transmitter(air, RT_SIM_DISTANT, error);
    air->spectrum = good ? rt_allocate(2 * air->largest, sizeof *air->spectrum, error) : NULL;
    if (!air->spectrum) {
        rt_sim_air_destroy(air);
        return NULL;
    }
    air->chain_spectrum = air->spectrum + air->largest;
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
    rt_sim_modulator_free(&air->modulator);
    for (int who = 0; who < RT_SIM_SENDERS; who++) {
        rt_sim_scenery_destroy(air->sceneries[who]);
        if (air->shapers[who])
            rresamp_crcf_destroy(air->shapers[who]);
    }
    for (int order = 0; order < FFT_ORDERS; order++) {
        rt_fft_free(&air->transforms[order].forward);
        rt_fft_free(&air->transforms[order].backward);
        free(air->transforms[order].sending);
    }
    free(air->spectrum);
    free(air);
}

static float bin_hz(int bin, int size)
{
    return (float)(bin < size / 2 ? bin : bin - size) * ((float)RT_SIM_RATE_HZ / (float)size);
}

/* A raised cosine. */
static float low_pass(float hz, float flat_hz, float stop_hz)
{
    float across = (fabsf(hz) - flat_hz) / (stop_hz - flat_hz);
    return across <= 0 ? 1 : across >= 1 ? 0 : 0.5F + 0.5F * cosf((float)M_PI * across);
}

static void design_filters(const roomtail_sim_radio *radio, transform *pair, int size)
{
    pair->filter_hz = radio->filter_hz;
    for (int bin = 0; bin < size; bin++) {
        float hz = bin_hz(bin, size);
        float complex gain = low_pass(hz, SEND_FLAT_HZ, SEND_STOP_HZ) / (float)size;
        if (radio->filter_hz > 0 && gain != 0) {
            float x = hz / (float)radio->filter_hz;
            gain /= 1 - 2 * x * x + I * (2 * x - x * x * x);
        }
        pair->sending[bin] = gain;
    }
}

/* Rapp's solid-state amplifier, with the smoothness of 3 that 802.11's task groups use. Far from
 * saturation, the series is as exact as a float. */
static float amplifier_gain(float drive)
{
    float x = drive * drive * drive;
    return x < 0.03F ? 1 - x * (1.0F / 6 - x * (7.0F / 72 - x * (91.0F / 1296)))
                     : powf(1 + x, -1.0F / 6);
}

/* Takes a waveform in forward.in through a chain's filters, mixer and amplifier, to forward.out. */
static void transmit(const roomtail_sim_radio *radio, transform *pair, int size, int length)
{
    if (pair->filter_hz != radio->filter_hz)
        design_filters(radio, pair, size);
    rt_fft_run(&pair->forward);
    for (int bin = 0; bin < size; bin++)
        pair->backward.in[bin] = pair->forward.out[bin] * pair->sending[bin];
    rt_fft_run(&pair->backward);
    float image = radio->iq_image_db < 0 ? (float)sqrt(rt_from_db(radio->iq_image_db)) : 0;
    float per_saturation = radio->backoff_db > 0 ? (float)rt_from_db(-radio->backoff_db) : 0;
    for (int n = 0; n < length; n++) {
        float complex z = pair->backward.out[n] + image * conjf(pair->backward.out[n]);
        pair->forward.in[n] = z * amplifier_gain(per_saturation * rt_power(z));
    }
    rt_fft_run(&pair->forward);
}

/* Leaves the channel's frequency response in forward.out. */
static void respond(const rt_sim_air *air, rt_sim_scenery *scenery, int chain,
                    const transform *pair, int size)
{
    size_t count = 0;
    const roomtail_path *paths = rt_sim_scenery_paths(scenery, chain, &count);
    memset(pair->forward.in, 0, size * sizeof *pair->forward.in);
    for (size_t p = 0; p < count; p++) {
        int first = 0;
        const float *taps = kernel_at(air, paths[p].delay_ns / RT_SIM_SAMPLE_NS, &first);
        float complex gain = (float complex)rt_path_gain(&paths[p]);
        for (int t = 0; t < TAPS; t++)
            pair->forward.in[(first + t) & (size - 1)] += gain * taps[t];
    }
    rt_fft_run(&pair->forward);
}

/* Sums the chains, each through its own channel, into air->spectrum. */
static void propagate(rt_sim_air *air, const rt_sim_event *event, const rt_sim_ppdu *ppdu,
                      int length)
{
    int who = event->frame.transmitter, size = 1 << fft_order(length);
    const roomtail_sim_transmitter *sender = sender_of(air, who);
    transform *pair = &air->transforms[fft_order(length)];
    double total = 0;
    for (int chain = 0; chain < sender->chains; chain++)
        total += rt_from_db(sender->chain_db[chain]);
    total *= rt_sim_subchannels(ppdu->traffic); /* a wide frame spreads the same power */
    bool dsss = ppdu->traffic->format == ROOMTAIL_FORMAT_DSSS;
    total /= dsss ? rt_from_db(sender->radio.dsss_db) : 1;
    memset(air->spectrum, 0, size * sizeof *air->spectrum);
    for (int chain = 0; chain < sender->chains; chain++) {
        memset(pair->forward.in, 0, size * sizeof *pair->forward.in);
        rt_sim_chain own = {.window_ns = sender->radio.window_ns};
        if (ppdu->traffic->steered)
            own.weights = rt_sim_scenery_weights(air->sceneries[who], event->seed, chain);
        else
            own.shift_ns = roomtail_sim_cyclic_shift_ns(sender->chains, chain);
        if (dsss) /* whose chains can only differ by true delays */
            rt_sim_dsss_modulate(air->shapers[who], ppdu,
                                 pair->forward.in + LEAD + lround(own.shift_ns / RT_SIM_SAMPLE_NS));
        else
            rt_sim_modulate(&air->modulator, ppdu, &own, pair->forward.in + LEAD);
        transmit(&sender->radio, pair, size, length);
        memcpy(air->chain_spectrum, pair->forward.out, size * sizeof *air->chain_spectrum);
        respond(air, air->sceneries[who], chain, pair, size);
        float share = (float)sqrt(rt_from_db(sender->chain_db[chain]) / total);
        for (int bin = 0; bin < size; bin++)
            air->spectrum[bin] += share * air->chain_spectrum[bin] * pair->forward.out[bin];
    }
}

/* Returns air->spectrum as a waveform behind the receiver's filter, at its received level. */
static const float complex *receive(rt_sim_air *air, const roomtail_sim_transmitter *sender,
                                    int length)
{
    int size = 1 << fft_order(length);
    const rt_fft *backward = &air->transforms[fft_order(length)].backward;
    float rate_hz = (float)air->settings->rate_hz;
    float gain = (float)sqrt(rt_from_db(sender->snr_db) * ROOMTAIL_SUBCARRIERS / 64) / (float)size;
    for (int bin = 0; bin < size; bin++) {
        float hz = bin_hz(bin, size);
        backward->in[bin] =
            air->spectrum[bin] * gain * low_pass(hz, SEND_STOP_HZ, BAND_HZ) *
            low_pass(hz + (float)sender->offset_hz, RECEIVE_FLAT * rate_hz, RECEIVE_STOP * rate_hz);
    }
    rt_fft_run(backward);
    return backward->out;
}

/* Samples the waveform by the receiver's clock, and mixes it by the difference of the carriers. */
static size_t sample(const rt_sim_air *air, const roomtail_sim_transmitter *sender,
                     const float complex *wave, int length, double start, rt_random *random,
                     float complex *out)
{
    double rate_hz = air->settings->rate_hz, error = sender->radio.ppm * 1e-6;
    double step = (1 + error) * RT_SIM_RATE_HZ / rate_hz;
    double hz = sender->offset_hz + error * (air->settings->frequency_hz + sender->offset_hz);
    double complex carrier = rt_turn(rt_random_uniform(random)), turn = rt_turn(hz / rate_hz);
    /* The phase is a first-order process, driven by the real part of the noise. */
    float pole = (float)exp(-RT_TWO_PI * PHASE_NOISE_WIDTH_HZ / rate_hz);
    float spread = (float)(M_SQRT2 * sender->radio.phase_noise_deg * M_PI / 180);
    float phase = spread * crealf(rt_sim_noise_draw(air->noise, random));
    float drive = spread * sqrtf(1 - pole * pole);
    size_t end = (size_t)(start + (length - LEAD - TAPS) / step);
    for (size_t n = (size_t)(start - (LEAD - TAPS) / step); n < end; n++) {
        int first = 0;
        const float *taps = kernel_at(air, LEAD + ((double)n - start) * step, &first);
        float complex sum = 0;
        for (int t = 0; t < TAPS; t++)
            sum += taps[t] * wave[first + t];
        phase = pole * phase + drive * crealf(rt_sim_noise_draw(air->noise, random));
        out[n] += sum * (float complex)carrier * (cosf(phase) + I * sinf(phase));
        carrier *= turn;
    }
    return end;
}

size_t rt_sim_air_send(rt_sim_air *air, const rt_sim_event *event, double start, float complex *out)
{
    const roomtail_sim_transmitter *sender = sender_of(air, event->frame.transmitter);
    const roomtail_sim_traffic *traffic = &event->frame.traffic;
    rt_random random = {event->seed};
    rt_sim_ppdu ppdu = {traffic, air->psdu, rt_sim_psdu_length(sender, traffic),
                        rt_random_bits(&random)};
    if (rt_sim_is_readable(traffic))
        rt_sim_psdu(sender, &event->frame, (unsigned)event->number, &random, air->psdu);
    int length = padded_length(sender, traffic);
    rt_sim_scenery_move(air->sceneries[event->frame.transmitter], event);
    propagate(air, event, &ppdu, length);
    return sample(air, sender, receive(air, sender, length), length, start, &random, out);
}
