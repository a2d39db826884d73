/* Clause numbers are those of IEEE 802.11-2020, 802.11ax-2021 and 802.11be-2024. */
#include "sim/ppdu.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "sim/mpdu.h"

enum { /* samples at RT_SIM_RATE_HZ */
    PERIOD = 128,
    GUARD = 32,
    SYMBOL = PERIOD + GUARD,
    HE_PERIOD = 512,
    LEGACY_PREAMBLE = 5 * SYMBOL, /* L-STF, L-LTF and L-SIG */
};

enum {
    SERVICE_BITS = 16,
    TAIL_BITS = 6,
    HT_CARRIERS = 52, /* for data */
    MOST_SYMBOL_BITS = 6 * HT_CARRIERS,
    SCRAMBLER_PERIOD = 127,
    SIGNAL_BITS = 24,
    HE_SIGNAL_BITS = 26,
    LEGACY_EDGE = 26, /* the outermost used subcarrier */
    HT_EDGE = 28,
    HE_EDGE = 122,
    OPAQUE_MCS = 3, /* 16-QAM at rate 1/2, which no 6 Mb/s decoder can read */
    OPAQUE_BITS_PER_CARRIER = 2,
};

typedef struct rt_sim_modulator {
    rt_fft narrow, wide;           /* for symbols of 3.2 and of 12.8 us */
    float complex points[4][64];   /* by half the depth, and by their bits */
    msequence scrambler, polarity; /* of the data, and of the pilots */

    /* The frame in hand. */
    const rt_sim_ppdu *ppdu;
    float complex *out;
    rt_random random;
} writer;

writer *rt_sim_modulator_create(roomtail_error *error)
{
    /* liquid-dsp's Gray codes are those of Figure 17-10. */
    static const modulation_scheme constellations[] = {LIQUID_MODEM_ASK2, LIQUID_MODEM_QAM4,
                                                       LIQUID_MODEM_QAM16, LIQUID_MODEM_QAM64};
    /* x^7 + x^4 + 1, which later versions write without its last term. */
    const unsigned polynomial = LIQUID_VERSION_NUMBER < 1006000 ? 0x91 : 0x48;
    writer *w = rt_allocate(1, sizeof *w, error);
    if (!w)
        return NULL;
    for (int n = 0; n < RT_COUNT(constellations); n++) {
        modemcf mapper = modemcf_create(constellations[n]);
        for (unsigned bits = 0; bits < 1U << modemcf_get_bps(mapper); bits++)
            modemcf_modulate(mapper, bits, &w->points[n][bits]);
        modemcf_destroy(mapper);
    }
    w->scrambler = msequence_create(7, polynomial, 0x7f);
    w->polarity = msequence_create(7, polynomial, 0x7f);
    if (rt_fft_init(&w->narrow, PERIOD, FFTW_BACKWARD, error) &&
        rt_fft_init(&w->wide, HE_PERIOD, FFTW_BACKWARD, error))
        return w;
    rt_sim_modulator_destroy(w);
    return NULL;
}

void rt_sim_modulator_destroy(writer *w)
{
    if (!w)
        return;
    rt_fft_free(&w->narrow);
    rt_fft_free(&w->wide);
    msequence_destroy(w->scrambler);
    msequence_destroy(w->polarity);
    free(w);
}

/* N_DBPS. */
static int data_bits(const rt_sim_scheme *scheme)
{
    return scheme->carriers * scheme->depth * scheme->code_numerator / (scheme->code_numerator + 1);
}

const rt_sim_scheme *rt_sim_legacy_scheme(int rate_mbps)
{
    static const rt_sim_scheme schemes[] = {
        {48, 1, 1, 0xb}, {48, 1, 3, 0xf}, {48, 2, 1, 0xa}, {48, 2, 3, 0xe},
        {48, 4, 1, 0x9}, {48, 4, 3, 0xd}, {48, 6, 2, 0x8}, {48, 6, 3, 0xc},
    };
    const int symbol_us = 4;
    for (int n = 0; n < RT_COUNT(schemes); n++)
        if (data_bits(&schemes[n]) / symbol_us == rate_mbps)
            return &schemes[n];
    return NULL;
}

