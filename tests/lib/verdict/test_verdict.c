/* From a room's figures to the link that is left, and the words for it. */
#include "support/unit.h"

#include <string.h>

#include "verdict/advice.h"
#include "verdict/link_budget.h"

/* The SIR is `sir_400_db` at the shortest guard, and `sir_800_db` at the usual one. 802.11ax has
 * 6 dB more at 800 ns, and 25 dB more for each longer guard. The device is as noisy as the radio.
 */
static roomtail_estimate judge(double snr_db, double sir_400_db, double sir_800_db, double half_db)
{
    const double sir_db[] = {sir_400_db, sir_800_db, sir_800_db + 6, sir_800_db + 31,
                             sir_800_db + 56};
    rt_measured_room room = {
        .looks = 100, .signal = rt_from_db(snr_db), .noise = 1, .sees_echoes = true};
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        room.guards[g].sir_db = (rt_figure){sir_db[g], {sir_db[g] - half_db, sir_db[g] + half_db}};
        room.guards[g].multipath_noise_db =
            (rt_figure){-sir_db[g], {-sir_db[g] - half_db, -sir_db[g] + half_db}};
    }
    roomtail_tracker_settings settings;
    roomtail_tracker_defaults(&settings);
    /* A power calibration, so that the noise level's own error widens no interval. */
    settings.full_scale_dbm = 30 + rt_db(RT_KT_W_PER_HZ * 20e6) + settings.device_noise_figure_db;
    roomtail_estimate estimate = {.has_transmitter = true};
    rt_judge_link(&room, &settings, NULL, &estimate);
    rt_give_verdict(&estimate, &settings, NULL);
    return estimate;
}

static void assert_says(const char *text, const char *words)
{
    if (!strstr(text, words))
        fail_msg("'%s' is not in '%s'", words, text);
}

static void where_echoes_set_the_limit_power_does_not_help(UNUSED void **state)
{
    roomtail_estimate estimate = judge(40, 12.8, 25, 0.5);
    assert_int_equal(estimate.verdict.echoes_matter, ROOMTAIL_ANSWER_YES);
    assert_int_equal(estimate.verdict.more_power_helps, ROOMTAIL_ANSWER_NO);
    assert_string_equal(
        estimate.verdict.headline,
        "Echoes cost 14 to 16 dB at the usual 800 ns guard, and cap the rate at MCS 7.");
    assert_int_equal(estimate.guards[0].mcs, 3);
    assert_int_equal(estimate.guards[1].mcs, 7);
    assert_int_equal(estimate.guards[1].mcs_without_echoes, 8);
    assert_near(estimate.guards[1].rate_mbps, 65, 1e-9);
    assert_int_equal(estimate.verdict.best_guard_ns, 1600);
    assert_int_equal(estimate.verdict.best_fft_size, 256);
    assert_says(estimate.verdict.text, "800 ns is best, for MCS 7 (65 Mb/s a stream");
}

static void where_noise_sets_the_limit_the_short_guard_is_free(UNUSED void **state)
{
    roomtail_estimate estimate = judge(18, 45, 70, 0.5);
    assert_int_equal(estimate.verdict.echoes_matter, ROOMTAIL_ANSWER_NO);
    assert_int_equal(estimate.verdict.more_power_helps, ROOMTAIL_ANSWER_YES);
    assert_says(estimate.verdict.headline, "under 1 dB");
    assert_says(estimate.verdict.text, "400 ns is best, for MCS 4 (43 Mb/s a stream");
}

static void a_loss_that_leaves_the_top_rate_is_called_fade_margin(UNUSED void **state)
{
    assert_says(judge(50, 20, 41, 0.5).verdict.headline, "fade margin, and not yet rate");
}

static void a_short_guard_that_only_just_carries_the_top_rate_is_not_advised(UNUSED void **state)
{
    roomtail_estimate estimate = judge(50, 28, 41, 0.5);
    assert_true(estimate.guards[0].rate_mbps > estimate.guards[1].rate_mbps);
    assert_says(estimate.verdict.text, "at 800 ns; 800 ns is best");
    assert_says(estimate.verdict.text, "400 ns is faster only for the luckier packets");
    assert_says(judge(50, 33, 46, 0.5).verdict.text, "at 800 ns; 400 ns is best");
}

/* L_delay is 1 + SNR / SIR at each end of the SIR's interval. */
static void no_answer_goes_beyond_the_interval(UNUSED void **state)
{
    int unsure = 0;
    for (int sir_db = 15; sir_db <= 45; sir_db++) {
        for (int half_db = 1; half_db <= 7; half_db += 3) {
            roomtail_estimate estimate = judge(30, sir_db - 12, sir_db, half_db);
            const roomtail_verdict *verdict = &estimate.verdict;
            double least_db = 10 * log10(1 + pow(10, (30 - sir_db - half_db) / 10.0));
            double most_db = 10 * log10(1 + pow(10, (30 - sir_db + half_db) / 10.0));
            assert_int_equal(verdict->echoes_matter == ROOMTAIL_ANSWER_YES, least_db >= 1);
            assert_int_equal(verdict->echoes_matter == ROOMTAIL_ANSWER_NO, most_db < 1);
            assert_int_equal(verdict->more_power_helps == ROOMTAIL_ANSWER_YES, most_db <= 3);
            assert_int_equal(verdict->more_power_helps == ROOMTAIL_ANSWER_NO, least_db >= 6);
            assert_near(estimate.guards[1].sinr_db, 30 - most_db, 1e-9);
            if (verdict->echoes_matter == ROOMTAIL_ANSWER_UNSURE) {
                assert_says(verdict->headline, "up to");
                unsure++;
            }
        }
    }
    assert_true(unsure > 10);
}

static void a_link_too_weak_for_any_rate_gets_no_guard(UNUSED void **state)
{
    roomtail_estimate estimate = judge(2, 20, 33, 1);
    assert_int_equal(estimate.verdict.best_guard_ns, 0);
    assert_says(estimate.verdict.text, "no guard is sure to carry a link");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(where_echoes_set_the_limit_power_does_not_help),
        cmocka_unit_test(where_noise_sets_the_limit_the_short_guard_is_free),
        cmocka_unit_test(a_loss_that_leaves_the_top_rate_is_called_fade_margin),
        cmocka_unit_test(a_short_guard_that_only_just_carries_the_top_rate_is_not_advised),
        cmocka_unit_test(no_answer_goes_beyond_the_interval),
        cmocka_unit_test(a_link_too_weak_for_any_rate_gets_no_guard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
