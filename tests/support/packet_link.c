#include "support/packet_link.h"

#include <stdlib.h>
#include <string.h>

#include "base/fft.h"
#include "base/vectors.h"
#include "phy/viterbi.h"
#include "sim/hall.h"
#include "sim/scenery.h"
#include "support/ldpc.h"
#include "support/scene.h"

#include <liquid/liquid.h>

enum {
    PACKET_BITS = 12000,
    MOST_CHAINS = 4,
    MOST_TONES = 245,
    MOST_TAPS = 1024,
    MOST_POINTS = 1024, /* of an oversampled symbol, without its guard */
    MOST_BLOCK = MOST_TAPS + MOST_POINTS,
    MOST_CODED = 2 * PACKET_BITS + LDPC_BITS + 2 * 12 * MOST_TONES,
    MOST_SYMBOLS = 500,
};

/* Delays are kept on this grid, which is a whole part of every sample period. */
static const double TAP_NS = 6.25;

/* Per MCS: the bits on a subcarrier, and n of the code rate n / (n + 1). */
static const struct {
    int bits, numerator;
} SCHEMES[] = {{1, 1}, {2, 1}, {2, 3}, {4, 1},  {4, 3},  {6, 2},  {6, 3},
               {6, 5}, {8, 3}, {8, 5}, {10, 3}, {10, 5}, {12, 3}, {12, 5}};

typedef struct {
    int fft_size, width_mhz;
    int inner, outer, pilots[4]; /* the used subcarriers on each side of the centre */
    int data, columns, rotation; /* N_SD, and the BCC interleaver's N_COL and N_ROT */
    int distance;                /* the LDPC tone mapper's D_TM */
} tone_plan;

static const tone_plan PLANS[] = {
    {64, 20, 1, 28, {7, 21}, 52, 13, 11, 4},
    {64, 40, 2, 58, {11, 25, 53}, 108, 18, 29, 6},
    {64, 80, 2, 122, {11, 39, 75, 103}, 234, 26, 58, 9},
    {256, 20, 2, 122, {22, 48, 90, 116}, 234, 26, 58, 9},
};

typedef float complex paths[2][MOST_CHAINS][MOST_TAPS]; /* by antenna and chain */

struct packet_link {
    int places, chains, taps;
    paths *halls;
    rt_random random;
    const float *quantiles;

    /* The mode in hand. Waveforms have `fine` points for each sample, and `step` taps a point. */
    packet_mode mode;
    const tone_plan *plan;
    int size, fine, step, guard, block, symbols, axis_bits, axes;
    int tones[MOST_TONES];
    float levels[64];
    rt_fft up, down, response, forward, backward;
    float complex shifts[MOST_CHAINS][MOST_TONES];

    /* The packet in hand. */
    float complex filters[2][MOST_CHAINS][MOST_BLOCK], spectra[MOST_CHAINS][MOST_BLOCK];
    float complex channel[MOST_TONES][2][2]; /* by antenna and stream */
    float complex air[MOST_CHAINS][2 * MOST_BLOCK];
    float complex received[MOST_SYMBOLS * 52][2];
    uint8_t data[PACKET_BITS], coded[MOST_CODED];
    float ratios[MOST_CODED];
    int place_of[2 * 12 * MOST_TONES]; /* a symbol's coded bit, by stream, tone and bit */
};

