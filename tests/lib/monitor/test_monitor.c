/* What gives a plausible wrong number on a real site, each from samples to the final estimate. The
 * truth is the simulated room's own profile, which the estimator never sees. */
#include "support/draws.h"

#include <string.h>

#include "support/scene.h"

static const roomtail_sim_radio CHEAP = {
    .ppm = -38, .backoff_db = 6, .phase_noise_deg = 2, .iq_image_db = -32, .filter_hz = 10e6};

static roomtail_estimate measure(const roomtail_sim_settings *scene)
{
    roomtail_monitor_settings settings = calibrated();
    return final_estimate(scene, &settings);
}

/* At the 400 and 800 ns guards. Under a quarter of the noise, only the loss is held. */
static roomtail_estimate expect_losses(const roomtail_sim_settings *scene, double within_db)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    roomtail_estimate estimate = measure(scene);
    usually_equal(estimate.state, ROOMTAIL_STATE_MEASURED);
    for (int g = 0; g < 2; g++) {
        double sir_db = roomtail_room_sir_db(&sender->room, roomtail_ofdm_preset(g));
        double excess_db = sender->snr_db - sir_db;
        usually_near(estimate.guards[g].l_delay_db, 10 * log10(1 + pow(10, excess_db / 10)),
                     within_db);
        if (excess_db > -6) {
            usually_near(estimate.guards[g].sir_db, sir_db, within_db);
            usually_near(estimate.guards[g].f_delay_db, excess_db + 15, within_db);
        }
    }
    return estimate;
}

static roomtail_estimate expect_room(const roomtail_sim_settings *scene, double within_db)
{
    roomtail_estimate estimate = expect_losses(scene, within_db);
    usually_near(estimate.tau_r_ns / scene->transmitters[0].room.tau_r_ns, 1, 0.05 * within_db);
    return estimate;
}

static roomtail_estimate expect_no_loss(const roomtail_sim_settings *scene)
{
    roomtail_estimate estimate = measure(scene);
    usually_equal(estimate.state, ROOMTAIL_STATE_BELOW_FLOOR);
    usually(isnan(estimate.tau_r_ns));
    usually_equal(estimate.echo_count, 0);
    usually(estimate.verdict.echoes_matter != ROOMTAIL_ANSWER_YES);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_guard *guard = &estimate.guards[g];
        usually_equal(guard->basis, ROOMTAIL_BASIS_BOUND);
        usually(isnan(guard->l_delay_db) && isnan(guard->sir_ci_db.high));
        usually_between(
            guard->sir_ci_db.low, 20,
            roomtail_room_sir_db(&scene->transmitters[0].room, roomtail_ofdm_preset(g)));
    }
    return estimate;
}

/* Left empty, it lays a floor at -28 dB under the tail. */
static void the_empty_dc_subcarrier_does_not_lengthen_the_tail(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 50);
    scene.transmitters[0].room.tau_r_ns = 75;
    roomtail_estimate estimate = expect_room(&scene, 1);
    usually_between(estimate.apdp.floor_db, -70, -45);
}

static void timing_is_found_without_a_line_of_sight(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 40);
    scene.transmitters[0].room.direct_db = -INFINITY;
    usually_equal(expect_room(&scene, 1).tx_chains, 1);
}

/* Noise before a strong path could pass for a first arrival, and the path for an echo. */
static void a_strong_direct_path_at_a_low_snr_is_the_first_arrival(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(240, 20);
    scene.transmitters[0].room = (roomtail_room){.tau_r_ns = 270, .direct_db = 8};
    scene.transmitters[0].chains = 2;
    scene.transmitters[0].chain_db[1] = -25;
    double sir_db = roomtail_room_sir_db(&scene.transmitters[0].room, roomtail_ofdm_preset(0));
    for (int draw = 0; draw < 3; draw++) {
        scene.seed = test_seed(draw);
        usually_near(measure(&scene).guards[0].sir_db, sir_db, 1);
    }
}

static void a_long_tail_that_fills_the_window_is_measured(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 35);
    scene.transmitters[0].room.tau_r_ns = 300;
    expect_room(&scene, 1);
}

static void a_weak_signal_is_extrapolated_and_says_so(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(800, 15);
    usually_equal(expect_room(&scene, 1.5).guards[1].basis, ROOMTAIL_BASIS_EXTRAPOLATED);
}