static const rt_sim_scheme ht_schemes[] = {
    {52, 1, 1, 0}, {52, 2, 1, 0}, {52, 2, 3, 0}, {52, 4, 1, 0},
    {52, 4, 3, 0}, {52, 6, 2, 0}, {52, 6, 3, 0}, {52, 6, 5, 0},
};

static const rt_sim_scheme *body_scheme(const roomtail_sim_traffic *traffic)
{
    if (traffic->format == ROOMTAIL_FORMAT_LEGACY)
        return rt_sim_legacy_scheme(traffic->rate_mbps);
    if (traffic->format == ROOMTAIL_FORMAT_UNKNOWN)
        return rt_sim_legacy_scheme(24);
    return &ht_schemes[traffic->format == ROOMTAIL_FORMAT_HT ? traffic->mcs : OPAQUE_MCS];
}

static bool has_long_symbols(const roomtail_sim_traffic *traffic)
{
    return traffic->format >= ROOMTAIL_FORMAT_HE;
}

static unsigned more_streams(const roomtail_sim_traffic *traffic)
{
    return traffic->streams > 1 ? traffic->streams - 1 : 0;
}

/* 0 to 4 for 20 to 320 MHz, as the signal fields have it. */
static unsigned width_code(const roomtail_sim_traffic *traffic)
{
    return (unsigned)__builtin_ctz((unsigned)rt_sim_subchannels(traffic));
}

static int bits_per_symbol(const roomtail_sim_traffic *traffic)
{
    static const int carriers[] = {52, 108, 234, 468}, he_carriers[] = {234, 468, 980, 1960, 3920};
    if (has_long_symbols(traffic))
        return OPAQUE_BITS_PER_CARRIER * he_carriers[width_code(traffic)];
    int bits = data_bits(body_scheme(traffic));
    if (traffic->format == ROOMTAIL_FORMAT_HT || traffic->format == ROOMTAIL_FORMAT_VHT)
        return bits * carriers[width_code(traffic)] / carriers[0];
    return bits;
}

static int body_symbols(const roomtail_sim_traffic *traffic, int bytes)
{
    int per_symbol = bits_per_symbol(traffic);
    return (SERVICE_BITS + 8 * bytes + TAIL_BITS + per_symbol - 1) / per_symbol;
}

static int body_guard(const roomtail_sim_traffic *traffic)
{
    if (has_long_symbols(traffic))
        return traffic->guard_ns ? traffic->guard_ns / RT_SIM_SAMPLE_NS : GUARD;
    return traffic->format >= ROOMTAIL_FORMAT_HT && traffic->short_guard ? GUARD / 2 : GUARD;
}

int rt_sim_ppdu_samples(const roomtail_sim_traffic *traffic, int bytes)
{
    if (traffic->format == ROOMTAIL_FORMAT_DSSS)
        return rt_sim_dsss_samples(traffic, bytes);
    /* Two symbols of SIG and an STF. Then an LTF, and for VHT its SIG-B; or RL-SIG and a long LTF,
     * and for EHT two symbols of EHT-SIG. */
    static const int preambles[] = {[ROOMTAIL_FORMAT_HT] = 4,
                                    [ROOMTAIL_FORMAT_VHT] = 5,
                                    [ROOMTAIL_FORMAT_HE] = 4,
                                    [ROOMTAIL_FORMAT_EHT] = 6};
    int symbol = (has_long_symbols(traffic) ? HE_PERIOD : PERIOD) + body_guard(traffic);
    return LEGACY_PREAMBLE + preambles[traffic->format] * SYMBOL +
           (has_long_symbols(traffic) + body_symbols(traffic, bytes)) * symbol;
}

/* Later formats pose as a 6 Mb/s frame of the same duration (19.3.9.3.5); an HE single-user frame
 * marks itself by two bytes less (27.3.11.5). */
