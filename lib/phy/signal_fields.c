/* Clause numbers are those of IEEE 802.11-2020, 802.11ax-2021 and 802.11be-2024. */
#include "phy/signal_fields.h"

#include <math.h>
#include <stdlib.h>

#include "phy/viterbi.h"
#include "theory/mcs.h"

enum {
    VHT_SECOND = 24, /* where a field's second symbol starts */
    HE_SECOND = 26,
    SHORT_GUARD_NS = 400,
    USUAL_GUARD_NS = 800,
};

static int field(uint64_t bits, int from, int count)
{
    return (int)(bits >> from & ((1U << count) - 1));
}

unsigned rt_crc8(uint64_t bits, int count)
{
    unsigned crc = 0xff;
    for (int n = 0; n < count; n++)
        crc = crc >> 1 ^ ((crc ^ bits >> n) & 1 ? 0xe0 : 0);
    return crc ^ 0xff;
}

/* HT-SIG and VHT-SIG-A both have it after 34 bits. */
static bool has_good_crc8(uint64_t bits)
{
    return (int)rt_crc8(bits, 34) == field(bits, 34, 8);
}

/* Later fields send only its first four bits (27.3.11.7.3). */
static bool has_good_crc4(uint64_t bits, int field_bits)
{
    int checked = field_bits - RT_HE_CHECK_BITS;
    return (int)(rt_crc8(bits, checked) & 0xf) == field(bits, checked, 4);
}

static double rate_mbps(const rt_signal *signal, int fft_size, int mcs)
{
    return signal->streams *
           rt_stream_rate_mbps(fft_size, signal->guard_ns, signal->width_mhz, mcs);
}

/* 17.3.4. */
bool rt_parse_l_sig(rt_signal *signal, uint64_t bits)
{
    static const int mode_of_rate[8] = {6, 4, 2, 0, 7, 5, 3, 1};
    int length = field(bits, 5, 12);
    if (field(bits, 3, 2) != 1 || __builtin_parity(field(bits, 0, 18)) || length == 0)
        return false;
    const rt_mode *mode = &rt_phy()->legacy[mode_of_rate[field(bits, 0, 3)]];
    *signal = (rt_signal){
        .format = ROOMTAIL_FORMAT_LEGACY,
        .rate_mbps = mode->data_bits / 4.0,
        .mcs = -1,
        .length = length,
        .width_mhz = 20,
        .guard_ns = USUAL_GUARD_NS,
        .streams = 1,
        .duration = RT_BODY_START + RT_SYMBOL * rt_mode_symbols(mode, length),
        .mode = mode,
        .body_start = RT_BODY_START,
        .guard = RT_GUARD,
    };
    return true;
}

void rt_signal_forget_body(rt_signal *signal, roomtail_frame_format format)
{
    *signal = (rt_signal){.format = format,
                          .rate_mbps = NAN,
                          .mcs = -1,
                          .length = signal->length,
                          .duration = signal->duration};
}

/* After four times eight come MCS 32, and those that modulate their streams unequally (19.5). */
static int ht_streams(int mcs)
{
    return mcs < 32    ? mcs / RT_MODES + 1
           : mcs == 32 ? 1
           : mcs < 39  ? 2
           : mcs < 53  ? 3
           : mcs < 77  ? 4
                       : 0;
}

/* 19.3.9.4.3. */
bool rt_parse_ht_sig(rt_signal *signal, uint64_t bits)
{
    static const int extension_symbols[4] = {0, 1, 2, 4};
    if (!has_good_crc8(bits))
        return false;
    bool wide = field(bits, 7, 1), space_time_coded = field(bits, 28, 2), ldpc = field(bits, 30, 1);
    bool short_guard = field(bits, 31, 1);
    rt_signal_forget_body(signal, ROOMTAIL_FORMAT_HT);
    signal->mcs = field(bits, 0, 7);
    signal->length = field(bits, 8, 16);
    signal->aggregate = field(bits, 27, 1);
    signal->width_mhz = wide ? 40 : 20;
    signal->streams = ht_streams(signal->mcs);
    signal->guard_ns = short_guard ? SHORT_GUARD_NS : USUAL_GUARD_NS;
    signal->guard = short_guard ? RT_GUARD / 2 : RT_GUARD;
    signal->body_start = RT_HT_TRAINING + RT_SYMBOL * (1 + extension_symbols[field(bits, 32, 2)]);
    if (signal->mcs < 4 * RT_MODES)
        signal->rate_mbps = rate_mbps(signal, RT_NARROW_FFT, signal->mcs % RT_MODES);

    const rt_mode *mode = &rt_phy()->ht[signal->mcs % RT_MODES];
    int end = signal->body_start + (RT_FFT + signal->guard) * rt_mode_symbols(mode, signal->length);
    if (signal->mcs < RT_MODES && !wide && !space_time_coded && !ldpc &&
        end <= signal->duration + RT_SYMBOL)
        signal->mode = mode;
    return true;
}

