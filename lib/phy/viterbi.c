#include "phy/viterbi.h"

#include <stdlib.h>

#include "base/simd.h"

enum {
    STATES = RT_VITERBI_STATES,
    HALF = STATES / 2,
    /* The generators 133 and 171 (octal), mirrored, since the newest bit is the lowest. */
    FIRST_TAPS = 0x6d,
    SECOND_TAPS = 0x4f,
    /* Further behind than six steps can make up, and clear of overflow for 16 more. */
    UNREACHED = -8192,
};

void rt_convolve(const uint8_t *bits, int count, uint8_t *coded)
{
    unsigned recent = 0;
    for (int n = 0; n < count; n++) {
        recent = recent << 1 | bits[n];
        coded[2 * n] = __builtin_parity(recent & FIRST_TAPS);
        coded[2 * n + 1] = __builtin_parity(recent & SECOND_TAPS);
    }
}

#define SIGN(taps, n) (2 * (0x6996 >> ((2 * (n) & (taps)) % 16 ^ (2 * (n) & (taps)) / 16) & 1) - 1)
#define FOUR(taps, n) SIGN(taps, n), SIGN(taps, (n) + 1), SIGN(taps, (n) + 2), SIGN(taps, (n) + 3)
#define SIXTEEN(taps, n) \
    FOUR(taps, n), FOUR(taps, (n) + 4), FOUR(taps, (n) + 8), FOUR(taps, (n) + 12)

/* The coded bits, as signs, when a 0 follows state n. 0x6996 holds the parities of 0 to 15. */
static const int16_t first_sign[HALF] = {SIXTEEN(FIRST_TAPS, 0), SIXTEEN(FIRST_TAPS, 16)};
static const int16_t second_sign[HALF] = {SIXTEEN(SECOND_TAPS, 0), SIXTEEN(SECOND_TAPS, 16)};

/* States n and n + 32 lead to 2n and 2n + 1. */
RT_INLINE void butterflies(const int16_t *restrict old, int16_t first, int16_t second,
                           int16_t *restrict next, rt_viterbi_choices *restrict choices)
{
    for (int n = 0; n < HALF; n++) {
        int16_t gain = first_sign[n] * first + second_sign[n] * second;
        int16_t even_low = old[n] + gain, even_high = old[n + HALF] - gain;
        int16_t odd_low = old[n] - gain, odd_high = old[n + HALF] + gain;
        next[2 * n] = even_high > even_low ? even_high : even_low;
        next[2 * n + 1] = odd_high > odd_low ? odd_high : odd_low;
        choices->even[n] = 2 * choices->even[n] + (even_high > even_low);
        choices->odd[n] = 2 * choices->odd[n] + (odd_high > odd_low);
    }
}

/* Returns what was taken off the metrics on the way, to keep them in range. */
RT_KERNEL static int64_t advance(const int16_t *soft, int count, int16_t metrics[STATES],
                                 rt_viterbi_choices *choices)
{
    int64_t taken = 0;
    int16_t now[STATES], next[STATES];
    memcpy(now, metrics, sizeof now);
    for (int from = 0; from < count; from += 16) {
        rt_viterbi_choices made = {0};
        int to = from + 16 < count ? from + 16 : count;
        for (int step = from; step < to; step++) {
            butterflies(now, soft[2 * step], soft[2 * step + 1], next, &made);
            for (int n = 0; n < STATES; n++)
                now[n] = next[n];
        }
        choices[from / 16] = made;
        int16_t base = now[0];
        for (int n = 0; n < STATES; n++)
            now[n] -= base;
        taken += base;
    }
    memcpy(metrics, now, sizeof now);
    return taken;
}

float rt_viterbi(const int16_t *soft, int count, bool terminated, rt_viterbi_choices *choices,
                 uint8_t *bits)
{
    int16_t metrics[STATES];
    for (int n = 0; n < STATES; n++)
        metrics[n] = n ? UNREACHED : 0;
    int64_t agreement = advance(soft, count, metrics, choices);

    unsigned state = 0;
    for (int n = 1; n < STATES && !terminated; n++)
        state = metrics[n] > metrics[state] ? (unsigned)n : state;
    agreement += metrics[state];
    for (int step = count - 1, age = 0; step >= 0; step--) {
        const rt_viterbi_choices *made = &choices[step / 16];
        unsigned history = (state & 1 ? made->odd : made->even)[state / 2];
        bits[step] = state & 1;
        state = state / 2 | (history >> age & 1) * HALF;
        age = step % 16 ? age + 1 : 0;
    }

    int weight = 0;
    for (int n = 0; n < 2 * count; n++)
        weight += abs(soft[n]);
    return weight ? (float)(weight - agreement) / 2 / (float)weight : 1;
}
