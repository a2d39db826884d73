/* From a room's figures to the link that is left, and the words for it. */
#include "support/unit.h"

#include <string.h>

#include <roomtail/action.h>

#include "verdict/advice.h"
#include "verdict/link_budget.h"
#include "verdict/rates.h"

/* What a network's beacons and frames show. */
static rt_activity activity;

static int forget_activity(UNUSED void **state)
{
    activity = (rt_activity){0};
    return 0;
}

/* The SIR is `sir_400_db` at the shortest guard, and `sir_800_db` at the usual one. 802.11ax has
 * 6 dB more at 800 ns, and 25 dB more for each longer guard. The device is as noisy as the radio.
 */
static roomtail_estimate judge_at(double frequency_hz, double snr_db, double sir_400_db,
                                  double sir_800_db, double half_db)
{
    const double sir_db[] = {sir_400_db, sir_800_db, sir_800_db + 6, sir_800_db + 31,
                             sir_800_db + 56};
    rt_measured_room room = {.looks = 100,
                             .signal = rt_from_db(snr_db),
                             .noise = 1,
                             .sees_echoes = true,
                             .tx_chains = 2,
                             .tau_r_ns = {150},
                             .k_factor_db = {0},
                             .rms_delay_spread_ns = {130}};
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        room.guards[g].tau_r_ns = 150;
        room.guards[g].sir_db = (rt_figure){sir_db[g], {sir_db[g] - half_db, sir_db[g] + half_db}};
        room.guards[g].multipath_noise_db =
            (rt_figure){-sir_db[g], {-sir_db[g] - half_db, -sir_db[g] + half_db}};
    }
    roomtail_tracker_settings settings;
    roomtail_tracker_defaults(&settings);
    /* A power calibration, so that the noise level's own error widens no interval. */
    settings.full_scale_dbm = 30 + rt_db(RT_KT_W_PER_HZ * 20e6) + settings.device_noise_figure_db;
    roomtail_estimate estimate = {.has_transmitter = true, .frequency_hz = frequency_hz};
    rt_activity_describe(&activity, 60, &estimate);
    rt_judge_link(&room, &settings, NULL, &estimate);
    rt_judge_rates(&room, &activity, &settings, &estimate);
    rt_give_verdict(&estimate, &settings, NULL);
    return estimate;
}

#define judge(...) judge_at(5.18e9, __VA_ARGS__)

/* All zeros if it is not offered. */
static roomtail_action action_of(const roomtail_estimate *estimate, const char *code)
{
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    for (int n = roomtail_estimate_actions(estimate, actions); n-- > 0;)
        if (strcmp(actions[n].code, code) == 0)
            return actions[n];
    return (roomtail_action){0};
}

static bool offers(const roomtail_estimate *estimate, const char *code)
{
    return action_of(estimate, code).code[0];
}

static void hear_beacon(roomtail_standard standard, int16_t width_mhz,
                        roomtail_network_features features)
{
    roomtail_frame beacon = {.has_transmitter = true, .features = features};
    beacon.network = (roomtail_network){
        standard, 2, standard == ROOMTAIL_STANDARD_AC ? 9 : 11, true, width_mhz, 20, 0};
    rt_activity_add(&activity, &beacon, 60);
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
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_BAD);
    assert_says(estimate.verdict.headline, "a 2x2 client gets");
    assert_says(estimate.verdict.headline, "of 156 Mb/s at the usual 800 ns guard.");
    assert_int_equal(estimate.guards[1].mcs_without_echoes, 8);
    assert_true(estimate.guards[1].mcs < 7); /* which 25 dB would carry on a cable */
    assert_int_equal(estimate.verdict.best_guard_ns, 1600);
    assert_int_equal(estimate.verdict.best_fft_size, 256);
    assert_false(offers(&estimate, "move_closer"));
}

static void where_noise_sets_the_limit_the_short_guard_is_free(UNUSED void **state)
{
    roomtail_estimate estimate = judge(18, 45, 70, 0.5);
    assert_int_equal(estimate.verdict.echoes_matter, ROOMTAIL_ANSWER_NO);
    assert_int_equal(estimate.verdict.more_power_helps, ROOMTAIL_ANSWER_YES);
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_FINE);
    assert_says(estimate.verdict.headline, "Echoes take none of the rate");
    assert_true(estimate.guards[0].link.goodput_mbps > estimate.guards[1].link.goodput_mbps);
    assert_true(offers(&estimate, "move_closer"));
}

static void a_loss_of_fade_margin_that_leaves_the_top_rate_is_fine(UNUSED void **state)
{
    roomtail_estimate estimate = judge(55, 30, 44, 0.5);
    assert_true(estimate.guards[1].l_delay_db > 10);
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_FINE);
    assert_int_equal(
        roomtail_estimate_actions(&estimate, (roomtail_action[ROOMTAIL_MAX_ACTIONS]){0}), 0);
}