/* Space-time coding sends each stream twice. */
static int spatial_streams(int space_time_streams, bool coded)
{
    return coded ? (space_time_streams + 1) / 2 : space_time_streams;
}

/* 21.3.8.3.3. A frame for several users leaves their MCS to VHT-SIG-B. It is always beamformed, and
 * has that bit set too. */
bool rt_parse_vht_sig_a(rt_signal *signal, uint64_t bits)
{
    if (!has_good_crc8(bits))
        return false;
    rt_signal_forget_body(signal, ROOMTAIL_FORMAT_VHT);
    signal->width_mhz = 20 << field(bits, 0, 2);
    signal->guard_ns = field(bits, VHT_SECOND, 1) ? SHORT_GUARD_NS : USUAL_GUARD_NS;
    signal->beamformed = field(bits, VHT_SECOND + 8, 1);
    int group = field(bits, 4, 6);
    if (group != 0 && group != 63) {
        for (int user = 0; user < 4; user++)
            signal->streams += field(bits, 10 + 3 * user, 3);
        return true;
    }
    signal->streams = spatial_streams(field(bits, 10, 3) + 1, field(bits, 3, 1));
    signal->mcs = field(bits, VHT_SECOND + 4, 4);
    signal->rate_mbps = rate_mbps(signal, RT_NARROW_FFT, signal->mcs);
    return true;
}

/* The field also gives the size of the training symbols, hence two ways to say 800 ns. */
static const int he_guards_ns[4] = {800, 800, 1600, 3200};

/* Table 27-18. */
static void parse_he_single_user(rt_signal *signal, uint64_t bits)
{
    bool dual_carrier = field(bits, 7, 1), space_time_coded = field(bits, HE_SECOND + 9, 1);
    bool doppler = field(bits, HE_SECOND + 15, 1), half_wide = false;
    signal->guard_ns = he_guards_ns[field(bits, 21, 2)];
    if (dual_carrier && space_time_coded) { /* which means neither, but the short guard */
        dual_carrier = space_time_coded = false;
        signal->guard_ns = field(bits, 21, 2) == 3 ? USUAL_GUARD_NS : signal->guard_ns;
    }
    if (signal->extended_range)
        half_wide = field(bits, 19, 2);
    signal->width_mhz = signal->extended_range ? 20 : 20 << field(bits, 19, 2);
    signal->streams = spatial_streams(field(bits, 23, doppler ? 2 : 3) + 1, space_time_coded);
    signal->beamformed = field(bits, HE_SECOND + 10, 1);
    signal->mcs = field(bits, 3, 4);
    signal->rate_mbps = rate_mbps(signal, RT_WIDE_FFT, signal->mcs) / (dual_carrier ? 2 : 1) *
                        (half_wide ? 102.0 / 234 : 1);
}

/* 27.3.11.7.2. L-SIG's length tells two pairs of layouts apart. The MCS of several users is in
 * HE-SIG-B, and all of a trigger-based frame's mode is in its trigger. */
bool rt_parse_he_sig_a(rt_signal *signal, uint64_t bits, bool extended_range)
{
    static const int widths_mhz[8] = {20, 40, 80, 160, 80, 80, 160, 160}; /* the last, punctured */
    if (!has_good_crc4(bits, RT_HE_FIELD_BITS))
        return false;
    signal->extended_range = extended_range;
    if (signal->length % 3 == 2 && !extended_range) {
        signal->width_mhz = widths_mhz[field(bits, 15, 3)];
        signal->guard_ns = he_guards_ns[field(bits, 23, 2)];
    } else if (extended_range || field(bits, 0, 1)) {
        parse_he_single_user(signal, bits);
    } else {
        signal->trigger_based = true;
        signal->width_mhz = widths_mhz[field(bits, 24, 2)];
    }
    return true;
}

