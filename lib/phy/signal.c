#include "phy/signal.h"

#include <math.h>
#include <stdlib.h>

#include "phy/viterbi.h"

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

static uint64_t pack(const uint8_t *bits, int count)
{
    uint64_t packed = 0;
    for (int n = 0; n < count; n++)
        packed |= (uint64_t)bits[n] << n;
    return packed;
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
                   int symbols, unsigned rotated, uint64_t *field)
{
    int16_t soft[2 * 2 * FIELD_BITS];
    uint8_t bits[2 * FIELD_BITS];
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
    if (!((float)weight > least_size(equaliser) * RT_SOFT_UNIT * 2 * FIELD_BITS * (float)symbols &&
          rt_viterbi(soft, symbols * FIELD_BITS, true, choices, bits) < most_overruled(equaliser)))
        return false;
    *field = pack(bits, symbols * FIELD_BITS);
    return true;
}

static bool repeats(const rt_modes *modes, const rt_equaliser *equaliser, const rt_symbol points[2],
                    uint64_t legacy_field)
{
    uint64_t field;
    /* Twice the sums of products of the parts on the I axis. */
    float across = crealf(product(points, points + 1) + rt_correlate(points, points + 1, 0));
    float within = crealf(product(points, points) + rt_correlate(points, points, 0));
    return 2 * across > within && decode(modes, equaliser, &points[1], 1, 0, &field) &&
           field == legacy_field;
}

/* The fields of HE and EHT have HT's subcarriers. The outer four have no channel estimate, and
 * count as erased. `count` bits take one symbol or two. */
static bool decode_wide(const rt_mode *mode, const rt_equaliser *equaliser,
                        const rt_symbol points[2], int count, uint64_t *field)
{
    int16_t soft[2 * RT_MOST_DATA_BITS] = {0};
    uint8_t bits[RT_HE_FIELD_BITS];
    rt_viterbi_choices choices[RT_HE_FIELD_BITS / 16 + 1];
    for (int n = 0; n * mode->data_bits < count; n++)
        rt_mode_demap(mode, &points[n], equaliser->gain, soft + 2 * n * mode->data_bits);
    if (!(rt_viterbi(soft, count, true, choices, bits) < most_overruled(equaliser)))
        return false;
    *field = pack(bits, count);
    return true;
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
static void read_he(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                    rt_symbol points[2], int available)
{
    uint64_t field;
    bool extended_range = signal->length % 3 == 2 && lean(&points[1]) < 0;
    if ((!extended_range || read_he_symbol(equaliser, 2, available, &points[1])) &&
        decode_wide(&modes->ht[0], equaliser, points, RT_HE_FIELD_BITS, &field))
        rt_parse_he_sig_a(signal, field, extended_range);
}

/* EHT-SIG negates every other subcarrier of the upper half, to lower its peaks (36.3.12.8.6). */
static void read_eht(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                     rt_symbol points[2], int available)
{
    uint64_t field;
    rt_eht_block block;
    if (!decode_wide(&modes->ht[0], equaliser, points, RT_HE_FIELD_BITS, &field) ||
        !rt_parse_u_sig(signal, modes, field, &block) || !block.mode)
        return;
    for (int n = 0; n * block.mode->data_bits < block.bits; n++) {
        if (!read_he_symbol(equaliser, 2 + n, available, &points[n]))
            return;
        for (int carrier = block.mode->carriers / 2 + 1; carrier < block.mode->carriers;
             carrier += 2)
            points[n].at[block.mode->entry[carrier]] *= -1;
    }
    if (decode_wide(block.mode, equaliser, points, block.bits, &field))
        rt_parse_eht_sig(signal, &block, field);
}

/* HE's length is one that 3 does not divide. EHT has to name itself, in U-SIG. */
static void read_after_repeat(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                              const rt_symbol *first, int available)
{
    bool he = signal->length % 3 != 0;
    rt_symbol points[2] = {*first};
    rt_signal_forget_body(signal, he ? ROOMTAIL_FORMAT_HE : ROOMTAIL_FORMAT_UNKNOWN);
    if (read_he_symbol(equaliser, 1, available, &points[1]))
        (he ? read_he : read_eht)(signal, modes, equaliser, points, available);
}

/* Every later format hides behind an L-SIG of 6 Mb/s, and shows itself in the next two symbols: HT
 * turns both onto the Q axis, VHT the second, and HE and EHT repeat L-SIG. `points` holds L-SIG,
 * with room for those two. */
static void classify(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                     rt_symbol points[3], uint64_t legacy_field, int available)
{
    rt_equaliser ahead = *equaliser;
    uint64_t field;
    rt_equalise(&ahead, RT_BODY_START + RT_GUARD, &points[1]);
    rt_equalise(&ahead, RT_BODY_START + RT_SYMBOL + RT_GUARD, &points[2]);
    float first = lean(&points[1]), second = lean(&points[2]), least = least_lean(equaliser);

    if (first + second < -2 * least && decode(modes, &ahead, &points[1], 2, 3, &field) &&
        rt_parse_ht_sig(signal, modes, field)) {
        *equaliser = ahead;
        if (available < signal->body_start)
            signal->mode = NULL;
        if (signal->mode)
            rt_equaliser_train_ht(equaliser, RT_HT_TRAINING + RT_GUARD, signal->guard);
        return;
    }
    if (first - second > 2 * least && decode(modes, &ahead, &points[1], 2, 2, &field) &&
        rt_parse_vht_sig_a(signal, field))
        return;
    if (repeats(modes, &ahead, points, legacy_field))
        read_after_repeat(signal, modes, &ahead, &points[2], available);
    else if (!(first + second > 2 * least))
        rt_signal_forget_body(signal, ROOMTAIL_FORMAT_UNKNOWN);
}

bool rt_signal_read(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                    int available)
{
    rt_symbol points[3];
    uint64_t field;
    rt_equalise(equaliser, RT_SIGNAL_START + RT_GUARD, &points[0]);
    if (!decode(modes, equaliser, points, 1, 0, &field) || !rt_parse_l_sig(signal, modes, field))
        return false;
    if (signal->mode != &modes->legacy[0])
        return true;
    if (available >= LATER_END)
        classify(signal, modes, equaliser, points, field, available);
    else
        rt_signal_forget_body(signal, ROOMTAIL_FORMAT_UNKNOWN);
    return true;
}
