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

/* The coded bits, as signs, when a 0 follows states 0 to 15: the parities of 2n and the taps. */
static const int16_t first_sign[16] = {-1, -1, 1, 1, 1, 1, -1, -1, -1, -1, 1, 1, 1, 1, -1, -1};
static const int16_t second_sign[16] = {-1, 1, 1, -1, 1, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1, 1};

typedef int16_t sixteen __attribute__((vector_size(16 * sizeof(int16_t))));

typedef uint16_t histories __attribute__((vector_size(sizeof(sixteen))));

RT_INLINE sixteen load(const void *from)
{
    sixteen values;
    memcpy(&values, from, sizeof values);
    return values;
}

/* Keeps the larger, and appends to `history` whether that was the second. */
RT_INLINE sixteen choose(sixteen low, sixteen high, histories *history)
{
    sixteen second = high > low, larger;
    *history = *history + *history - (histories)second;
    for (int n = 0; n < 16; n++)
        larger[n] = high[n] > low[n] ? high[n] : low[n];
    return larger;
}

/* States n and n + 32 lead to 2n and 2n + 1. */
RT_INLINE void butterflies(sixteen low, sixteen high, sixteen gain, histories *even_history,
                           histories *odd_history, sixteen next[2])
{
    sixteen even = choose(low + gain, high - gain, even_history);
    sixteen odd = choose(low - gain, high + gain, odd_history);
    next[0] =
        __builtin_shufflevector(even, odd, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    next[1] = __builtin_shufflevector(even, odd, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14,
                                      30, 15, 31);
}

/* Returns what was taken off the metrics on the way, to keep them in range. */
RT_KERNEL static int64_t advance(const int16_t *soft, int count, int16_t metrics[STATES],
                                 rt_viterbi_choices *choices)
{
    int64_t taken = 0;
    sixteen now[4] = {load(metrics), load(metrics + 16), load(metrics + 32), load(metrics + 48)};
    for (int from = 0; from < count; from += 16) {
        histories made[4] = {0};
        int to = from + 16 < count ? from + 16 : count;
        for (int step = from; step < to; step++) {
            /* State n + 16 differs from n in a tap that only the first generator has. */
            sixteen first = load(first_sign) * soft[2 * step];
            sixteen second = load(second_sign) * soft[2 * step + 1], next[4];
            butterflies(now[0], now[2], second + first, &made[0], &made[2], &next[0]);
            butterflies(now[1], now[3], second - first, &made[1], &made[3], &next[2]);
            for (int n = 0; n < 4; n++)
                now[n] = next[n];
        }
        int16_t base = now[0][0];
        for (int n = 0; n < 4; n++) {
            histories history = made[n];
            memcpy((char *)&choices[from / 16] + n * sizeof history, &history, sizeof history);
            now[n] -= base;
        }
        taken += base;
    }
    for (int n = 0; n < 4; n++) {
        sixteen last = now[n];
        memcpy(metrics + 16 * n, &last, sizeof last);
    }
    return taken;
}

RT_KERNEL static int total_weight(const int16_t *soft, int count)
{
    int weight = 0;
    for (int n = 0; n < count; n++)
        weight += abs(soft[n]);
    return weight;
}

/* Both states that may come before are fetched while the choice between them is still being read.
 */
static void trace_back(const rt_viterbi_choices *choices, int count, unsigned state, uint8_t *bits)
{
    uint32_t both = choices[(count - 1) / 16].by_last_bit[state & 1][state / 2];
    for (unsigned step = count - 1, age = 0, choice = 0; step > 0; step--) {
        bits[step] = state & 1;
        choice = both >> (16 * choice + age) & 1;
        const uint16_t *before = &choices[(step - 1) / 16].by_last_bit[state / 2 & 1][state / 4];
        both = before[0] | (uint32_t)before[HALF / 2] << 16;
        state = state / 2 | choice * HALF;
        age = step & 15 ? age + 1 : 0;
    }
    bits[0] = state & 1;
}

float rt_viterbi(const int16_t *soft, int count, bool terminated, rt_viterbi_choices *choices,
                 uint8_t *bits)
{
    int16_t metrics[STATES];
    for (int n = 0; n < STATES; n++)
        metrics[n] = n ? UNREACHED : 0;
    int64_t agreement = advance(soft, count, metrics, choices);

    unsigned state = 0;
    int best = metrics[0];
    for (unsigned n = 1; n < STATES && !terminated; n++) {
        state = metrics[n] > best ? n : state;
        best = metrics[n] > best ? metrics[n] : best;
    }
    trace_back(choices, count, state, bits);
    int weight = total_weight(soft, 2 * count);
    return weight ? (float)(weight - agreement - best) / 2 / (float)weight : 1;
}