static int legacy_length(const roomtail_sim_traffic *traffic, int bytes)
{
    if (traffic->format == ROOMTAIL_FORMAT_LEGACY)
        return bytes;
    int symbols = (rt_sim_ppdu_samples(traffic, bytes) - LEGACY_PREAMBLE + SYMBOL - 1) / SYMBOL;
    return 3 * symbols - 3 - (traffic->format == ROOMTAIL_FORMAT_HE ? 2 : 0);
}

int rt_sim_ppdu_announced(const roomtail_sim_traffic *traffic, int bytes)
{
    return traffic->format == ROOMTAIL_FORMAT_HT || traffic->format == ROOMTAIL_FORMAT_DSSS
               ? bytes
               : legacy_length(traffic, bytes);
}

static float complex *bin(writer *w, int subcarrier)
{
    return &w->narrow.in[subcarrier & (PERIOD - 1)];
}

/* (17-4): the window, this many samples after a symbol's start or before its end. */
static float ramp(const writer *w, int inside)
{
    double across = rt_clamp(0.5 + inside * RT_SIM_SAMPLE_NS / w->ppdu->window_ns, 0, 1);
    return (float)pow(sin(M_PI_2 * across), 2);
}

/* Sends the bins that have been set, as if `tones` of power 1 shared the transmit power. */
static void emit(writer *w, int period, int guard, int length, int tones)
{
    rt_fft *fft = period == PERIOD ? &w->narrow : &w->wide;
    float scale = 1 / sqrtf((float)tones);
    for (int k = 0; w->ppdu->weights && k < period; k++)
        fft->in[k] *= w->ppdu->weights[k * (RT_SIM_WEIGHTS / period)];
    rt_fft_run(fft);
    int spill = (int)ceil(w->ppdu->window_ns / (2 * RT_SIM_SAMPLE_NS));
    int shift = (int)lround(w->ppdu->shift_ns / RT_SIM_SAMPLE_NS); /* negative is early */
    for (int n = -spill; n < length + spill; n++) {
        int inside = n < length - n ? n : length - n;
        float gain = spill && inside < spill ? scale * ramp(w, inside) : scale;
        w->out[n] += gain * fft->out[(n - guard - shift) & (period - 1)];
    }
    w->out += length;
    memset(fft->in, 0, period * sizeof *fft->in);
}

static float sign_of(char sign)
{
    return sign == '+' ? 1.0F : sign == '-' ? -1.0F : 0.0F;
}

/* (17-6): every fourth subcarrier from -24. */
static void short_training(writer *w, int length, int tones)
{
    static const char signs[] = "+-+--+0--++++";
    for (int n = 0; signs[n]; n++)
        *bin(w, 4 * n - 24) = sign_of(signs[n]) * sqrtf(13.0F / 6) * (1 + I);
    emit(w, PERIOD, 0, length, tones);
}

/* (19-23), whose middle is (17-8). */
static void long_training(writer *w, int edge, int symbols, int tones)
{
    static const char signs[] = "++++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++--";
    for (int k = -edge; k <= edge; k++)
        *bin(w, k) = sign_of(signs[k + HT_EDGE]);
    emit(w, PERIOD, symbols * GUARD, symbols * SYMBOL, tones);
}

/* Where the k-th coded bit of a symbol goes. */
static int interleaved(const rt_sim_scheme *scheme, int k)
{
    int total = scheme->carriers * scheme->depth, s = scheme->depth > 1 ? scheme->depth / 2 : 1;
    bool ht = scheme->carriers == HT_CARRIERS;
    int column = ht ? k % 13 : k % 16,
        i = ht ? total / 13 * column + k / 13 : total / 16 * column + k / 16;
    return s == 1 ? i : s * (i / s) + (i + total - column) % s;
}

void rt_sim_encode(const rt_sim_scheme *scheme, unsigned *memory, const uint8_t *bits,
                   uint8_t *coded)
{
    const unsigned generator_a = 0133, generator_b = 0171;
    for (int n = 0, k = 0; n < data_bits(scheme); n++) {
        *memory = *memory >> 1 | (unsigned)bits[n] << 6;
        /* Every puncturing pattern keeps A0 and B0, then A1, B2, A3 and B4 as far as it goes. */
        int place = n % scheme->code_numerator;
        if (place == 0 || place % 2 == 1)
            coded[interleaved(scheme, k++)] = __builtin_parity(*memory & generator_a);
        if (place % 2 == 0)
            coded[interleaved(scheme, k++)] = __builtin_parity(*memory & generator_b);
    }
}

