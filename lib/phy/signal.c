#include "phy/signal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "phy/viterbi.h"

enum {
    FIELD_BITS = 24, /* per symbol */
    LATER_END = RT_BODY_START + 2 * RT_SYMBOL,
    HT_TRAINING = LATER_END + RT_SYMBOL, /* after HT's own short training field */
};

/* Noise needs about 0.04 of its weight overruled to become a code word. A signal field needs next
 * to none when it is strong, and 0.02 at 0 dB SNR. */
static float most_overruled(const rt_equaliser *equaliser)
{
    return 0.008F + 0.07F * equaliser->noise;
}

/* The points' mean size is 1, give or take a fade on the pilots. A signal that fills only some of
 * the subcarriers, such as the next short training field, fits a code word too easily. */
static float least_size(const rt_equaliser *equaliser)
{
    return 0.65F - 0.3F * equaliser->noise;
}

/* Half way between how BPSK leans at this SNR, and how any other constellation does. */
static float least_lean(const rt_equaliser *equaliser)
{
    return 0.55F / (1 + 1.3F * equaliser->noise);
}

static unsigned field(const uint8_t *bits, int from, int count)
{
    unsigned value = 0;
    for (int n = 0; n < count; n++)
        value |= (unsigned)bits[from + n] << n;
    return value;
}

static float complex product(const rt_symbol *a, const rt_symbol *b)
{
    float complex sum;
    volk_32fc_x2_dot_prod_32fc_u(&sum, a->at, b->at, RT_FFT);
    return sum;
}

/* From 1, for points on the I axis, to -1 on the Q axis. */
static float lean(const rt_symbol *points)
{
    return crealf(product(points, points)) / crealf(rt_correlate(points, points, 0));
}

/* Decodes one or two BPSK symbols. Bit n of `rotated` says that symbol n lies on the Q axis. */
static bool decode(const rt_modes *modes, const rt_equaliser *equaliser, const rt_symbol *points,
                   int symbols, unsigned rotated, uint8_t *bits)
{
    int16_t soft[2 * 2 * FIELD_BITS];
    rt_viterbi_choices choices[2 * FIELD_BITS / 16 + 1];
    for (int n = 0; n < symbols; n++) {
        rt_symbol upright;
        if (rotated >> n & 1)
            volk_32fc_s32fc_multiply_32fc_u(upright.at, points[n].at, -I, RT_FFT);
        rt_mode_demap(&modes->legacy[0], rotated >> n & 1 ? &upright : &points[n], equaliser->gain,
                      soft + 2 * FIELD_BITS * n);
    }
    int weight = 0;
    for (int n = 0; n < 2 * FIELD_BITS * symbols; n++)
        weight += abs(soft[n]);
    return (float)weight > least_size(equaliser) * RT_SOFT_UNIT * 2 * FIELD_BITS * (float)symbols &&
           rt_viterbi(soft, symbols * FIELD_BITS, true, choices, bits) < most_overruled(equaliser);
}

/* 17.3.4. */
static bool parse_legacy(rt_signal *signal, const rt_modes *modes, const uint8_t *bits)
{
    static const int mode_of_rate[8] = {6, 4, 2, 0, 7, 5, 3, 1};
    int length = (int)field(bits, 5, 12);
    if (!bits[3] || bits[4] || __builtin_parity(field(bits, 0, 18)) || length == 0)
        return false;
    const rt_mode *mode = &modes->legacy[mode_of_rate[field(bits, 0, 3)]];
    *signal = (rt_signal){
        .format = ROOMTAIL_FORMAT_LEGACY,
        .rate_mbps = mode->data_bits / 4.0,
        .mcs = -1,
        .length = length,
        .duration = RT_BODY_START + RT_SYMBOL * rt_mode_symbols(mode, length),
        .mode = mode,
        .body_start = RT_BODY_START,
        .guard = RT_GUARD,
    };
    return true;
}

static void set_unreadable(rt_signal *signal, roomtail_frame_format format)
{
    signal->format = format;
    signal->rate_mbps = NAN;
    signal->mode = NULL;
}

/* 19.3.9.4.3. */
static void parse_ht(rt_signal *signal, const rt_modes *modes, const uint8_t *bits)
{
    static const int extension_symbols[4] = {0, 1, 2, 4};
    set_unreadable(signal, ROOMTAIL_FORMAT_HT);
    signal->mcs = (int)field(bits, 0, 7);
    signal->length = (int)field(bits, 8, 16);
    signal->aggregate = bits[27];
    signal->guard = bits[31] ? RT_GUARD / 2 : RT_GUARD;
    signal->body_start = HT_TRAINING + RT_SYMBOL * (1 + extension_symbols[field(bits, 32, 2)]);

    const rt_mode *mode = &modes->ht[signal->mcs % RT_MODES];
    bool wide = bits[7], space_time_coded = field(bits, 28, 2), ldpc = bits[30];
    signal->width_mhz = wide ? 40 : 20;
    int streams = signal->mcs / RT_MODES + 1, period = RT_FFT + signal->guard;
    if (streams <= 4)
        signal->rate_mbps = mode->data_bits * streams * (wide ? 108.0 / 52 : 1) * 20 / period;
    int end = signal->body_start + period * rt_mode_symbols(mode, signal->length);
    if (streams == 1 && !wide && !space_time_coded && !ldpc && end <= signal->duration + RT_SYMBOL)
        signal->mode = mode;
}

