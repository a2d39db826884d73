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
    /* Two paths differ in four sent bits at least, each of 32 on a mean subcarrier. So a path that
     * overrules no more than this in a span is the best, or as good as any. */
    MOST_DOUBT = 4,
    SPAN = 64,
};

/* Past the first six bits, no output waits for the one before, so the compiler makes vectors. */
void rt_convolve(const uint8_t *restrict bits, int count, uint8_t *restrict coded)
{
    const int memory = 6;
    for (int n = 0, recent = 0; n < count && n < memory; n++) {
        recent = recent << 1 | bits[n];
        coded[2 * n] = __builtin_parity(recent & FIRST_TAPS);
        coded[2 * n + 1] = __builtin_parity(recent & SECOND_TAPS);
    }
    for (ptrdiff_t n = memory; n < count; n++) {
        uint8_t both = bits[n] ^ bits[n - 2] ^ bits[n - 3] ^ bits[n - 6];
        coded[2 * n] = both ^ bits[n - 5];
        coded[2 * n + 1] = both ^ bits[n - 1];
    }
}

/* Wider vectors gain nothing on AVX2, whose halves are slow to interleave, and GCC breaks them up
 * element by element for SSE2 and NEON. */
typedef int16_t eight __attribute__((vector_size(8 * sizeof(int16_t))));

typedef uint16_t histories __attribute__((vector_size(sizeof(eight))));

/* The coded bits, as signs, when a 0 follows states 0 to 7: the parities of 2n and the taps. */
static const eight first_sign = {-1, -1, 1, 1, 1, 1, -1, -1};
static const eight second_sign = {-1, 1, 1, -1, 1, -1, -1, 1};

/* Keeps the larger, and appends to `history` whether that was the second. */
RT_INLINE eight choose(eight low, eight high, histories *history)
{
    eight second = high > low, larger;
    *history = *history + *history - (histories)second;
    for (int n = 0; n < 8; n++)
        larger[n] = high[n] > low[n] ? high[n] : low[n];
    return larger;
}

/* Returns what was taken off the metrics on the way, to keep them in range. */
RT_KERNEL static int64_t advance(const int16_t *soft, int count, int16_t metrics[STATES],
                                 rt_viterbi_choices *choices)
{
    int64_t taken = 0;
    eight now[8];
    memcpy(now, metrics, sizeof now);
    for (int from = 0; from < count; from += 16) {
        histories made[8] = {0};
        int to = from + 16 < count ? from + 16 : count;
        for (int step = from; step < to; step++) {
            /* State n + 8 differs from n in no tap, and n + 16 in one of the first generator's. */
            eight first = first_sign * soft[2 * step], second = second_sign * soft[2 * step + 1];
            eight next[8];
            for (int n = 0; n < 4; n++) { /* states n and n + 32 lead to 2n and 2n + 1 */
                eight gain = n < 2 ? second + first : second - first;
                eight even = choose(now[n] + gain, now[n + 4] - gain, &made[n]);
                eight odd = choose(now[n] - gain, now[n + 4] + gain, &made[n + 4]);
                next[2 * n] = __builtin_shufflevector(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
                next[2 * n + 1] = __builtin_shufflevector(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
            }
            for (int n = 0; n < 8; n++)
                now[n] = next[n];
        }
        int16_t base = now[0][0];
        for (int n = 0; n < 8; n++) {
            histories history = made[n];
            memcpy((char *)&choices[from / 16] + n * sizeof history, &history, sizeof history);
            now[n] -= base;
        }
        taken += base;
    }
    for (int n = 0; n < 8; n++) {
        eight last = now[n];
        memcpy(metrics + 8 * n, &last, sizeof last);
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

/* Returns the weight overruled. */
static int search_all_paths(const int16_t *soft, int count, bool terminated, int weight,
                            rt_viterbi_choices *choices, uint8_t *bits)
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
    return (int)(weight - agreement - best) / 2;
}

/* A strong signal needs no search: each bit follows from the surer of its two soft bits, and the
 * other bears it out. One wrong step would soon be contradicted. Returns the weight overruled, or
 * -1 at the first doubt. */
RT_KERNEL static int follow_one_path(const int16_t *soft, int count, bool terminated, uint8_t *bits)
{
    unsigned state = 0;
    int overruled = 0;
    for (int from = 0; from < count; from += SPAN) {
        int steps = count - from < SPAN ? count - from : SPAN, doubt = 0;
        uint8_t taps[SPAN], ones[SPAN], both[SPAN], recents[SPAN];
        const int16_t *pairs = soft + 2 * from;
        for (int n = 0; n < steps; n++) {
            int16_t first = pairs[2 * n], second = pairs[2 * n + 1];
            bool by_first = (int16_t)abs(first) >= (int16_t)abs(second);
            taps[n] = (by_first ? FIRST_TAPS : SECOND_TAPS) / 2;
            ones[n] = (by_first ? first : second) > 0;
            both[n] = (first > 0) ^ (second > 0);
        }
        for (int n = 0; n < steps; n++) {
            state = 2 * state + (__builtin_parity(state & taps[n]) ^ ones[n]);
            recents[n] = (uint8_t)state;
        }
        for (int n = 0; n < steps; n++) {
            int16_t first = abs(pairs[2 * n]), second = abs(pairs[2 * n + 1]);
            bool agree =
                ((recents[n] >> 1 ^ recents[n] >> 5) & 1) == both[n]; /* the taps differ there */
            doubt += agree ? 0 : first < second ? first : second;
            bits[from + n] = recents[n] & 1;
        }
        if (doubt > MOST_DOUBT)
            return -1;
        overruled += doubt;
    }
    return terminated && state % STATES ? -1 : overruled;
}

float rt_viterbi(const int16_t *soft, int count, bool terminated, rt_viterbi_choices *choices,
                 uint8_t *bits)
{
    int weight = total_weight(soft, 2 * count);
    int overruled = follow_one_path(soft, count, terminated, bits);
    if (overruled < 0)
        overruled = search_all_paths(soft, count, terminated, weight, choices, bits);
    return weight ? (float)overruled / (float)weight : 1;
}