/* Sets a symbol's pilots, and its data. Its lower half is turned by the first of `turns`, and the
 * upper by both in turn. HT rotates the pilots' pattern by one in each symbol. */
static void place(writer *w, const rt_sim_scheme *scheme, unsigned *memory, const uint8_t *bits,
                  const float complex turns[2], int rotation)
{
    uint8_t coded[MOST_SYMBOL_BITS] = {0};
    rt_sim_encode(scheme, memory, bits, coded);
    int edge = scheme->carriers == HT_CARRIERS ? HT_EDGE : LEGACY_EDGE;
    float polarity = msequence_advance(w->polarity) ? -1.0F : 1.0F;
    for (int k = -edge, n = 0; k <= edge; k++) {
        if (abs(k) == 7 || abs(k) == 21) {
            *bin(w, k) = rotation++ % 4 == 3 ? -polarity : polarity;
        } else if (k != 0) {
            unsigned label = 0;
            for (int bit = 0; bit < scheme->depth; bit++)
                label = label << 1 | coded[n * scheme->depth + bit];
            *bin(w, k) = w->points[scheme->depth / 2][label] * turns[k > 0 && n % 2];
            n++;
        }
    }
}

static const float complex UPRIGHT[2] = {1, 1}, ON_THE_Q_AXIS[2] = {I, I}, NEGATING[2] = {1, -1};

/* Sets a BPSK symbol of a signal field, from its next 24 or 26 bits. */
static void place_signal(writer *w, const rt_sim_scheme *scheme, unsigned *memory, uint64_t field,
                         const float complex turns[2])
{
    uint8_t bits[HE_SIGNAL_BITS];
    for (int n = 0; n < HE_SIGNAL_BITS; n++)
        bits[n] = field >> n & 1;
    place(w, scheme, memory, bits, turns, 0);
}

/* 17.3.4. HE adds four subcarriers, from which its receivers learn the band's edges. */
static void legacy_signal(writer *w, const rt_sim_ppdu *ppdu, int tones)
{
    const roomtail_sim_traffic *traffic = ppdu->traffic;
    int rate_mbps = traffic->format == ROOMTAIL_FORMAT_LEGACY ? traffic->rate_mbps : 6;
    unsigned memory = 0, field = rt_sim_legacy_scheme(rate_mbps)->rate_field |
                                 (unsigned)legacy_length(traffic, ppdu->bytes) << 5;
    field |= (unsigned)__builtin_parity(field) << 17;
    place_signal(w, rt_sim_legacy_scheme(6), &memory, field, UPRIGHT);
    if (has_long_symbols(traffic)) {
        *bin(w, -28) = *bin(w, -27) = *bin(w, 27) = -1;
        *bin(w, 28) = 1;
    }
    emit(w, PERIOD, GUARD, SYMBOL, tones);
}

/* HT-SIG and VHT-SIG-A both hold 34 bits and their CRC, and differ in their first symbol's axis.
 * An STF and an LTF follow. */
static void high_throughput_preamble(writer *w, uint64_t field, const float complex *first_axis)
{
    unsigned memory = 0;
    field |= (uint64_t)rt_sim_crc8(field, 34) << 34;
    place_signal(w, rt_sim_legacy_scheme(6), &memory, field, first_axis);
    emit(w, PERIOD, GUARD, SYMBOL, 2 * LEGACY_EDGE);
    place_signal(w, rt_sim_legacy_scheme(6), &memory, field >> SIGNAL_BITS, ON_THE_Q_AXIS);
    emit(w, PERIOD, GUARD, SYMBOL, 2 * LEGACY_EDGE);
    short_training(w, SYMBOL, 2 * LEGACY_EDGE);
    long_training(w, HT_EDGE, 1, 2 * HT_EDGE);
}

