#include <stdlib.h>

#include <roomtail/theory.h>

#include "base/units.h"
#include "support/ofdm_link.h"
#include "support/unit.h"

#define LONG_GUARD roomtail_ofdm_preset(1)

static double link_noise(const roomtail_ofdm *ofdm, double delay_ns, int symbols)
{
    unsigned short seed[3] = {1, 2, 3};
    double complex before[256], now[256], errors[256];
    double sum = 0;
    for (int k = 0; k < symbols; k++) {
        link_points(seed, ofdm->subcarriers, before);
        link_points(seed, ofdm->subcarriers, now);
        link_errors(ofdm, &(link_path){delay_ns, 1}, 1, before, now, errors);
        for (int n = 0; n < ofdm->subcarriers; n++)
            sum += rt_power(errors[n]);
    }
    return sum / symbols / ofdm->subcarriers;
}

static void path_noise_matches_a_time_domain_link(void **state UNUSED)
{
    /* The tolerance is three standard errors: a symbol gives about one draw per late sample. */
    const struct {
        int preset, symbols;
        double delay_ns;
    } cases[] = {{0, 1500, 470}, {0, 300, 777}, {1, 300, 1111}, {1, 50, 3000}, {2, 30, 3456}};
    for (int c = 0; c < RT_COUNT(cases); c++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(cases[c].preset);
        assert_near(rt_db(roomtail_path_noise(ofdm, cases[c].delay_ns)),
                    rt_db(link_noise(ofdm, cases[c].delay_ns, cases[c].symbols)), 0.35);
    }
}

static void a_path_within_the_guard_and_one_sample_is_harmless(void **state UNUSED)
{
    assert_near(link_noise(LONG_GUARD, 849, 2), 0, 1e-20);
    assert_near(roomtail_path_noise(LONG_GUARD, 849), 0, 0);
    assert_near(roomtail_path_noise(LONG_GUARD, 851), 2 * 52.0 / (64 * 64), 1e-12);
    assert_near(roomtail_path_noise(LONG_GUARD, 1e9), 2, 1e-9);
}

/* Over a dense tail, (13) has the link's power within the paper's 0.5 dB, and follows its errors
 * one by one: what is left is where each path falls between two samples. */
static void equation_13_gives_the_errors_of_a_time_domain_link(void **state UNUSED)
{
    enum {
        PATHS = 41
    };
    const double tau_r_ns = 250;
    unsigned short seed[3] = {4, 5, 6};
    for (int preset = 0; preset < 2; preset++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(preset);
        double linked = 0, predicted = 0, left = 0;
        for (int symbol = 0; symbol < 120; symbol++) {
            link_path paths[PATHS] = {{0, 1}};
            roomtail_path same[PATHS] = {{0, {1, 0}}};
            for (int p = 1; p < PATHS; p++) {
                double delay_ns = ofdm->guard_ns + 6 * tau_r_ns * (p - erand48(seed)) / PATHS;
                double complex gain =
                    0.1 * cexp(-delay_ns / tau_r_ns / 2 + I * RT_TWO_PI * erand48(seed));
                paths[p] = (link_path){delay_ns, gain};
                same[p] = (roomtail_path){delay_ns, {creal(gain), cimag(gain)}};
            }
            double complex before[52], now[52], errors[52], error = 0;
            link_points(seed, 52, before);
            link_points(seed, 52, now);
            link_errors(ofdm, paths, PATHS, before, now, errors);
            for (int n = symbol % 4; n < 52; n += 4) {
                roomtail_symbol_error(ofdm, same, PATHS, (double *)before, (double *)now, n,
                                      (double *)&error);
                linked += rt_power(errors[n]);
                predicted += rt_power(error);
                left += rt_power(error - errors[n]);
            }
        }
        assert_near(rt_db(predicted / linked), 0, 0.5);
        assert_between(rt_db(left / linked), -INFINITY, -10);
        print_message("(13) is %+.2f dB from the link, and leaves %.1f dB of it unexplained\n",
                      rt_db(predicted / linked), rt_db(left / linked));
    }
}