/* 21.3.8.3.3. Frames for several users are always beamformed, and have that bit set too. */
static void parse_vht(rt_signal *signal, const uint8_t *bits)
{
    set_unreadable(signal, ROOMTAIL_FORMAT_VHT);
    signal->width_mhz = 20 << field(bits, 0, 2);
    signal->beamformed = bits[FIELD_BITS + 8];
}

unsigned rt_crc8(uint64_t bits, int count)
{
    unsigned crc = 0xff;
    for (int n = 0; n < count; n++)
        crc = crc >> 1 ^ ((crc ^ bits >> n) & 1 ? 0xe0 : 0);
    return crc ^ 0xff;
}

/* HT-SIG and VHT-SIG-A both have their CRC after 34 bits. */
static bool decode_later(const rt_modes *modes, const rt_equaliser *equaliser,
                         const rt_symbol points[2], unsigned rotated, uint8_t *bits)
{
    return decode(modes, equaliser, points, 2, rotated, bits) &&
           rt_crc8(field(bits, 0, 32) | (uint64_t)field(bits, 32, 2) << 32, 34) ==
               field(bits, 34, 8);
}

static bool repeats(const rt_modes *modes, const rt_equaliser *equaliser, const rt_symbol points[2],
                    const uint8_t *legacy_bits)
{
    uint8_t bits[FIELD_BITS];
    /* Twice the sums of products of the parts on the I axis. */
    float across = crealf(product(points, points + 1) + rt_correlate(points, points + 1, 0));
    float within = crealf(product(points, points) + rt_correlate(points, points, 0));
    return 2 * across > within && decode(modes, equaliser, &points[1], 1, 0, bits) &&
           memcmp(bits, legacy_bits, FIELD_BITS) == 0;
}

/* Single-user and trigger-based frames share a length of 1 modulo 3, and differ in the first bit
 * of HE-SIG-A. Its two symbols have the subcarriers of HT's MCS 0; the outer four have no channel
 * estimate, and count as erased. `first` is its first symbol, which `equaliser` has just read. */
static bool is_trigger_based(const rt_modes *modes, rt_equaliser *equaliser, const rt_symbol *first)
{
    enum {
        BITS = 26
    };
    int16_t soft[2 * 2 * BITS];
    uint8_t bits[2 * BITS];
    rt_viterbi_choices choices[2 * BITS / 16 + 1];
    rt_symbol second;
    rt_equalise(equaliser, LATER_END + RT_GUARD, &second);
    rt_mode_demap(&modes->ht[0], first, equaliser->gain, soft);
    rt_mode_demap(&modes->ht[0], &second, equaliser->gain, soft + 2 * BITS);
    return rt_viterbi(soft, 2 * BITS, true, choices, bits) < most_overruled(equaliser) && !bits[0];
}

/* Every later format hides behind an L-SIG of 6 Mb/s, and shows itself in the next two symbols: HT
 * turns both onto the Q axis, VHT the second, and HE repeats L-SIG with a length that 3 does not
 * divide. `points` holds L-SIG, with room for those two. */
static void classify(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                     rt_symbol points[3], const uint8_t *legacy_bits, int available)
{
    rt_equaliser ahead = *equaliser;
    uint8_t bits[2 * FIELD_BITS];
    rt_equalise(&ahead, RT_BODY_START + RT_GUARD, &points[1]);
    rt_equalise(&ahead, RT_BODY_START + RT_SYMBOL + RT_GUARD, &points[2]);
    float first = lean(&points[1]), second = lean(&points[2]), least = least_lean(equaliser);

    if (first + second < -2 * least && decode_later(modes, &ahead, &points[1], 3, bits)) {
        parse_ht(signal, modes, bits);
        *equaliser = ahead;
        if (available < signal->body_start)
            signal->mode = NULL;
        if (signal->mode)
            rt_equaliser_train_ht(equaliser, HT_TRAINING + RT_GUARD, signal->guard);
    } else if (first - second > 2 * least && decode_later(modes, &ahead, &points[1], 2, bits)) {
        parse_vht(signal, bits);
    } else if (repeats(modes, &ahead, points, legacy_bits)) {
        set_unreadable(signal, signal->length % 3 ? ROOMTAIL_FORMAT_HE : ROOMTAIL_FORMAT_UNKNOWN);
        signal->trigger_based = signal->length % 3 == 1 && available >= HT_TRAINING &&
                                is_trigger_based(modes, &ahead, &points[2]);
    } else if (!(first + second > 2 * least)) {
        set_unreadable(signal, ROOMTAIL_FORMAT_UNKNOWN);
    }
}

bool rt_signal_read(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                    int available)
{
    rt_symbol points[3];
    uint8_t bits[FIELD_BITS];
    rt_equalise(equaliser, RT_SIGNAL_START + RT_GUARD, &points[0]);
    if (!decode(modes, equaliser, points, 1, 0, bits) || !parse_legacy(signal, modes, bits))
        return false;
    if (signal->mode != &modes->legacy[0])
        return true;
    if (available >= LATER_END)
        classify(signal, modes, equaliser, points, bits, available);
    else
        set_unreadable(signal, ROOMTAIL_FORMAT_UNKNOWN);
    return true;
}