/* Table 19-11. */
static uint64_t ht_signal(const rt_sim_ppdu *ppdu)
{
    const uint64_t not_sounding_reserved = 6, smoothing = !ppdu->traffic->steered;
    uint64_t second = smoothing | not_sounding_reserved | (ppdu->traffic->aggregate > 0) << 3 |
                      ppdu->traffic->short_guard << 7;
    return (uint64_t)(ppdu->traffic->mcs + 8 * more_streams(ppdu->traffic)) |
           width_code(ppdu->traffic) << 7 | (uint64_t)ppdu->bytes << 8 | second << SIGNAL_BITS;
}

/* Table 21-12: the group of frames from an access point, and reserved bits. */
static uint64_t vht_signal(const roomtail_sim_traffic *traffic)
{
    uint64_t first = width_code(traffic) | 1 << 2 | 63 << 4 | more_streams(traffic) << 10 | 1 << 23;
    uint64_t second = traffic->short_guard | traffic->mcs << 4 | traffic->steered << 8 | 1 << 9;
    return first | second << SIGNAL_BITS;
}

/* Codes the PSDU between its service field and its tail (17.3.5), or random bits for NULL. */
static void coded_symbols(writer *w, const rt_sim_scheme *scheme, int symbols, int guard,
                          const uint8_t *psdu, int bytes)
{
    uint8_t bits[MOST_SYMBOL_BITS], scrambling[SCRAMBLER_PERIOD];
    msequence_set_state(w->scrambler, 1 + rt_random_bits(&w->random) % SCRAMBLER_PERIOD);
    for (int n = 0; n < SCRAMBLER_PERIOD; n++)
        scrambling[n] = (uint8_t)msequence_advance(w->scrambler);
    bool ht = scheme->carriers == HT_CARRIERS;
    unsigned memory = 0;
    int at = -SERVICE_BITS, end = 8 * bytes;
    for (int symbol = 0; symbol < symbols; symbol++) {
        for (int n = 0; n < data_bits(scheme); n++, at++) {
            unsigned bit = !psdu                 ? rt_random_bits(&w->random) & 1
                           : at >= 0 && at < end ? psdu[at / 8] >> at % 8 & 1
                                                 : 0;
            bit ^= scrambling[(at + SERVICE_BITS) % SCRAMBLER_PERIOD];
            bits[n] = psdu && at >= end && at < end + TAIL_BITS ? 0 : bit;
        }
        place(w, scheme, &memory, bits, UPRIGHT, ht ? symbol : 0);
        emit(w, PERIOD, guard, PERIOD + guard, 2 * (ht ? HT_EDGE : LEGACY_EDGE));
    }
}

/* Tables 27-18 and 27-21. A single-user frame has no change of beam after a steered preamble. */
static uint64_t he_signal_field(const roomtail_sim_traffic *traffic)
{
    const uint64_t colour = 1, no_txop = 127, steered = traffic->steered;
    if (traffic->trigger_based)
        return colour << 1 | 1 << 23 | width_code(traffic) << 24 |
               (no_txop | 0x1ff << 7) << HE_SIGNAL_BITS;
    /* DCM and STBC, both set, mean neither: they select the long LTF with the 800 ns guard. */
    uint64_t both = body_guard(traffic) == GUARD, guard = traffic->guard_ns == 1600 ? 2 : 3;
    uint64_t first = 1 | (steered ^ 1) << 1 | traffic->mcs << 3 | both << 7 | colour << 8 |
                     1 << 14 | width_code(traffic) << 19 | guard << 21 |
                     more_streams(traffic) << 23;
    return first | (no_txop | 1 << 7 | both << 9 | steered << 10 | 1 << 14) << HE_SIGNAL_BITS;
}

/* Table 36-28: for one user, before two symbols of EHT-SIG at MCS 0. Or trigger-based. */
static uint64_t universal_field(const roomtail_sim_traffic *traffic)
{
    const uint64_t colour = 1, no_txop = 127, uplink = traffic->trigger_based;
    uint64_t first =
        width_code(traffic) << 3 | uplink << 6 | colour << 7 | no_txop << 13 | 0x3f << 20;
    return first | ((uplink ^ 1) | 1 << 2 | 1 << 8 | 1 << 11) << HE_SIGNAL_BITS;
}