static void a_table_on_any_grid_weighs_a_tail_alike(void **state UNUSED)
{
    static double noise[8000];
    const double steps_ns[] = {1, 6.25, 25}, tau_r_ns = 250;
    for (int p = 0; p < ROOMTAIL_OFDM_PRESETS; p++)
        for (int s = 0; s < RT_COUNT(steps_ns); s++) {
            double sum = 0, step = steps_ns[s];
            roomtail_path_noise_table(roomtail_ofdm_preset(p), 0, step, RT_COUNT(noise), noise);
            for (int n = 0; n < RT_COUNT(noise); n++)
                sum += noise[n] * exp(-n * step / tau_r_ns) * step / tau_r_ns;
            assert_near(rt_db(sum), rt_db(roomtail_tail_noise(roomtail_ofdm_preset(p), tau_r_ns)),
                        0.02);
        }
}

static void the_closed_form_reproduces_room_b_of_table_2(void **state UNUSED)
{
    assert_near(rt_db(roomtail_f_delay(roomtail_ofdm_preset(0), 35, 12, 20)), -10.0, 0.3);
    assert_near(rt_db(roomtail_f_delay(LONG_GUARD, 35, 12, 20)), -59.6, 0.3);
    assert_near(rt_db(roomtail_f_delay(LONG_GUARD, 36, 21, 20)), -54.1, 0.3);
    assert_near(rt_db(roomtail_loss_factor(rt_from_db(23.9), rt_from_db(15))), 9.4, 0.05);
}

static void the_closed_forms_equal_the_weighted_profile(void **state UNUSED)
{
    static double power[4000];
    const double tau_r_ns = 131, i_diff_hz = 3;
    for (int l = 0; l < RT_COUNT(power); l++)
        power[l] = roomtail_tail_hz(tau_r_ns, i_diff_hz, l + 0.5) * 1e-9;
    roomtail_profile apdp = {power, RT_COUNT(power), 0.5, 1};
    assert_near(rt_db(roomtail_corr_power_apdp(LONG_GUARD, &apdp)),
                rt_db(roomtail_corr_power(LONG_GUARD, tau_r_ns, i_diff_hz)), 0.01);
    for (int k = 0; k < 20; k++)
        assert_near(rt_db(roomtail_four_power_apdp(LONG_GUARD, k, &apdp)),
                    rt_db(roomtail_four_power(LONG_GUARD, k, tau_r_ns, i_diff_hz)), 0.01);
    /* The paper's own methods differ by up to 1.1 dB. */
    assert_near(rt_db(roomtail_f_delay_apdp(LONG_GUARD, &apdp, 20)),
                rt_db(roomtail_f_delay(LONG_GUARD, tau_r_ns, i_diff_hz, 20)), 1.1);
}

static void rates_are_those_of_the_standards_tables(void **state UNUSED)
{
    assert_near(roomtail_mcs_rate_mbps(LONG_GUARD, 0), 6.5, 1e-9);
    assert_near(roomtail_mcs_rate_mbps(roomtail_ofdm_preset(0), 7), 72.2, 0.05);
    assert_near(roomtail_mcs_rate_mbps(roomtail_ofdm_preset(0), 8), 86.7, 0.05);
    assert_true(isnan(roomtail_mcs_rate_mbps(LONG_GUARD, 9)));
    assert_near(roomtail_mcs_rate_mbps(roomtail_ofdm_preset(2), 11), 143.4, 0.05);
    assert_near(roomtail_mcs_rate_mbps(roomtail_ofdm_preset(3), 5), 65.0, 0.05);
    assert_near(roomtail_mcs_rate_mbps(roomtail_ofdm_preset(4), 0), 7.3, 0.05);
}

static void the_highest_mcs_exists_and_fits_the_sinr(void **state UNUSED)
{
    assert_int_equal(roomtail_mcs_highest(LONG_GUARD, 60), 8);
    assert_int_equal(roomtail_mcs_highest(roomtail_ofdm_preset(2), 60), 11);
    assert_int_equal(roomtail_mcs_highest(LONG_GUARD, 20.9), 5);
    assert_int_equal(roomtail_mcs_highest(LONG_GUARD, 3.9), -1);
    assert_int_equal(roomtail_mcs_highest(LONG_GUARD, NAN), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(path_noise_matches_a_time_domain_link),
        cmocka_unit_test(a_path_within_the_guard_and_one_sample_is_harmless),
        cmocka_unit_test(equation_13_gives_the_errors_of_a_time_domain_link),
        cmocka_unit_test(a_table_on_any_grid_weighs_a_tail_alike),
        cmocka_unit_test(the_closed_form_reproduces_room_b_of_table_2),
        cmocka_unit_test(the_closed_forms_equal_the_weighted_profile),
        cmocka_unit_test(rates_are_those_of_the_standards_tables),
        cmocka_unit_test(the_highest_mcs_exists_and_fits_the_sinr),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
