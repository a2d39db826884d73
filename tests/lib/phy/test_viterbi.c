/* The Viterbi decoder, against a plain search and against its twin from VOLK. */
#include "support/unit.h"

#include <stdlib.h>

#include "base/units.h"
#include "support/twins/twins.h"
#include "support/uniform.h"

/* The best agreement that any input reaches, by 17.3.5.6's generators, with the newest bit on top.
 */
static long plain_viterbi(const int16_t *soft, int count, bool terminated)
{
    long metrics[64], next[64], best = 0;
    for (int state = 0; state < 64; state++)
        metrics[state] = state ? INT32_MIN : 0;
    for (int step = 0; step < count; step++) {
        for (int bits = 0; bits < 128; bits++) {
            long metric = metrics[bits & 63] +
                          (__builtin_parity(bits & 0133) ? 1 : -1) * soft[2 * step] +
                          (__builtin_parity(bits & 0171) ? 1 : -1) * soft[2 * step + 1];
            next[bits / 2] = bits % 2 == 0 || metric > next[bits / 2] ? metric : next[bits / 2];
        }
        memcpy(metrics, next, sizeof metrics);
    }
    for (int state = 0; state < (terminated ? 1 : 64); state++)
        best = state == 0 || metrics[state] > best ? metrics[state] : best;
    return best;
}

/* Noise at full scale, and beyond it clipped, tries the 16-bit metrics hardest. */
static void viterbi_finds_the_best_path(UNUSED void **state)
{
    enum {
        MOST = 1500
    };
    static rt_viterbi_choices choices[MOST / 16 + 1];
    static float noise[2 * MOST];
    int16_t soft[2 * MOST];
    uint8_t bits[MOST], coded[2 * MOST];
    for (int count = 7, trial = 0; count <= MOST; count += 1 + count / 5, trial++) {
        fill_with_noise(noise, 2 * count, 0);
        for (int n = 0; n < 2 * count; n++)
            soft[n] = (int16_t)(RT_SOFT_LIMIT * rt_clamp(noise[n] * (trial % 3 ? 1 : 100), -1, 1));
        rt_viterbi(soft, count, trial % 2, choices, bits);
        rt_convolve(bits, count, coded);
        long agreement = 0;
        for (int n = 0; n < 2 * count; n++)
            agreement += coded[n] ? soft[n] : -soft[n];
        assert_int_equal(agreement, plain_viterbi(soft, count, trial % 2));
    }
}

/* Faded subcarriers give weak soft bits, of either sign. From no noise, where one path is followed,
 * to enough that all are searched. */
static void viterbi_finds_the_best_path_of_a_strong_signal(UNUSED void **state)
{
    enum {
        COUNT = 200
    };
    static rt_viterbi_choices choices[COUNT / 16 + 1];
    float noise[6 * COUNT];
    int16_t soft[2 * COUNT];
    uint8_t bits[COUNT], coded[2 * COUNT];
    for (int trial = 0; trial < 600; trial++) {
        fill_with_noise(noise, 6 * COUNT, 0);
        for (int n = 0; n < COUNT; n++)
            bits[n] = n < COUNT - RT_TAIL_BITS && noise[n] > 0;
        rt_convolve(bits, COUNT, coded);
        long weight = 0;
        for (int n = 0; n < 2 * COUNT; n++) {
            float size = fabsf(noise[2 * COUNT + n]),
                  error = noise[4 * COUNT + n] * (float)trial / 2000;
            bool punctured = trial % 2 && n % 4 == 3;
            soft[n] = (int16_t)(punctured ? 0
                                          : 2 * RT_SOFT_UNIT * size *
                                                ((coded[n] ? size : -size) + error));
            weight += abs(soft[n]);
        }
        assert_near(rt_viterbi(soft, COUNT, true, choices, bits) * 2.0 * weight,
                    (double)(weight - plain_viterbi(soft, COUNT, true)), 0.01);
    }
}

/* VOLK's 8-bit metrics need not find the best path through noise, but must correct sparse errors.
 */
static void viterbi_corrects_what_its_twin_does(UNUSED void **state)
{
    enum {
        COUNT = 501
    };
    static rt_viterbi_choices choices[COUNT / 16 + 1];
    float noise[2 * COUNT];
    int16_t soft[2 * COUNT];
    uint8_t sent[COUNT], bits[COUNT], coded[2 * COUNT];
    fill_with_noise(noise, 2 * COUNT, 0);
    for (int n = 0; n < COUNT; n++)
        sent[n] = n < COUNT - RT_TAIL_BITS && noise[n] > 0;
    rt_convolve(sent, COUNT, coded);
    for (int n = 0; n < 2 * COUNT; n++)
        soft[n] = coded[n] != (n % 25 == 12) ? RT_SOFT_UNIT : -RT_SOFT_UNIT;
    for (int twin = 0; twin < 2; twin++) {
        memset(bits, 2, sizeof bits);
        assert_near((twin ? twin_viterbi : rt_viterbi)(soft, COUNT, true, choices, bits),
                    40.0 / (2 * COUNT), 1e-6);
        assert_memory_equal(bits, sent, COUNT);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(viterbi_finds_the_best_path),
        cmocka_unit_test(viterbi_finds_the_best_path_of_a_strong_signal),
        cmocka_unit_test(viterbi_corrects_what_its_twin_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