/* 36.3.12.8: the common field, then the one user's. */
static uint64_t eht_signal_field(const roomtail_sim_traffic *traffic)
{
    uint64_t guard = traffic->guard_ns == 1600 ? 1 : traffic->guard_ns == 3200 ? 3 : 2;
    uint64_t user = 1 | traffic->mcs << 11 | 1 << 15 | more_streams(traffic) << 16 |
                    traffic->steered << 20 | 1 << 21;
    return guard << 4 | 0xf << 13 | user << 20;
}

/* 42 bits and the first four of their CRC. EHT-SIG negates the upper half's odd subcarriers. */
static void he_signal(writer *w, uint64_t field, const float complex *turns)
{
    field |= (uint64_t)(rt_sim_crc8(field, 42) & 0xf) << 42;
    unsigned memory = 0;
    for (int symbol = 0; symbol < 2; symbol++) {
        place_signal(w, &ht_schemes[0], &memory, field >> HE_SIGNAL_BITS * symbol, turns);
        emit(w, PERIOD, GUARD, SYMBOL, 2 * HT_EDGE);
    }
}

/* Random QPSK on the 242 subcarriers of HE. */
static void he_symbols(writer *w, int symbols, int guard)
{
    const int inner_edge = 2;
    while (symbols-- > 0) {
        for (int k = -HE_EDGE; k <= HE_EDGE; k++) {
            uint64_t bits = rt_random_bits(&w->random);
            if (k <= -inner_edge || k >= inner_edge)
                w->wide.in[k & (HE_PERIOD - 1)] =
                    (float)M_SQRT1_2 * ((bits & 1 ? 1.0F : -1.0F) + I * (bits & 2 ? 1.0F : -1.0F));
        }
        emit(w, HE_PERIOD, guard, HE_PERIOD + guard, 2 * (HE_EDGE - inner_edge + 1));
    }
}

void rt_sim_modulate(writer *w, const rt_sim_ppdu *ppdu, float complex *out)
{
    w->ppdu = ppdu;
    w->out = out;
    w->random = (rt_random){ppdu->seed};
    msequence_reset(w->polarity);
    roomtail_frame_format format = ppdu->traffic->format;
    int tones = 2 * (has_long_symbols(ppdu->traffic) ? HT_EDGE : LEGACY_EDGE);
    int symbols = body_symbols(ppdu->traffic, ppdu->bytes);
    short_training(w, 2 * SYMBOL, tones);
    long_training(w, LEGACY_EDGE, 2, tones);
    legacy_signal(w, ppdu, tones);
    if (has_long_symbols(ppdu->traffic)) {
        bool eht = format == ROOMTAIL_FORMAT_EHT;
        legacy_signal(w, ppdu, tones); /* RL-SIG */
        he_signal(w, (eht ? universal_field : he_signal_field)(ppdu->traffic), UPRIGHT);
        if (eht)
            he_signal(w, eht_signal_field(ppdu->traffic), NEGATING);
        short_training(w, SYMBOL, 2 * LEGACY_EDGE);
        he_symbols(w, 1 + symbols, body_guard(ppdu->traffic));
        return;
    }
    if (format == ROOMTAIL_FORMAT_HT)
        high_throughput_preamble(w, ht_signal(ppdu), ON_THE_Q_AXIS);
    if (format == ROOMTAIL_FORMAT_VHT) {
        high_throughput_preamble(w, vht_signal(ppdu->traffic), UPRIGHT);
        coded_symbols(w, &ht_schemes[0], 1, GUARD, NULL, 0); /* VHT-SIG-B */
    }
    coded_symbols(w, body_scheme(ppdu->traffic), symbols, body_guard(ppdu->traffic),
                  rt_sim_is_readable(ppdu->traffic) ? ppdu->psdu : NULL, ppdu->bytes);
}