packet_link *packet_link_create(const roomtail_sim_settings *scene, int places)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    packet_link *self = calloc(1, sizeof *self);
    self->places = places;
    self->chains = sender->chains < MOST_CHAINS ? sender->chains : MOST_CHAINS;
    self->halls = calloc(places, sizeof *self->halls);
    self->random = (rt_random){scene->seed};
    self->quantiles = rt_sim_quantiles();

    roomtail_sim_walk walk = sender->walk;
    walk.step_m = ROOMTAIL_SIM_BEACON_INTERVAL_S; /* a metre a second */
    walk.shade_db = 0;
    static rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    size_t count = rt_sim_scenery_arrivals(scene, 0, &sender->room, arrivals);
    /* A body that is in the way for part of the walk counts by its mean. */
    arrivals[0].power -= 1 - rt_from_db(truth_of(scene).snr_db - sender->snr_db);
    rt_sim_hall *hall = rt_sim_hall_create(&walk, self->chains, 5.18e9, scene->seed, NULL);
    rt_sim_hall_furnish(hall, arrivals, count);
    double later = 0; /* what comes 60 dB down is left out, to save time */
    int taps[RT_ROOM_MAX_PATHS] = {0};
    double power[MOST_TAPS] = {0};
    for (size_t n = 0; n < count; n++) {
        taps[n] = (int)rt_clamp(ceil(arrivals[n].delay_ns / TAP_NS) - 1, 0, MOST_TAPS - 1);
        power[taps[n]] += arrivals[n].power;
    }
    for (self->taps = MOST_TAPS; (later += power[self->taps - 1]) < 1e-6;)
        self->taps--;
    for (int n = 0; n < 2 * places; n++) {
        const double between_places_m = 0.3, between_antennas_m = 0.08;
        rt_sim_hall_walk(hall, between_places_m * (n >> 1) + between_antennas_m * (n & 1));
        for (int chain = 0; chain < self->chains; chain++) {
            const roomtail_path *path = rt_sim_hall_paths(hall, chain, &count);
            for (size_t k = 0; k < count; k++)
                self->halls[n / 2][n % 2][chain][taps[k]] += rt_path_gain(&path[k]);
        }
    }
    rt_sim_hall_destroy(hall);
    return self;
}

static const tone_plan *plan_of(const packet_mode *mode)
{
    for (const tone_plan *plan = PLANS; plan < PLANS + RT_COUNT(PLANS); plan++)
        if (plan->fft_size == mode->fft_size && plan->width_mhz == mode->width_mhz)
            return plan;
    abort();
}

double packet_link_rate_mbps(const packet_mode *mode)
{
    double numerator = SCHEMES[mode->mcs].numerator;
    return 1e3 * plan_of(mode)->data * SCHEMES[mode->mcs].bits * mode->streams * numerator /
           (numerator + 1) / (50 * mode->fft_size + mode->guard_ns);
}

/* The stream parser (21.3.10.6), then the interleaver (21.3.10.8) or the tone mapper (21.3.10.9).
 */
static void lay_out_bits(packet_link *self)
{
    const tone_plan *plan = self->plan;
    int bits = SCHEMES[self->mode.mcs].bits, all = plan->data * bits, s = self->axis_bits;
    for (int n = 0; n < all * self->mode.streams; n++) {
        int stream = n / s % self->mode.streams, k = n / s / self->mode.streams * s + n % s;
        int i = all / plan->columns * (k % plan->columns) + k / plan->columns;
        int j = s * (i / s) + (i + all - plan->columns * i / all) % s;
        int tone = k / bits, rows = plan->data / plan->distance;
        int to = self->mode.ldpc ? (plan->distance * (tone % rows) + tone / rows) * bits + k % bits
                                 : (j + all - 2 * stream * plan->rotation * bits % all) % all;
        self->place_of[stream * all + to] = n;
    }
}

/* Each axis of a square constellation is one of liquid-dsp's Gray-coded ASK modems. */
static void choose_levels(packet_link *self)
{
    modemcf modem = modemcf_create(LIQUID_MODEM_ASK2 + self->axis_bits - 1);
    for (unsigned label = 0; label < 1U << self->axis_bits; label++) {
        float complex point;
        modemcf_modulate(modem, label, &point);
        self->levels[label] = crealf(point) / sqrtf((float)self->axes);
    }
    modemcf_destroy(modem);
}

