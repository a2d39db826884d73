#include "phy/mode.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include <volk/volk.h>

#include "base/simd.h"
#include "base/units.h"
#include "phy/viterbi.h"

#include <liquid/liquid.h>

/* Which of the rate 1/2 stream's bits are sent: Figures 17-9 and 19-11. */
static const char HALF[] = "11", TWO_THIRDS[] = "1110", THREE_QUARTERS[] = "111001",
                  FIVE_SIXTHS[] = "1110011001";

typedef struct {
    int depth;
    const char *sent;
} recipe;

static const recipe legacy_recipes[RT_MODES] = {
    {1, HALF}, {1, THREE_QUARTERS}, {2, HALF},       {2, THREE_QUARTERS},
    {4, HALF}, {4, THREE_QUARTERS}, {6, TWO_THIRDS}, {6, THREE_QUARTERS},
};
static const recipe ht_recipes[RT_MODES] = {
    {1, HALF},           {2, HALF},       {2, THREE_QUARTERS}, {4, HALF},
    {4, THREE_QUARTERS}, {6, TWO_THIRDS}, {6, THREE_QUARTERS}, {6, FIVE_SIXTHS},
};

/* liquid-dsp's Gray codes are those of Figure 17-10. Its objects fill tables, since a call for each
 * point or bit would double the time of a frame. */
static void tabulate(rt_phy_tables *all, int depth, modulation_scheme scheme)
{
    modemcf mapper = modemcf_create(scheme);
    for (int n = 0; n < 2 * RT_MODES; n++) {
        rt_mode *mode = &(n % 2 ? all->ht : all->legacy)[n / 2];
        for (unsigned bits = 0; bits < 1U << depth && mode->depth == depth; bits++)
            modemcf_modulate(mapper, bits, &mode->points[bits]);
    }
    modemcf_destroy(mapper);
}

/* The interleaver is 17.3.5.7, and 19.3.11.8.3 with 13 columns in place of 16. */
static void build(rt_mode *mode, recipe how, int edge, int columns)
{
    *mode = (rt_mode){.depth = how.depth};
    for (int k = -edge; k <= edge; k++)
        if (k != 0 && abs(k) != 7 && abs(k) != 21)
            mode->entry[mode->carriers++] = RT_CENTRE + k;
    int width = mode->carriers * how.depth, group = how.depth > 1 ? how.depth / 2 : 1;
    int period = (int)strlen(how.sent), place = 0;
    for (int k = 0; k < width; k++, place++) {
        while (how.sent[place % period] == '0')
            place++;
        int i = width / columns * (k % columns) + k / columns;
        int j = group * (i / group) + (i + width - columns * i / width) % group;
        mode->place[j % how.depth][j / how.depth] = place;
        mode->source[place] = j % how.depth * RT_FFT + mode->entry[j / how.depth];
    }
    mode->data_bits = (place + 1) / 2;
}

static rt_phy_tables tables;

static void make_tables(void)
{
    for (int n = 0; n < RT_MODES; n++) {
        build(&tables.legacy[n], legacy_recipes[n], 26, 16);
        build(&tables.ht[n], ht_recipes[n], 28, 13);
    }
    tabulate(&tables, 1, LIQUID_MODEM_ASK2);
    tabulate(&tables, 2, LIQUID_MODEM_QAM4);
    tabulate(&tables, 4, LIQUID_MODEM_QAM16);
    tabulate(&tables, 6, LIQUID_MODEM_QAM64);
    /* x^7 + x^4 + 1, which later versions write without its last term. */
    msequence generator = msequence_create(7, LIQUID_VERSION_NUMBER < 1006000 ? 0x91 : 0x48, 0x7f);
    for (unsigned n = 0, state = 0x7f; n < 127; n++, state = tables.scrambler[state] & 0x7f)
        tables.scrambler[state] = (uint8_t)msequence_generate_symbol(generator, 8);
    msequence_destroy(generator);
}

const rt_phy_tables *rt_phy(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_tables);
    return &tables;
}

/* Points lie at odd multiples of one over this (Table 17-11). */
static float spread(int depth)
{
    return depth == 1 ? 1 : sqrtf(2.0F * (float)((1 << depth) - 1) / 3);
}

/* One axis. Each further bit of the Gray code folds the axis about the last bit's boundary. */
RT_KERNEL static void demap_axis(const float *axis, const float *gain, float scale, int bits,
                                 int16_t *planes)
{
    float folded[RT_FFT];
    for (int k = 0; k < RT_FFT; k++)
        folded[k] = axis[k] * scale;
    for (int bit = 0; bit < bits; bit++) {
        float boundary = RT_SOFT_UNIT * (float)(1 << (bits - 1 - bit));
        for (int k = 0; k < RT_FFT; k++) {
            float soft = folded[k] < RT_SOFT_LIMIT ? folded[k] : RT_SOFT_LIMIT;
            planes[bit * RT_FFT + k] = (int16_t)(soft > -RT_SOFT_LIMIT ? soft : -RT_SOFT_LIMIT);
            folded[k] = boundary * gain[k] - fabsf(folded[k]);
        }
    }
}

void rt_mode_demap(const rt_mode *mode, const rt_symbol *points, const float gain[RT_FFT],
                   int16_t *soft)
{
    int16_t planes[6 * RT_FFT];
    int on_q = mode->depth / 2, on_i = mode->depth - on_q;
    float scale = RT_SOFT_UNIT * spread(mode->depth);
    _Alignas(32) float re[RT_FFT], im[RT_FFT];
    volk_32fc_deinterleave_32f_x2_u(re, im, points->at, RT_FFT);
    demap_axis(re, gain, scale, on_i, planes);
    if (on_q)
        demap_axis(im, gain, scale, on_q, planes + on_i * RT_FFT);
    planes[0] = 0; /* a subcarrier that is never used stands for the bits that were not sent */
#pragma GCC unroll 4
    for (int n = 0; n < 2 * mode->data_bits; n++)
        soft[n] = planes[mode->source[n]];
}

void rt_mode_map(const rt_mode *mode, const uint8_t *coded, rt_symbol *points)
{
    for (int n = 0; n < mode->carriers; n++) {
        unsigned bits = 0;
        for (int bit = 0; bit < mode->depth; bit++)
            bits = bits << 1 | coded[mode->place[bit][n]];
        points->at[mode->entry[n]] = mode->points[bits];
    }
}