/* 36.3.12.7.2. The width is at the same place in every later version. */
bool rt_parse_u_sig(rt_signal *signal, uint64_t bits, rt_eht_block *next)
{
    enum {
        OFDMA = 0, /* and trigger-based, on the uplink */
        ONE_USER = 1,
        RESERVED = 3,
        COMMON_BITS = 17, /* then comes a resource allocation or two, or the first user */
        ALLOCATION_BITS = 9,
    };
    static const int widths_mhz[8] = {20, 40, 80, 160, 320, 320};
    static const int block_mcs[4] = {0, 1, 3, -1};
    *next = (rt_eht_block){0};
    if (!has_good_crc4(bits, RT_HE_FIELD_BITS))
        return false;
    signal->width_mhz = widths_mhz[field(bits, 3, 3)];
    if (field(bits, 0, 3) != 0)
        return true;
    signal->format = ROOMTAIL_FORMAT_EHT;
    int type = field(bits, HE_SECOND, 2), mcs = block_mcs[field(bits, HE_SECOND + 9, 2)];
    signal->trigger_based = type == OFDMA && field(bits, 6, 1);
    if (signal->trigger_based || type == RESERVED || mcs < 0)
        return true;
    int allocations = signal->width_mhz > 40 ? 2 : 1, symbols = field(bits, HE_SECOND + 11, 5) + 1;
    int block_bits = type == OFDMA ? COMMON_BITS + allocations * ALLOCATION_BITS + RT_HE_CHECK_BITS
                                   : RT_HE_FIELD_BITS;
    if (block_bits <= symbols * rt_phy()->ht[mcs].data_bits) /* a sounding frame's is shorter */
        *next = (rt_eht_block){&rt_phy()->ht[mcs], block_bits, type == ONE_USER};
    return true;
}

/* 36.3.12.8. */
bool rt_parse_eht_sig(rt_signal *signal, const rt_eht_block *block, uint64_t bits)
{
    static const int guards_ns[4] = {800, 1600, 800, 3200};
    const int user = 20;
    if (!has_good_crc4(bits, block->bits))
        return false;
    signal->guard_ns = guards_ns[field(bits, 4, 2)];
    if (block->one_user) {
        signal->mcs = field(bits, user + 11, 4);
        signal->streams = field(bits, user + 16, 4) + 1;
        signal->beamformed = field(bits, user + 20, 1);
        signal->rate_mbps = rate_mbps(signal, RT_WIDE_FFT, signal->mcs);
    }
    return true;
}