static void set_mode(packet_link *self, const packet_mode *mode)
{
    self->mode = *mode;
    self->plan = plan_of(mode);
    self->size = mode->fft_size * mode->width_mhz / 20;
    self->fine = mode->width_mhz == 80 ? 2 : 4;
    double point_ns = 1e3 / mode->width_mhz / self->fine;
    self->step = (int)(point_ns / TAP_NS);
    self->guard = (int)(mode->guard_ns / point_ns);
    for (self->block = 1; self->block < self->size * self->fine + self->taps / self->step;)
        self->block *= 2;
    self->axes = mode->mcs ? 2 : 1;
    self->axis_bits = SCHEMES[mode->mcs].bits / self->axes;
    int data = 0, others = self->plan->data; /* the pilots go last */
    for (int k = -self->plan->outer; k <= self->plan->outer; k++) {
        bool pilot = false;
        for (int n = 0; n < 4; n++)
            pilot |= abs(k) == self->plan->pilots[n];
        if (abs(k) >= self->plan->inner)
            self->tones[pilot ? others++ : data++] = k;
    }
    for (int chain = 0; chain < self->chains; chain++) {
        const double second_stream_ns = -400; /* Table 21-11 */
        int sharing = (self->chains + mode->streams - 1) / mode->streams;
        double shift_ns = roomtail_sim_cyclic_shift_ns(sharing, chain / mode->streams) +
                          chain % mode->streams * second_stream_ns;
        for (int n = 0; n < others; n++)
            self->shifts[chain][n] =
                rt_turn(-self->tones[n] * shift_ns / (50 * mode->fft_size)) / sqrt(self->chains);
    }
    choose_levels(self);
    lay_out_bits(self);
    rt_fft_init(&self->up, self->size * self->fine, FFTW_BACKWARD, NULL);
    rt_fft_init(&self->response, self->size * self->fine, FFTW_FORWARD, NULL);
    rt_fft_init(&self->down, self->size, FFTW_FORWARD, NULL);
    rt_fft_init(&self->forward, self->block, FFTW_FORWARD, NULL);
    rt_fft_init(&self->backward, self->block, FFTW_BACKWARD, NULL);
}

static int bin(int tone, int size)
{
    return (tone + size) % size;
}

/* A late path gives the window only that part of its symbol which has arrived. */
static void go_to(packet_link *self, int place)
{
    int points = self->size * self->fine;
    memset(self->channel, 0, sizeof self->channel);
    memset(self->air, 0, sizeof self->air);
    for (int n = 0; n < self->mode.antennas * self->chains; n++) {
        int antenna = n / self->chains, chain = n % self->chains;
        memset(self->response.in, 0, points * sizeof *self->response.in);
        memset(self->forward.in, 0, self->block * sizeof *self->forward.in);
        for (int tap = 0; tap < self->taps; tap++) {
            float complex gain = self->halls[place][antenna][chain][tap];
            int delay = tap / self->step;
            int missed =
                (int)rt_clamp(floor(1.0 * (delay - self->guard) / self->fine), 0, self->size);
            self->forward.in[delay] += gain / (float)self->block;
            self->response.in[(delay + points - self->fine + 1) % points] +=
                gain * (1 - (float)missed / (float)self->size);
        }
        rt_fft_run(&self->forward);
        memcpy(self->filters[antenna][chain], self->forward.out,
               self->block * sizeof(float complex));
        rt_fft_run(&self->response);
        for (int k = 0; k < self->plan->data; k++)
            self->channel[k][antenna][chain % self->mode.streams] +=
                self->response.out[bin(self->tones[k], points)] * self->shifts[chain][k];
    }
}

/* Whether puncturing keeps this bit of the rate 1/2 code (Figures 17-9 and 19-11). */
static bool is_kept(int n, int numerator)
{
    int place = n / 2 % numerator;
    return place == 0 || place % 2 != n % 2;
}

/* With LDPC the bits are random: a scrambled copy of the word of zeros. */
static void encode(packet_link *self)
{
    int numerator = SCHEMES[self->mode.mcs].numerator, count = 0;
    for (int n = 0; n < MOST_CODED; n++)
        self->coded[n] = rt_random_bits(&self->random) & 1;
    if (self->mode.ldpc) {
        count = LDPC_BITS * (int)round(PACKET_BITS * (numerator + 1.0) / numerator / LDPC_BITS);
    } else {
        static uint8_t whole[2 * PACKET_BITS];
        memcpy(self->data, self->coded, PACKET_BITS);
        memset(self->data + PACKET_BITS - 6, 0, 6);
        rt_convolve(self->data, PACKET_BITS, whole);
        for (int n = 0; n < 2 * PACKET_BITS; n++)
            if (is_kept(n, numerator))
                self->coded[count++] = whole[n];
    }
    int per_symbol = self->plan->data * SCHEMES[self->mode.mcs].bits * self->mode.streams;
    self->symbols = (count + per_symbol - 1) / per_symbol;
}

/* Where in `coded` one bit of an axis is. Its first bit is the label's highest. */
static int bit_at(const packet_link *self, int symbol, int stream, int tone, int axis, int bit)
{
    int per_stream = self->plan->data * self->axes * self->axis_bits;
    return symbol * per_stream * self->mode.streams +
           self->place_of[stream * per_stream + (tone * self->axes + axis) * self->axis_bits + bit];
}