static void the_whole_verdict_follows_the_guard_in_use(UNUSED void **state)
{
    hear_beacon(ROOMTAIL_STANDARD_AC, 20, (roomtail_network_features){0});
    roomtail_estimate estimate = judge(40, 22, 50, 0.5);
    assert_true(estimate.guards[1].l_delay_db < 1);
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_BAD);
    assert_int_equal(estimate.verdict.echoes_matter, ROOMTAIL_ANSWER_YES);
    assert_true(offers(&estimate, "longer_guard"));
}

static void hear_vht_data(int width_mhz)
{
    roomtail_frame data = {.has_transmitter = true,
                           .carries_data = true,
                           .format = ROOMTAIL_FORMAT_VHT,
                           .mcs = 4,
                           .guard_ns = 800,
                           .width_mhz = width_mhz,
                           .streams = 2};
    for (int n = 0; n < 20; n++)
        rt_activity_add(&activity, &data, 60);
}

static void a_link_that_802_11ax_would_cure_is_never_told_that_nothing_helps(UNUSED void **state)
{
    roomtail_estimate client = judge(40, 12.8, 25, 0.5);
    assert_says(action_of(&client, "newer_standard").text, "No beacon shows");
    hear_beacon(ROOMTAIL_STANDARD_AX, 20, (roomtail_network_features){0});
    hear_vht_data(20);
    roomtail_estimate old_clients = judge(40, 12.8, 25, 0.5);
    assert_says(action_of(&old_clients, "newer_standard").text, "the clients need it");
}

static void a_newer_standard_is_not_credited_with_a_wider_channel(UNUSED void **state)
{
    hear_beacon(ROOMTAIL_STANDARD_AC, 80, (roomtail_network_features){0});
    hear_vht_data(20);
    roomtail_estimate estimate = judge(50, 12.8, 25, 0.5);
    roomtail_action action = action_of(&estimate, "newer_standard");
    assert_near(action.goodput_after_mbps, 270.8, 3); /* the standard's top rate in 20 MHz */
    assert_says(action.text, "he-gi-5 1.6");
}

static void a_gain_after_a_change_of_guard_says_where_it_starts(UNUSED void **state)
{
    hear_beacon(ROOMTAIL_STANDARD_AC, 20, (roomtail_network_features){0});
    roomtail_estimate estimate = judge(28, 14, 45, 0.5);
    assert_null(strstr(action_of(&estimate, "longer_guard").text, "new guard's"));
    assert_says(action_of(&estimate, "move_closer").text, "in place of the new guard's");
    assert_says(estimate.verdict.text, "At 400 ns, more power would not help");
}

static void a_rate_reads_alike_before_and_after_it_is_rounded_for_a_message(UNUSED void **state)
{
    for (int tenths = 1; tenths < 2000; tenths++)
        for (int side = -1; side <= 1; side += 2)
            assert_string_equal(rt_name_mbps(tenths / 10.0 + 0.04 * side).text,
                                rt_name_mbps((float)(tenths / 10.0)).text);
}

/* Over every standard, level and room. */
static void
an_action_gains_a_tenth_or_ends_retries_and_a_bad_link_has_one_or_is_told(UNUSED void **state)
{
    int bad = 0, helpless = 0;
    for (int n = 0; n < 4 * 6 * 12; n++) {
        hear_beacon(ROOMTAIL_STANDARD_A + n % 4, n % 4 < 2 ? 20 : 80,
                    (roomtail_network_features){0});
        int sir_db = 3 * (n / 24) - 20, snr_db = 10 * (n / 4 % 6) + 10;
        roomtail_estimate estimate = judge(snr_db, sir_db + 15, sir_db + 22, 1);
        roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
        int count = roomtail_estimate_actions(&estimate, actions);
        for (const roomtail_action *each = actions; each < actions + count; each++) {
            double gain = each->goodput_after_mbps / each->goodput_before_mbps;
            assert_true(gain >= 1.1 || (gain >= 1 && strstr(each->text, "ends the retries")));
            assert_true(strlen(each->text) + 1 < sizeof each->text);
        }
        bool told = strstr(estimate.verdict.headline, "No setting helps");
        assert_int_equal(told, estimate.grade == ROOMTAIL_GRADE_BAD && count == 0);
        bad += estimate.grade == ROOMTAIL_GRADE_BAD;
        helpless += told;
    }
    assert_true(bad > 100 && helpless < bad / 10);
}

