#include "phy/dsss.h"

#include <float.h>

#include "base/units.h"
#include "base/vectors.h"

enum {
    SYMBOL = RT_DSSS_SYMBOL,
    TRAINING = 32,       /* symbols; they fit into what is left of a short preamble */
    WINDOW = 2 * SYMBOL, /* of the matched filter: a symbol, and 600 ns of its echoes */
    PRECURSOR = 8,
    CLOCK_EVERY = 4, /* symbols, of which one shows the timing */

    LONG_PREAMBLE = 144, /* symbols */
    SHORT_PREAMBLE = 72,
    HEADER_BITS = 48,

    /* The last eight bits of SYNC, and then the SFD (16.2.3.3 and 16.2.3.10). */
    LONG_START = 0xf3a0ff,
    SHORT_START = 0x05cf00,
};

/* Successive symbols' products lie on one line through 0: by over 0.7 at an SNR of 0 dB, and by
 * about 0.2 for noise or OFDM. Scrambled bits lie on both sides of 0; a tone or FSK does not. */
static const float LEAST_ON_A_LINE = 0.5F, MOST_ON_ONE_SIDE = 0.4F;

/* Per symbol. The carrier loop settles in some 30 symbols, and the clock's in 100. */
static const float CARRIER_LOOP = 0.002F, CLOCK_LOOP = 0.01F;

/* One crystal sets a transmitter's carrier and its chips, so the first foretells the second. */
static const double CARRIER_HZ = 2.44e9;
static const double LONGEST_STEP = 0.02; /* of the clock's loop in a symbol, in samples */

/* 16.2.3.4 to 16.2.3.7. */
bool rt_parse_dsss_header(rt_signal *signal, uint64_t bits, bool short_preamble)
{
    const unsigned polynomial = 0x8408; /* of CCITT's CRC-16, mirrored */
    unsigned crc = 0xffff, sent = ~bits >> 32 & 0xffff;
    for (int n = 0; n < 32; n++)
        crc = crc >> 1 ^ ((crc ^ bits >> n) & 1 ? polynomial : 0);
    int rate = (int)(bits & 0xff), microseconds = (int)(bits >> 16 & 0xffff); /* in 100 kb/s */
    int length = microseconds * rate / 80 - (rate == 110 && bits >> 15 & 1);
    /* GNU Radio's transmitter, gr-wifi-dsss, sends the CRC's bits in the wrong order. */
    bool intact = sent == crc || sent == liquid_reverse_uint16(crc);
    if (!intact || (rate != 10 && rate != 20 && rate != 55 && rate != 110) || length < 1 ||
        length > RT_DSSS_MOST_BYTES)
        return false;
    int header = short_preamble ? SHORT_PREAMBLE + HEADER_BITS / 2 : LONG_PREAMBLE + HEADER_BITS;
    *signal = (rt_signal){.format = ROOMTAIL_FORMAT_DSSS,
                          .rate_mbps = rate / 10.0,
                          .mcs = -1,
                          .length = length,
                          .duration = (header + microseconds) * SYMBOL,
                          .body_start = header * SYMBOL};
    return true;
}

/* Not before the first frame: designing the filters takes as long as 0.1 s of idle air. */
static void create_objects(rt_dsss *self)
{
    const float stop_band_db = 50;
    float prototype[RT_DSSS_TAPS * RT_DSSS_PHASES + 1];
    liquid_firdes_kaiser(RT_COUNT(prototype), 0.5F / RT_DSSS_PHASES, stop_band_db, 0, prototype);
    for (int n = 0; n < RT_DSSS_PHASES; n++)
        for (int k = 0; k < RT_DSSS_TAPS; k++)
            self->delays[n][k] = prototype[(k + 1) * RT_DSSS_PHASES - n];
    self->carrier = nco_crcf_create(LIQUID_NCO);
    nco_crcf_pll_set_bandwidth(self->carrier, CARRIER_LOOP);
    self->modems[0] = modemcf_create(LIQUID_MODEM_BPSK);
    self->modems[1] = modemcf_create(LIQUID_MODEM_QPSK);
    self->scrambled = bsequence_create(7);
}

/* Finds the symbols' boundaries and the carrier offset, from the products of samples that lie a
 * symbol apart. Squaring their sum over a symbol takes the data out. */