static float complex point_at(const packet_link *self, int symbol, int stream, int tone)
{
    unsigned labels[2] = {0};
    for (int axis = 0; axis < self->axes; axis++)
        for (int bit = 0; bit < self->axis_bits; bit++)
            labels[axis] =
                labels[axis] << 1 | self->coded[bit_at(self, symbol, stream, tone, axis, bit)];
    return CMPLXF(self->levels[labels[0]], self->axes > 1 ? self->levels[labels[1]] : 0);
}

/* Leaves the spectrum of each chain's last block, which ends with this symbol. */
static void transmit(packet_link *self, float complex points_sent[2][MOST_TONES])
{
    int points = self->size * self->fine, used = 2 * (self->plan->outer - self->plan->inner + 1);
    for (int chain = 0; chain < self->chains; chain++) {
        float complex *block = self->air[chain], *symbol = block + self->block;
        for (int k = 0; k < used; k++)
            self->up.in[bin(self->tones[k], points)] =
                points_sent[chain % self->mode.streams][k] * self->shifts[chain][k];
        rt_fft_run(&self->up);
        memcpy(symbol, self->up.out + points - self->guard, self->guard * sizeof *block);
        memcpy(symbol + self->guard, self->up.out, points * sizeof *block);
        memmove(block, block + self->guard + points, self->block * sizeof *block);
        memcpy(self->forward.in, block, self->block * sizeof *block);
        rt_fft_run(&self->forward);
        memcpy(self->spectra[chain], self->forward.out, self->block * sizeof *block);
    }
}

/* The convolution is by overlap and save. */
static void receive(packet_link *self, int antenna, float complex (*received)[2])
{
    memset(self->backward.in, 0, self->block * sizeof *self->backward.in);
    for (int chain = 0; chain < self->chains; chain++) {
        rt_times(self->forward.in, self->filters[antenna][chain], self->spectra[chain],
                 self->block);
        for (int n = 0; n < self->block; n++)
            self->backward.in[n] += self->forward.in[n];
    }
    rt_fft_run(&self->backward);
    for (int n = 0; n < self->size; n++)
        self->down.in[n] = self->backward.out[self->block - 1 - (self->size - 1 - n) * self->fine];
    rt_fft_run(&self->down);
    float deviation = (float)sqrt(rt_from_db(-self->mode.snr_db));
    for (int k = 0; k < self->plan->data; k++)
        received[k][antenna] = self->down.out[bin(self->tones[k], self->size)] / (float)self->size +
                               deviation * rt_sim_noise(self->quantiles, &self->random);
}

/* Returns the mean power of the noise and the interference together. */
static float send_symbols(packet_link *self)
{
    float complex points_sent[2][MOST_TONES] = {0};
    int data = self->plan->data;
    double error = 0;
    for (int symbol = -1; symbol < self->symbols; symbol++) {
        float polarity = rt_random_bits(&self->random) & 1 ? 1 : -1;
        for (int stream = 0; stream < self->mode.streams; stream++)
            for (int k = 0; k < MOST_TONES; k++)
                points_sent[stream][k] = k >= data    ? polarity
                                         : symbol < 0 ? rt_sim_noise(self->quantiles, &self->random)
                                                      : point_at(self, symbol, stream, k);
        transmit(self, points_sent);
        for (int antenna = 0; symbol >= 0 && antenna < self->mode.antennas; antenna++) {
            receive(self, antenna, self->received + symbol * data);
            for (int k = 0; k < data; k++)
                error += rt_power(self->received[symbol * data + k][antenna] -
                                  self->channel[k][antenna][0] * points_sent[0][k] -
                                  self->channel[k][antenna][1] * points_sent[1][k]);
        }
    }
    return (float)(error / (self->symbols * data * self->mode.antennas));
}

/* By the nearest point with a 0, and the nearest with a 1. */
static void demap(packet_link *self, float value, float sinr, int symbol, int stream, int tone,
                  int axis)
{
    float nearest[6][2];
    for (int bit = 0; bit < self->axis_bits; bit++)
        nearest[bit][0] = nearest[bit][1] = INFINITY;
    for (int label = 0; label < 1 << self->axis_bits; label++) {
        float distance = (value - self->levels[label]) * (value - self->levels[label]);
        for (int bit = 0; bit < self->axis_bits; bit++) {
            float *least = &nearest[bit][label >> (self->axis_bits - 1 - bit) & 1];
            *least = distance < *least ? distance : *least;
        }
    }
    for (int bit = 0; bit < self->axis_bits; bit++)
        self->ratios[bit_at(self, symbol, stream, tone, axis, bit)] =
            sinr * (nearest[bit][1] - nearest[bit][0]);
}