enum {
    FIELD_BITS = 24, /* per symbol */
    LATER_END = RT_BODY_START + 2 * RT_SYMBOL,
    HE_FIELD_START = RT_BODY_START + RT_SYMBOL, /* after the repeated L-SIG */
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

/* Decodes a field of `count` bits, from one symbol or two. Those of HE and EHT have HT's
 * subcarriers, whose outer four have no channel estimate, and count as erased. */
static bool decode(const rt_mode *mode, const rt_equaliser *equaliser, const rt_symbol *points,
                   int count, uint64_t *word)
{
    int16_t soft[2 * RT_MOST_DATA_BITS];
    uint8_t bits[RT_HE_FIELD_BITS];
    rt_viterbi_choices choices[RT_HE_FIELD_BITS / 16 + 1];
    int weight = 0;
    for (int n = 0; n * mode->data_bits < count; n++)
        rt_mode_demap(mode, &points[n], equaliser->point_gain, soft + 2 * n * mode->data_bits);
    for (int n = 0; n < 2 * count; n++)
        weight += abs(soft[n]);
    bool filled = mode->data_bits > FIELD_BITS ||
                  (float)weight > least_size(equaliser) * RT_SOFT_UNIT * 2 * (float)count;
    if (!filled || !(rt_viterbi(soft, count, true, choices, bits) < most_overruled(equaliser)))
        return false;
    *word = 0;
    for (int n = 0; n < count; n++)
        *word |= (uint64_t)bits[n] << n;
    return true;
}

/* HT-SIG or VHT-SIG-A. The second symbol lies on the Q axis, and `first_turn` sets the first
 * upright. */
static bool decode_turned(const rt_equaliser *equaliser, const rt_symbol points[2],
                          float complex first_turn, uint64_t *word)
{
    rt_symbol upright[2] = {points[0], points[1]};
    rt_scale(&upright[0], first_turn);
    rt_scale(&upright[1], -I);
    return decode(rt_phy()->legacy, equaliser, upright, 2 * FIELD_BITS, word);
}

static bool repeats(const rt_equaliser *equaliser, const rt_symbol points[2], uint64_t legacy_word)
{
    uint64_t word;
    /* Twice the sums of products of the parts on the I axis. */
    float across = crealf(product(points, points + 1) + rt_correlate(points, points + 1, 0));
    float within = crealf(product(points, points) + rt_correlate(points, points, 0));
    return 2 * across > within &&
           decode(rt_phy()->legacy, equaliser, &points[1], FIELD_BITS, &word) &&
           word == legacy_word;
}

/* Symbol n after the repeated L-SIG, in the order of n. False if the air ends first. */
static bool read_he_symbol(rt_equaliser *equaliser, int n, int available, rt_symbol *points)
{
    if (available < HE_FIELD_START + (n + 1) * RT_SYMBOL)
        return false;
    rt_equalise(equaliser, HE_FIELD_START + n * RT_SYMBOL + RT_GUARD, points);
    return true;
}

/* For range, HE-SIG-A sends each symbol twice, and marks that by turning the first copy. */
static void read_he(rt_signal *signal, rt_equaliser *equaliser, rt_symbol points[2], int available)
{
    uint64_t word;
    bool extended_range = signal->length % 3 == 2 && lean(&points[1]) < 0;
    if ((!extended_range || read_he_symbol(equaliser, 2, available, &points[1])) &&
        decode(&rt_phy()->ht[0], equaliser, points, RT_HE_FIELD_BITS, &word))
        rt_parse_he_sig_a(signal, word, extended_range);
}

/* EHT-SIG negates every other subcarrier of the upper half, to lower its peaks (36.3.12.8.6). */
static void read_eht(rt_signal *signal, rt_equaliser *equaliser, rt_symbol points[2], int available)
{
    uint64_t word;
    rt_eht_block block;
    if (!decode(&rt_phy()->ht[0], equaliser, points, RT_HE_FIELD_BITS, &word) ||
        !rt_parse_u_sig(signal, word, &block) || !block.mode)
        return;
    for (int n = 0; n * block.mode->data_bits < block.bits; n++) {
        if (!read_he_symbol(equaliser, 2 + n, available, &points[n]))
            return;
        for (int carrier = block.mode->carriers / 2 + 1; carrier < block.mode->carriers;
             carrier += 2)
            points[n].at[block.mode->entry[carrier]] *= -1;
    }
    if (decode(block.mode, equaliser, points, block.bits, &word))
        rt_parse_eht_sig(signal, &block, word);
}

/* HE's length is one that 3 does not divide. EHT has to name itself, in U-SIG. */
static void read_after_repeat(rt_signal *signal, rt_equaliser *equaliser, const rt_symbol *first,
                              int available)
{
    bool he = signal->length % 3 != 0;
    rt_symbol points[2] = {*first};
    rt_signal_forget_body(signal, he ? ROOMTAIL_FORMAT_HE : ROOMTAIL_FORMAT_UNKNOWN);
    if (read_he_symbol(equaliser, 1, available, &points[1]))
        (he ? read_he : read_eht)(signal, equaliser, points, available);
}

/* Every later format hides behind an L-SIG of 6 Mb/s, and shows itself in the next two symbols: HT
 * turns both onto the Q axis, VHT the second, and HE and EHT repeat L-SIG. `points` holds L-SIG,
 * with room for those two. */
static void classify(rt_signal *signal, rt_equaliser *equaliser, rt_symbol points[3],
                     uint64_t legacy_word, int available)
{
    rt_equaliser ahead = *equaliser;
    uint64_t word;
    rt_equalise(&ahead, RT_BODY_START + RT_GUARD, &points[1]);
    rt_equalise(&ahead, RT_BODY_START + RT_SYMBOL + RT_GUARD, &points[2]);
    float first = lean(&points[1]), second = lean(&points[2]), least = least_lean(equaliser);

    if (first + second < -2 * least && decode_turned(&ahead, &points[1], -I, &word) &&
        rt_parse_ht_sig(signal, word)) {
        *equaliser = ahead;
        if (available < signal->body_start)
            signal->mode = NULL;
        if (signal->mode)
            rt_equaliser_train_ht(equaliser, RT_HT_TRAINING + RT_GUARD, signal->guard);
        return;
    }
    if (first - second > 2 * least && decode_turned(&ahead, &points[1], 1, &word) &&
        rt_parse_vht_sig_a(signal, word))
        return;
    if (repeats(&ahead, points, legacy_word))
        read_after_repeat(signal, &ahead, &points[2], available);
    else if (!(first + second > 2 * least))
        rt_signal_forget_body(signal, ROOMTAIL_FORMAT_UNKNOWN);
}

bool rt_signal_read(rt_signal *signal, rt_equaliser *equaliser, int available)
{
    rt_symbol points[3];
    uint64_t word;
    rt_equalise(equaliser, RT_SIGNAL_START + RT_GUARD, &points[0]);
    if (!decode(rt_phy()->legacy, equaliser, points, FIELD_BITS, &word) ||
        !rt_parse_l_sig(signal, word))
        return false;
    if (signal->mode != &rt_phy()->legacy[0])
        return true;
    if (available >= LATER_END)
        classify(signal, equaliser, points, word, available);
    else
        rt_signal_forget_body(signal, ROOMTAIL_FORMAT_UNKNOWN);
    return true;
}
