/* The soft demapper, and its twin from liquid-dsp. */
#include "support/unit.h"

#include "base/units.h"
#include "support/twins/twins.h"
#include "support/uniform.h"

/* Each soft bit has the sign of the nearest point's bit, which mapping it back confirms. */
static void demapping_finds_the_nearest_point(UNUSED void **state)
{
    for (int m = 0; m < 4 * RT_MODES; m++) {
        const rt_mode *mode = &(m / RT_MODES % 2 ? rt_phy()->ht : rt_phy()->legacy)[m % RT_MODES];
        rt_symbol points, nearest;
        float gain[RT_FFT];
        int16_t soft[2 * RT_MOST_DATA_BITS];
        uint8_t coded[2 * RT_MOST_DATA_BITS];
        fill_with_noise((float *)points.at, 2 * RT_FFT, 0);
        fill_with_noise(gain, RT_FFT, 2);
        (m < 2 * RT_MODES ? rt_mode_demap : twin_mode_demap)(mode, &points, gain, soft);
        for (int n = 0; n < 2 * mode->data_bits; n++)
            coded[n] = soft[n] > 0;
        rt_mode_map(mode, coded, &nearest);
        const double half_step[] = {0,         1, sqrt(0.5),     0,
                                    sqrt(0.1), 0, sqrt(1 / 42.0)}; /* 17.3.5.8 */
        for (int n = 0; n < mode->carriers; n++) {
            int k = mode->entry[n];
            double complex error = points.at[k] / gain[k] - nearest.at[k];
            assert_near(creal(error), 0, 1.04 * half_step[mode->depth]);
            assert_near(cimag(error), 0, 1.04 * half_step[mode->depth]);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(demapping_finds_the_nearest_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