static void at_6_ghz_the_width_costs_only_where_the_air_says_so(UNUSED void **state)
{
    const double six_ghz = 6.135e9, snr_db = 4;
    hear_beacon(ROOMTAIL_STANDARD_AX, 160,
                (roomtail_network_features){.power_limit = ROOMTAIL_POWER_LIMIT_TOTAL});
    roomtail_estimate total = judge_at(six_ghz, snr_db, 30, 40, 1);
    assert_true(total.guards[0].ruled_out && total.guards[1].ruled_out);
    assert_int_equal(total.guards[total.judged_guard].fft_size, 256);
    assert_true(offers(&total, "narrower_channel"));

    const roomtail_network_features others[] = {
        {.power_limit = ROOMTAIL_POWER_LIMIT_DENSITY}, {.duplicate_beacons = true}, {0}};
    roomtail_goodput links[3];
    for (int n = 0; n < 3; n++) {
        hear_beacon(ROOMTAIL_STANDARD_AX, 160, others[n]);
        roomtail_estimate estimate = judge_at(six_ghz, snr_db, 30, 40, 1);
        links[n] = estimate.guards[2].link;
        assert_false(offers(&estimate, "narrower_channel"));
    }
    /* 160 MHz with the same total power would need 9 dB more for the same. */
    hear_beacon(ROOMTAIL_STANDARD_AX, 160, (roomtail_network_features){0});
    double expected_mbps = judge(snr_db + rt_db(8), 30, 40, 1).guards[2].link.goodput_mbps;
    for (int n = 0; n < 3; n++)
        assert_near(links[n].goodput_mbps, expected_mbps, 0.1);
    assert_true(links[2].goodput_ci_mbps[0] <= total.guards[2].link.goodput_mbps);
}

static void frames_that_decode_where_the_model_loses_them_all_raise_a_doubt(UNUSED void **state)
{
    roomtail_frame data = {.has_transmitter = true,
                           .carries_data = true,
                           .format = ROOMTAIL_FORMAT_HT,
                           .mcs = 7,
                           .guard_ns = 800,
                           .width_mhz = 20,
                           .streams = 1,
                           .fcs = ROOMTAIL_FCS_GOOD};
    for (int n = 0; n < 20; n++)
        rt_activity_add(&activity, &data, 60);
    assert_int_equal(judge(40, 15, 23, 1).doubt_count, 0);
    roomtail_estimate estimate = judge(40, 5, 12, 1);
    assert_int_equal(estimate.doubt_count, 1);
    assert_int_equal(estimate.doubts[0].kind, ROOMTAIL_DOUBT_FRAMES_DECODE);
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_UNSURE);

    data.fcs = ROOMTAIL_FCS_BAD;
    for (int n = 0; n < 60; n++)
        rt_activity_add(&activity, &data, 60);
    assert_int_equal(judge(40, 5, 12, 1).doubt_count, 0);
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
            const roomtail_goodput *link = &estimate.guards[1].link;
            assert_between(link->rate_lost, link->rate_lost_ci[0], link->rate_lost_ci[1]);
            assert_between(link->goodput_mbps, link->goodput_ci_mbps[0], link->goodput_ci_mbps[1]);
            assert_int_equal(estimate.grade == ROOMTAIL_GRADE_BAD, link->rate_lost_ci[0] >= 0.25);
            assert_int_equal(estimate.grade == ROOMTAIL_GRADE_FINE, link->rate_lost_ci[1] < 0.1);
            unsure += verdict->echoes_matter == ROOMTAIL_ANSWER_UNSURE;
        }
    }
    assert_true(unsure > 10);
}

static void a_link_too_weak_for_any_rate_gets_no_guard(UNUSED void **state)
{
    roomtail_estimate estimate = judge(-12, 20, 33, 1);
    assert_int_equal(estimate.verdict.best_guard_ns, 0);
    assert_int_equal(estimate.grade, ROOMTAIL_GRADE_UNSURE);
    assert_says(estimate.verdict.headline, "too weak");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(where_echoes_set_the_limit_power_does_not_help, forget_activity),
        cmocka_unit_test_setup(where_noise_sets_the_limit_the_short_guard_is_free, forget_activity),
        cmocka_unit_test_setup(a_loss_of_fade_margin_that_leaves_the_top_rate_is_fine,
                               forget_activity),
        cmocka_unit_test_setup(the_whole_verdict_follows_the_guard_in_use, forget_activity),
        cmocka_unit_test_setup(
            an_action_gains_a_tenth_or_ends_retries_and_a_bad_link_has_one_or_is_told,
            forget_activity),
        cmocka_unit_test_setup(at_6_ghz_the_width_costs_only_where_the_air_says_so,
                               forget_activity),
        cmocka_unit_test_setup(frames_that_decode_where_the_model_loses_them_all_raise_a_doubt,
                               forget_activity),
        cmocka_unit_test_setup(a_link_that_802_11ax_would_cure_is_never_told_that_nothing_helps,
                               forget_activity),
        cmocka_unit_test_setup(a_newer_standard_is_not_credited_with_a_wider_channel,
                               forget_activity),
        cmocka_unit_test_setup(a_gain_after_a_change_of_guard_says_where_it_starts,
                               forget_activity),
        cmocka_unit_test_setup(a_rate_reads_alike_before_and_after_it_is_rounded_for_a_message,
                               forget_activity),
        cmocka_unit_test_setup(no_answer_goes_beyond_the_interval, forget_activity),
        cmocka_unit_test_setup(a_link_too_weak_for_any_rate_gets_no_guard, forget_activity),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