static void a_changing_slope_gives_each_guard_its_own_decay(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 50);
    scene.transmitters[0].room =
        (roomtail_room){.tau_r_ns = 150, .direct_db = 15, .early_ns = 60, .early_db = 20};
    roomtail_estimate estimate = expect_losses(&scene, 1);
    usually_between(estimate.guards[0].tau_r_ns, 75, 120);
    usually_between(estimate.guards[1].tau_r_ns, 125, 165);
}

static void a_far_wall_is_listed_and_counted(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 45);
    scene.transmitters[0].room =
        (roomtail_room){.tau_r_ns = 70, .echo_count = 1, .echoes = {{1200, -17}}};
    roomtail_estimate estimate = expect_losses(&scene, 1);
    usually_equal(estimate.echo_count, 1);
    usually_near(estimate.echoes[0].delay_ns, 1200, 15);
    usually_near(estimate.echoes[0].extra_path_m, 360, 5);
    usually_near(estimate.echoes[0].power_db, -20, 1); /* of the direct path and the tail */
    usually(strstr(estimate.verdict.text, " m further"));
}

static void echoes_far_over_the_tail_do_not_become_its_slope(UNUSED void **state)
{
    for (int n = 0; n < 4; n++) {
        roomtail_sim_settings scene = beacons(300, 48);
        scene.transmitters[0].room = (roomtail_room){.tau_r_ns = 75,
                                                     .direct_db = 6,
                                                     .echo_count = 1 + n % 2,
                                                     .echoes = {{1025, -9}, {1625, -14}}};
        scene.transmitters[0].chains = 1 + n / 2;
        usually_equal(expect_room(&scene, 1).echo_count, 1 + n % 2);
    }
}

static void cyclic_shifts_are_counted_and_are_no_echoes(UNUSED void **state)
{
    const struct {
        int chains;
        double second_db;
    } cases[] = {{2, 0}, {2, -5}, {2, 4}, {2, -15}, {2, 14}, {3, 0}, {4, 0}, {4, -3}, {6, 0}};
    for (size_t n = 0; n < sizeof cases / sizeof *cases; n++) {
        roomtail_sim_settings scene = beacons(500, 45);
        scene.transmitters[0].room.tau_r_ns = 110;
        scene.transmitters[0].chains = cases[n].chains;
        scene.transmitters[0].chain_db[1] = cases[n].second_db;
        usually_equal(expect_room(&scene, 1).tx_chains, cases[n].chains);
    }
}

/* Both give the profile the shape of three or four chains, and 4 dB of false SIR if taken for them.
 */
static void reflections_and_a_gradual_onset_are_no_chains(UNUSED void **state)
{
    const roomtail_room rooms[] = {
        {.tau_r_ns = 90, .direct_db = -3, .echo_count = 2, .echoes = {{100, -1}, {200, -3}}},
        {.tau_r_ns = 110, .direct_db = -INFINITY, .rise_ns = 55},
    };
    for (int n = 0; n < 2; n++) {
        roomtail_sim_settings scene = beacons(400, 45);
        scene.transmitters[0].room = rooms[n];
        usually_equal(expect_room(&scene, 1).tx_chains, 1);
    }
}

static void a_given_number_of_chains_is_used(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(30, 45);
    roomtail_monitor_settings settings = thorough();
    for (int chains = 1; chains <= 8; chains++) {
        settings.tracker.tx_chains = chains;
        heard all = listen_to(&scene, &settings);
        usually_equal(final_of(&all, scene.transmitters[0].address)->tx_chains, chains);
        heard_free(&all);
    }
}

/* Too faint to count, it still breaks the silence before the first arrival. */
static void a_faint_early_copy_does_not_drag_the_timing(UNUSED void **state)
{
    for (int level_db = -22; level_db >= -36; level_db -= 7) {
        roomtail_sim_settings scene = beacons(400, 50);
        scene.transmitters[0].room.direct_db = -INFINITY;
        scene.transmitters[0].chains = 2;
        scene.transmitters[0].chain_db[1] = level_db;
        expect_room(&scene, 0.7);
    }
}

static void two_chains_on_a_cable_are_no_room(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(200, 45);
    scene.transmitters[0].chains = 2;
    usually_equal(expect_no_loss(&scene).tx_chains, 2);
}

/* Neither a cable nor the paper's room B can be told from the radios' own filters. */
static void a_tail_as_short_as_the_radios_own_gives_a_bound(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(200, 50);
    expect_no_loss(&scene);
    roomtail_room_preset(&scene.transmitters[0].room, "b");
    expect_no_loss(&scene);
}