static bool find_symbols(rt_dsss *self, int64_t position)
{
    float complex x[(TRAINING + 2) * SYMBOL], best = 0, its_sum = 0;
    const float *energy = self->stream->energy + rt_stream_index(self->stream, position) / RT_BLOCK;
    float its_power = 0, power = rt_sum(rt_load(energy)) / (RT_LANES * RT_BLOCK);
    if (!isnormal(power))
        return false;
    self->scale = 1 / sqrtf(power);
    int first = rt_stream_index(self->stream, position);
    for (int n = 0; n < RT_COUNT(x); n++)
        x[n] = self->scale *
               (CMPLXF(self->stream->re[first + n], self->stream->im[first + n]) - self->dc);
    rt_times_conjugate(x, x + SYMBOL, x, RT_COUNT(x) - SYMBOL);
    for (int n = 1; n < RT_COUNT(x) - SYMBOL; n++)
        x[n] += x[n - 1];
    for (int offset = 0; offset < SYMBOL; offset++) {
        float complex sum = 0, squares = 0;
        power = 0;
        for (const float complex *at = x + offset; at < x + TRAINING * SYMBOL; at += SYMBOL) {
            float complex product = at[SYMBOL] - at[0];
            sum += product;
            squares += product * product;
            power += rt_power(product);
        }
        if (rt_power(squares) > rt_power(best)) {
            best = squares;
            its_sum = sum;
            its_power = power;
            self->first = position + offset + 1 - PRECURSOR;
        }
    }
    self->cfo = cargf(best) / (2 * RT_TWO_PI * SYMBOL);
    return cabsf(best) > LEAST_ON_A_LINE * its_power &&
           rt_power(its_sum) < MOST_ON_ONE_SIDE * TRAINING * its_power;
}

/* Resamples a symbol, and takes out DC and the carrier. liquid-dsp's resampler alone would take as
 * long as all the rest, so its filters run here. */
RT_KERNEL static void read_samples(const rt_dsss *self, float complex phasor,
                                   float complex *restrict out)
{
    rt_lanes re[3] = {0}, im[3] = {0};
    int at = rt_stream_index(self->stream, self->position) - (RT_DSSS_TAPS / 2 - 1);
    const float *taps = self->delays[(int)(self->fraction * RT_DSSS_PHASES)];
    for (int k = 0; k < RT_DSSS_TAPS; k++, at++) {
        for (int n = 0; n < RT_COUNT(re); n++) {
            re[n] += taps[k] * rt_load(self->stream->re + at + n * RT_LANES);
            im[n] += taps[k] * rt_load(self->stream->im + at + n * RT_LANES);
        }
    }
    float complex dc = self->dc * rt_sum(rt_load(taps) + rt_load(taps + RT_LANES));
    for (int n = 0; n < SYMBOL; n++)
        out[n] = (CMPLXF(((float *)re)[n], ((float *)im)[n]) - dc) * (self->turn[n] * phasor);
}

/* Fills in the next symbol's samples, on the transmitter's clock and carrier. The phasor is
 * computed, since the oscillator's table would leave spurs. */
static void fill_symbol(rt_dsss *self, int place)
{
    float phase = nco_crcf_get_phase(self->carrier);
    if (self->position < self->limit) /* beyond which the stream has a stretch of silence */
        read_samples(self, CMPLXF(cosf(phase), -sinf(phase)), self->samples + place * SYMBOL);
    else
        memset(self->samples + place * SYMBOL, 0, SYMBOL * sizeof *self->samples);
    nco_crcf_step(self->carrier);
    double step = CLOCK_LOOP * self->late - self->cfo * SYMBOL * RT_RATE_HZ / CARRIER_HZ;
    self->fraction += 1 + (fabs(step) < LONGEST_STEP ? step : 0);
    self->position += SYMBOL - 1 + (int)self->fraction;
    self->fraction -= (int)self->fraction;
}

static void rewind_frame(rt_dsss *self)
{
    nco_crcf_reset(self->carrier);
    nco_crcf_set_frequency(self->carrier, (float)(RT_TWO_PI * self->cfo * SYMBOL));
    for (int n = 0; n < SYMBOL; n++)
        self->turn[n] = self->scale * cexpf(-I * (float)(RT_TWO_PI * self->cfo * n));
    self->position = self->first;
    self->fraction = self->late = 0;
    self->symbols = self->quadrant = 0;
    self->depth = 1;
    fill_symbol(self, 0);
}

/* The pulse is the mean of the symbols, each turned onto the pulse so far. Their turns refine the
 * carrier offset. The second filter gives the lateness, from the pulse's slope. */