/* A stream's MMSE weights are its own column, less its share along the other stream's. */
static void equalise(packet_link *self, float error)
{
    int data = self->plan->data, antennas = self->mode.antennas;
    for (int n = 0; n < data * self->mode.streams; n++) {
        int k = n % data, stream = n / data;
        float complex(*h)[2] = self->channel[k], weights[2] = {0}, gain = 0;
        double complex along = 0;
        double other = error;
        for (int a = 0; a < antennas; a++) {
            along += conjf(h[a][!stream]) * h[a][stream];
            other += rt_power(h[a][!stream]);
        }
        for (int a = 0; a < antennas; a++) {
            weights[a] = conj(h[a][stream] - along / other * h[a][!stream]);
            gain += weights[a] * h[a][stream];
        }
        for (int symbol = 0; symbol < self->symbols; symbol++) {
            const float complex *y = self->received[symbol * data + k];
            float complex point = (weights[0] * y[0] + weights[1] * y[1]) / crealf(gain);
            for (int axis = 0; axis < self->axes; axis++)
                demap(self, axis ? cimagf(point) : crealf(point), crealf(gain) / error, symbol,
                      stream, k, axis);
        }
    }
}

static bool decodes(packet_link *self)
{
    int numerator = SCHEMES[self->mode.mcs].numerator;
    if (self->mode.ldpc) {
        int words = (int)round(PACKET_BITS * (numerator + 1.0) / numerator / LDPC_BITS);
        for (int n = 0; n < words * LDPC_BITS; n++)
            self->ratios[n] *= self->coded[n] ? -1 : 1;
        while (words > 0 && ldpc_finds_zeros(numerator, self->ratios + (words - 1) * LDPC_BITS))
            words--;
        return words == 0;
    }
    static int16_t soft[2 * PACKET_BITS];
    static rt_viterbi_choices choices[PACKET_BITS / 16 + 1];
    static uint8_t read[PACKET_BITS];
    const double steps_per_nat = 4;
    for (int n = 0, k = 0; n < 2 * PACKET_BITS; n++)
        soft[n] =
            (int16_t)lrint(rt_clamp(is_kept(n, numerator) ? -steps_per_nat * self->ratios[k++] : 0,
                                    -RT_SOFT_LIMIT, RT_SOFT_LIMIT));
    rt_viterbi(soft, PACKET_BITS, true, choices, read);
    return memcmp(read, self->data, PACKET_BITS) == 0;
}

/* It gives up, and returns 1, once the loss is surely over `most`. */
static double loss_up_to(packet_link *self, const packet_mode *mode, double most)
{
    set_mode(self, mode);
    double lost = 0, tried = 0;
    while (tried < self->places && lost - most * tried <= 2 * sqrt(tried)) {
        go_to(self, (int)tried++);
        encode(self);
        equalise(self, send_symbols(self));
        lost += !decodes(self);
    }
    rt_fft_free(&self->up);
    rt_fft_free(&self->down);
    rt_fft_free(&self->response);
    rt_fft_free(&self->forward);
    rt_fft_free(&self->backward);
    return tried < self->places ? 1 : lost / tried;
}

double packet_link_loss(packet_link *self, const packet_mode *mode)
{
    return loss_up_to(self, mode, 1);
}

double packet_link_goodput_mbps(packet_link *self, const packet_mode *most)
{
    const double hopeless = 0.7; /* the next lower rate then delivers more, where there is one */
    double best = 0;
    for (packet_mode mode = *most; mode.streams > 0; mode.streams--)
        for (mode.mcs = most->mcs; mode.mcs >= 0 && packet_link_rate_mbps(&mode) > best;
             mode.mcs--) {
            double rate = packet_link_rate_mbps(&mode);
            double limit = fmin(1 - best / rate, mode.mcs ? hopeless : 1);
            best = fmax(best, rate * (1 - loss_up_to(self, &mode, limit)));
        }
    return best;
}

void packet_link_destroy(packet_link *self)
{
    free(self->halls);
    free(self);
}