static void distortion_is_no_echo_with_or_without_decoded_data(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(200, 50);
    scene.transmitters[0].radio = CHEAP;
    expect_no_loss(&scene);
    scene.transmitters[0].traffic[0] = ht_data(0, false, 0); /* only its preamble is used */
    expect_no_loss(&scene);
}

static void a_cheap_radio_with_dc_still_measures_the_room(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(400, 45);
    scene.transmitters[0].radio = CHEAP;
    scene.dc_db = 30;
    expect_room(&scene, 1.5);
}

static void standing_still_is_one_look(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(300, 45);
    scene.transmitters[0].frames_per_position = 300;
    roomtail_estimate estimate = measure(&scene);
    usually_equal(estimate.frames, 300);
    usually_between(estimate.looks, 1, 2);
    usually_equal(estimate.state, ROOMTAIL_STATE_FEW_LOOKS);
    usually(strstr(estimate.verdict.headline, "Move the antenna: 1 of 30"));
    usually_equal(estimate.verdict.best_guard_ns, 0);
}

static void a_burst_from_one_spot_weighs_as_one_look(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(600, 45);
    scene.transmitters[0].frames_per_position = 10;
    usually_near(measure(&scene).looks, 60, 6);
}

/* Powers of looks that are correlated by r from one to the next vary as (1 - r^2) / (1 + r^2) as
 * many independent ones. */
static void a_slow_walk_counts_for_its_independent_looks(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(600, 45);
    scene.transmitters[0].position_correlation = 0.9;
    usually_near(measure(&scene).looks / (600 * 0.19 / 1.81), 1, 0.35);
}

static void two_senders_keep_their_own_rooms(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(300, 45);
    scene.transmitter_count = 2;
    scene.transmitters[1].room.tau_r_ns = 220;
    scene.transmitters[1].snr_db = 35;
    heard all = listen_to(&scene, NULL);
    for (const roomtail_sim_transmitter *tx = scene.transmitters; tx < scene.transmitters + 2;
         tx++) {
        usually_near(final_of(&all, tx->address)->tau_r_ns / tx->room.tau_r_ns, 1, 0.05);
        usually_near(final_of(&all, tx->address)->snr_db, tx->snr_db, 0.5);
    }
    heard_free(&all);
}

static void one_look_through_a_cable_has_the_floor_of_its_noise(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(1, 45);
    scene.transmitters[0].radio = (roomtail_sim_radio){0};
    heard all = listen_to(&scene, NULL);
    const roomtail_estimate *estimate = final_of(&all, scene.transmitters[0].address);
    assert_non_null(estimate);
    /* Two symbols gain 3 dB, and 52 subcarriers behind a Hann window 15.5. */
    usually_between(estimate->apdp.floor_db, -INFINITY, -45 - 18.5 + 2);
    heard_free(&all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        test_of_draws(one_look_through_a_cable_has_the_floor_of_its_noise),
        test_of_draws(the_empty_dc_subcarrier_does_not_lengthen_the_tail),
        test_of_draws(timing_is_found_without_a_line_of_sight),
        test_of_draws(a_strong_direct_path_at_a_low_snr_is_the_first_arrival),
        test_of_draws(a_long_tail_that_fills_the_window_is_measured),
        test_of_draws(a_weak_signal_is_extrapolated_and_says_so),
        test_of_draws(a_changing_slope_gives_each_guard_its_own_decay),
        test_of_draws(a_far_wall_is_listed_and_counted),
        test_of_draws(echoes_far_over_the_tail_do_not_become_its_slope),
        test_of_draws(cyclic_shifts_are_counted_and_are_no_echoes),
        test_of_draws(reflections_and_a_gradual_onset_are_no_chains),
        test_of_draws(a_given_number_of_chains_is_used),
        test_of_draws(a_faint_early_copy_does_not_drag_the_timing),
        test_of_draws(two_chains_on_a_cable_are_no_room),
        test_of_draws(a_tail_as_short_as_the_radios_own_gives_a_bound),
        test_of_draws(distortion_is_no_echo_with_or_without_decoded_data),
        test_of_draws(a_cheap_radio_with_dc_still_measures_the_room),
        test_of_draws(standing_still_is_one_look),
        test_of_draws(a_burst_from_one_spot_weighs_as_one_look),
        test_of_draws(a_slow_walk_counts_for_its_independent_looks),
        test_of_draws(two_senders_keep_their_own_rooms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