static void train(rt_dsss *self)
{
    float complex *pulse = memset(self->pulse, 0, sizeof self->pulse), turns[TRAINING], drift = 0;
    rewind_frame(self);
    for (int place = 1; place <= TRAINING; place++)
        fill_symbol(self, place);
    memcpy(pulse + PRECURSOR, self->samples + PRECURSOR, SYMBOL * sizeof *pulse);
    for (int pass = 0; pass < 2; pass++) {
        for (int m = 0; m < TRAINING; m++) {
            float complex turn = rt_inner(self->samples + m * SYMBOL, pulse, WINDOW);
            turns[m] = turn / sqrtf(rt_power(turn) + FLT_MIN);
        }
        memset(pulse, 0, sizeof self->pulse);
        for (int m = 0; m < TRAINING; m++)
            for (int n = 0; n < WINDOW; n++)
                pulse[n] += self->samples[m * SYMBOL + n] * conjf(turns[m]) * turns[0] / TRAINING;
    }
    for (int m = 0; m < TRAINING / 2; m++)
        drift += turns[m + TRAINING / 2] * turns[m + TRAINING / 2] * conjf(turns[m] * turns[m]);
    self->cfo += cargf(drift) / (RT_TWO_PI * TRAINING * SYMBOL);

    for (int n = 1; n < WINDOW - 1; n++)
        self->slope[n] = (pulse[n - 1] - pulse[n + 1]) / 2;
    float steepness = crealf(rt_inner(self->slope, self->slope, WINDOW));
    for (int n = 1; n < WINDOW - 1; n++)
        self->slope[n] /= steepness;
}

/* Decides the next symbol, and returns by how many quarter turns it differs from the last. */
static unsigned read_symbol(rt_dsss *self)
{
    static const float complex phasors[4] = {1, I, -1, -I};
    int place = self->symbols < RT_DSSS_KEPT ? self->symbols : RT_DSSS_KEPT, last = self->quadrant;
    float complex *window = self->samples + place * SYMBOL;
    modemcf demodulator = self->modems[self->depth - 1];
    unsigned label;
    fill_symbol(self, place + 1);
    float complex point = rt_inner(window, self->pulse, WINDOW);
    point = isnormal(rt_power(point)) ? point / sqrtf(rt_power(point)) : 1;
    /* liquid-dsp's QPSK lies on the diagonals. Its PSK, which does not, takes an arctangent. */
    modemcf_demodulate(demodulator, self->depth == 1 ? point : point * CMPLXF(M_SQRT1_2, M_SQRT1_2),
                       &label);
    nco_crcf_pll_step(self->carrier, modemcf_get_demodulator_phase_error(demodulator));
    if (self->symbols++ % CLOCK_EVERY == 0)
        self->late = crealf(rt_inner(window, self->slope, WINDOW) * conjf(point));
    if (place == RT_DSSS_KEPT)
        memcpy(window, window + SYMBOL, SYMBOL * sizeof *window);
    self->quadrant = self->depth == 1 ? 2 * (int)label : (int)gray_decode(label);
    self->points[place] = phasors[self->quadrant];
    return (unsigned)(self->quadrant - last) & 3;
}

/* DBPSK or DQPSK (15.4.4.5), and the descrambler, which needs no seed (15.3.4). The first bit is
 * the lowest. */
static uint64_t read_bits(rt_dsss *self, int count)
{
    uint64_t bits = 0;
    unsigned pair = 0;
    for (int n = 0; n < count; n++) {
        pair = n % self->depth ? pair << 1 : gray_encode(read_symbol(self));
        uint64_t bit = pair >> 1 & 1;
        bits |= (bit ^ bsequence_index(self->scrambled, 3) ^ bsequence_index(self->scrambled, 6))
                << n;
        bsequence_push(self->scrambled, bit);
    }
    return bits;
}

bool rt_dsss_read_header(rt_dsss *self, int64_t position, float complex dc, int64_t limit,
                         rt_signal *signal)
{
    self->dc = dc;
    self->limit = limit;
    if (position + SHORT_PREAMBLE * SYMBOL > limit ||
        !find_symbols(self, position + RT_RISE_LENGTH))
        return false;
    if (!self->carrier)
        create_objects(self);
    train(self);
    rewind_frame(self);
    uint64_t last = read_bits(self, 24);
    while (last != LONG_START && last != SHORT_START && self->symbols < LONG_PREAMBLE)
        last = last >> 1 | read_bits(self, 1) << 23;
    if (last != LONG_START && last != SHORT_START)
        return false;
    self->before_first = (last == SHORT_START ? SHORT_PREAMBLE : LONG_PREAMBLE) - self->symbols;
    self->depth = last == SHORT_START ? 2 : 1;
    if (!rt_parse_dsss_header(signal, read_bits(self, HEADER_BITS), last == SHORT_START))
        return false;
    self->depth = signal->rate_mbps == 1 ? 1 : 2;
    self->bytes_read = 0;
    return true;
}

void rt_dsss_read_body(rt_dsss *self, int bytes, int64_t limit)
{
    self->limit = limit;
    for (; self->bytes_read < bytes; self->bytes_read++)
        self->bytes[self->bytes_read] = (uint8_t)read_bits(self, 8);
}

void rt_dsss_free(rt_dsss *self)
{
    if (!self->carrier)
        return;
    nco_crcf_destroy(self->carrier);
    modemcf_destroy(self->modems[0]);
    modemcf_destroy(self->modems[1]);
    bsequence_destroy(self->scrambled);
}
