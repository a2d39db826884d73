#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include <liquid/liquid.h>

#include "base/units.h"
#include "support/twins/twins.h"

/* liquid's QAM has the standard's Gray code. Its BPSK is the standard's, negated. */
void twin_mode_demap(const rt_mode *mode, const rt_symbol *points, const float gain[RT_FFT],
                     int16_t *soft)
{
    static const modulation_scheme schemes[] = {[1] = LIQUID_MODEM_BPSK,
                                                [2] = LIQUID_MODEM_QAM4,
                                                [4] = LIQUID_MODEM_QAM16,
                                                [6] = LIQUID_MODEM_QAM64};
    static modemcf modems[RT_COUNT(schemes)];
    if (!modems[mode->depth])
        modems[mode->depth] = modemcf_create(schemes[mode->depth]);
    memset(soft, 0, 2 * sizeof *soft * mode->data_bits);
    for (int n = 0; n < mode->carriers; n++) {
        int k = mode->entry[n];
        float complex point = points->at[k] / fmaxf(gain[k], 1e-9F);
        unsigned symbol = 0;
        unsigned char bits[6];
        modemcf_demodulate_soft(modems[mode->depth], mode->depth == 1 ? -point : point, &symbol,
                                bits);
        for (int bit = 0; bit < mode->depth; bit++)
            soft[mode->place[bit][n]] =
                (int16_t)rt_clamp(gain[k] * (bits[bit] - 127.5) / 4, -RT_SOFT_LIMIT, RT_SOFT_LIMIT);
    }
}

/* VOLK's kernel has 8-bit path metrics, and keeps the top bits of each soft byte. */
float twin_viterbi(const int16_t *soft, int count, bool terminated, rt_viterbi_choices *choices,
                   uint8_t *bits)
{
    enum {
        SCALE = 3, /* of those from 0.5 to 6, it decodes the most frames */
        MOST = 1 << 20,
        STATES = RT_VITERBI_STATES
    };
    _Alignas(64) static uint8_t branches[STATES], metrics[2][STATES], symbols[2 * MOST];
    _Alignas(64) static uint64_t decisions[MOST];
    (void)choices;
    static bool ready;
    for (int n = 0; n < STATES && !ready; n++)
        branches[n] = __builtin_parity(2 * (n % 32) & (n < 32 ? 0x6d : 0x4f)) ? 255 : 0;
    ready = true;
    for (int n = 0; n < 2 * count; n++) {
        int byte = 128 + SCALE * soft[n];
        symbols[n] = byte < 0 ? 0 : byte > 255 ? 255 : byte;
    }
    memset(metrics[0], 63, STATES);
    metrics[0][0] = 0;
    memset(decisions, 0, count * sizeof *decisions);
    volk_8u_x4_conv_k7_r2_8u(metrics[1], metrics[0], symbols, (uint8_t *)decisions, count, 0,
                             branches);

    unsigned state = 0;
    for (unsigned n = 1; n < STATES && !terminated; n++)
        state = metrics[count % 2][n] < metrics[count % 2][state] ? n : state;
    int weight = 0, agreement = 0;
    for (int step = count - 1; step >= 0; step--) {
        unsigned recent = state | (decisions[step] >> state & 1) << 6;
        int first = soft[2 * step], second = soft[2 * step + 1];
        bits[step] = state & 1;
        weight += abs(first) + abs(second);
        agreement += first * (2 * __builtin_parity(recent & 0x6d) - 1) +
                     second * (2 * __builtin_parity(recent & 0x4f) - 1);
        state = recent / 2;
    }
    return weight ? (float)(weight - agreement) / 2 / (float)weight : 1;
}
