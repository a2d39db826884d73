/* A whole visit for each trouble of an ordinary site, from samples to the final estimate. The truth
 * is that of the simulated rays, which the estimator never sees. */
#include "support/draws.h"

#include <string.h>

#include "support/scene.h"

/* This far outside its interval, a figure misleads. */
static const double MARGIN_DB = 0.5, MARGIN_SHARE = 0.03;

static roomtail_estimate measure(const roomtail_sim_settings *scene)
{
    roomtail_monitor_settings settings = calibrated();
    settings.interval_s = 1000; /* only the final fit is wanted */
    return final_estimate(scene, &settings);
}

static void expect_within(double truth, roomtail_interval interval, double margin)
{
    usually_between(truth, isnan(interval.low) ? -INFINITY : interval.low - margin,
                    isnan(interval.high) ? INFINITY : interval.high + margin);
}

/* Whatever it says is true. */
static roomtail_estimate expect_honest(const roomtail_sim_settings *scene)
{
    roomtail_sim_truth truth = truth_of(scene);
    roomtail_estimate estimate = measure(scene);
    if (!isnan(truth.tau_r_ns))
        expect_within(truth.tau_r_ns, estimate.tau_r_ci_ns, MARGIN_SHARE * truth.tau_r_ns);
    for (int g = 0; g < 2; g++) {
        const roomtail_guard *guard = &estimate.guards[g];
        usually(!isnan(guard->sir_ci_db.low));
        if (isfinite(truth.sir_db[g]))
            expect_within(truth.sir_db[g], guard->sir_ci_db, MARGIN_DB);
        expect_within(10 * log10(1 + pow(10, (truth.snr_db - truth.sir_db[g]) / 10)),
                      guard->l_delay_ci_db, MARGIN_DB);
    }
    return estimate;
}

/* And it is sure enough to be of use, with no echo that is not there. */
static roomtail_estimate expect_right(const roomtail_sim_settings *scene)
{
    roomtail_estimate estimate = expect_honest(scene);
    const roomtail_guard *guard = &estimate.guards[0];
    usually_equal(estimate.state, ROOMTAIL_STATE_MEASURED);
    usually_near(estimate.tau_r_ns / scene->transmitters[0].room.tau_r_ns, 1, 0.08);
    usually_near(guard->sir_db, truth_of(scene).sir_db[0], 1.5);
    usually_between(guard->l_delay_ci_db.high - guard->l_delay_ci_db.low, 0, 4);
    usually_equal(estimate.echo_count, 0);
    return estimate;
}

static const roomtail_doubt *doubt_of(const roomtail_estimate *estimate, roomtail_doubt_kind kind)
{
    for (int n = 0; n < estimate->doubt_count; n++)
        if (estimate->doubts[n].kind == kind)
            return &estimate->doubts[n];
    static const roomtail_doubt none = {.values = {NAN, NAN}};
    note_draw(0, 1, 1, "the number of such doubts", __LINE__);
    return &none;
}

static void chains_in_sight_are_counted_and_raise_no_doubt(UNUSED void **state)
{
    for (int chains = 1; chains <= 4; chains++) {
        roomtail_sim_settings scene = visit(150, chains, 46);
        scene.transmitters[0].room.direct_db = 6;
        scene.transmitters[0].chain_db[chains - 1] = -3;
        roomtail_estimate estimate = expect_right(&scene);
        usually_equal(estimate.tx_chains, chains);
        usually_equal(estimate.doubt_count, 0);
    }
}

/* Shifts 25 ns apart cannot be resolved, so their number may stay open. */
static void five_to_eight_chains_leave_the_room_as_it_is(UNUSED void **state)
{
    for (int chains = 5; chains <= 8; chains++) {
        roomtail_sim_settings scene = visit(120, chains, 46);
        usually_near(expect_honest(&scene).tau_r_ns / truth_of(&scene).tau_r_ns, 1, 0.08);
    }
}

static void a_spur_is_named_and_is_neither_noise_nor_an_echo(UNUSED void **state)
{
    static const double spurs_hz[] = {2.9e6, -3.75e6}; /* between subcarriers, and on one */
    for (int n = 0; n < 2; n++) {
        roomtail_sim_settings scene = visit(150, 2, 42);
        scene.tone_hz = spurs_hz[n];
        scene.tone_db = 14;
        roomtail_estimate estimate = expect_right(&scene);
        usually_near(estimate.snr_db, 42, 1);
        usually_near(doubt_of(&estimate, ROOMTAIL_DOUBT_NARROW_INTERFERER)->values[0], spurs_hz[n],
                     0.16e6);
    }
}

/* The spur has a tenth of the frames' power, and so five times that of a subcarrier. */
static void a_strong_spur_costs_few_frames_and_hides_no_look(UNUSED void **state)
{
    static const double spurs_hz[] = {0.7e6, 2.25e6,
                                      -3e6}; /* on a subcarrier, a pilot, and neither */
    for (int n = 0; n < 3; n++) {
        roomtail_sim_settings scene = visit(100, 1, 26);
        scene.tone_hz = spurs_hz[n];
        scene.tone_db = 15;
        roomtail_estimate estimate = expect_honest(&scene);
        usually_between(estimate.frames, 90, 100);
        usually_between(estimate.looks, 60, 100);
    }
}

static void a_narrow_band_of_noise_does_not_raise_the_floor(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 2, 42);
    scene.listener = (roomtail_sim_listener){
        .interferer_hz = 4e6, .interferer_width_hz = 1e6, .interferer_db = 10};
    roomtail_estimate estimate = expect_right(&scene);
    usually_near(estimate.snr_db, 42, 1);
    usually_near(doubt_of(&estimate, ROOMTAIL_DOUBT_NARROW_INTERFERER)->values[0], 4e6, 0.5e6);
}

static void a_dc_blocker_is_named_and_is_not_the_room(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 2, 46);
    scene.listener.dc_blocker_hz = 60e3;
    roomtail_estimate estimate = expect_right(&scene);
    usually_near(doubt_of(&estimate, ROOMTAIL_DOUBT_RADIO_RESPONSE)->values[0], 0, 0.7e6);
}

static void droop_and_ripple_are_not_the_room(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 2, 46);
    scene.listener = (roomtail_sim_listener){.droop_db = 2, .ripple_db = 0.25, .ripple_ns = 550};
    expect_right(&scene);
}

/* An N210 at 20 MS/s droops by 11 dB. The filter rings before the direct path. */
static void a_steep_droop_is_no_earlier_arrival(UNUSED void **state)
{
    for (int droop_db = 3; droop_db <= 8; droop_db++) {
        roomtail_sim_settings scene = visit(200, 1, 40);
        scene.transmitters[0].room.tau_r_ns = 90;
        scene.listener =
            (roomtail_sim_listener){.droop_db = droop_db, .ripple_db = 0.1, .ripple_ns = 150};
        scene.tone_hz = 6.5e6;
        scene.tone_db = 5;
        roomtail_estimate estimate = expect_right(&scene);
        usually_between(estimate.k_factor_db, -8, 8); /* the direct path is seen as one */
    }
}

static void an_unannounced_gain_is_named_and_changes_no_loss(UNUSED void **state)
{
    for (int step_db = -10; step_db <= 10; step_db += 20) {
        roomtail_sim_settings scene = visit(150, 2, 46);
        scene.listener = (roomtail_sim_listener){.gain_step_db = step_db, .gain_step_s = 9};
        roomtail_estimate estimate = expect_right(&scene);
        usually_near(doubt_of(&estimate, ROOMTAIL_DOUBT_GAIN_CHANGED)->values[0], 10, 1);
    }
}

/* A duplicated legacy frame does not say that it is wide. */
static void wide_frames_do_not_lower_the_level(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(100, 2, 46);
    roomtail_sim_traffic wide = legacy_data(24, 100);
    wide.width_mhz = 80;
    add_traffic(&scene, wide);
    add_traffic(&scene, wide);
    usually_near(expect_right(&scene).snr_db, 46, 1);
}

static void steered_frames_are_left_out_and_that_is_said(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(100, 4, 46);
    roomtail_sim_traffic steered = legacy_data(12, 100);
    steered.steered = true;
    add_traffic(&scene, steered);
    add_traffic(&scene, steered);
    roomtail_estimate estimate = expect_right(&scene);
    usually_between(doubt_of(&estimate, ROOMTAIL_DOUBT_OTHER_FRAMES)->values[1], -30, -3);
}

static void a_distant_sender_and_a_body_in_the_way_are_borne(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 3, 42);
    scene.overlaid_share = 0.2;
    scene.overlay_db = 18;
    scene.transmitters[0].walk.shade_db = 12;
    scene.transmitters[0].walk.shade_from_s = 5;
    scene.transmitters[0].walk.shade_until_s = 10;
    expect_right(&scene);
}

static void tails_that_are_not_exponential_stay_within_their_intervals(UNUSED void **state)
{
    static const struct {
        roomtail_room room;
        double snr_db;
    } sites[] = {
        {{.tau_r_ns = 130, .rise_ns = 40, .direct_db = -6}, 45},
        {{.tau_r_ns = 70, .power_law = 4}, 45},
        {{.tau_r_ns = 150, .early_ns = 35, .early_db = 10}, 22},
        {{.tau_r_ns = 150, .end_ns = 700}, 45},
        {{.tau_r_ns = 150, .sparse_ns = 60}, 45},
        {{.tau_r_ns = 60, .echo_count = 1, .echoes = {{840, -15}}}, 45},
    };
    for (size_t n = 0; n < sizeof sites / sizeof *sites; n++) {
        roomtail_sim_settings scene = visit(150, 2, sites[n].snr_db);
        scene.transmitters[0].room = sites[n].room;
        usually_equal(expect_honest(&scene).state, ROOMTAIL_STATE_MEASURED);
    }
}

static void a_steep_tail_that_ends_within_the_guard_sets_the_sir_no_limit(UNUSED void **state)
{
    for (int draw = 0; draw < 3; draw++) {
        roomtail_sim_settings scene = visit(150, 4, 45);
        scene.seed = test_seed(draw);
        scene.transmitters[0].room = (roomtail_room){.tau_r_ns = 75, .end_ns = 400};
        usually(isinf(truth_of(&scene).sir_db[0]));
        usually(isnan(expect_honest(&scene).guards[0].sir_ci_db.high));
    }
}

/* With no margin: a plain exponential under the floor misses by a few tenths of a decibel. */
static void a_power_laws_interval_allows_for_what_lies_under_the_floor(UNUSED void **state)
{
    int held = 0;
    for (int draw = 0; draw < 6; draw++) {
        roomtail_sim_settings scene = visit(200, 1, 40);
        scene.seed = test_seed(draw);
        scene.transmitters[0].room = (roomtail_room){.tau_r_ns = 60, .power_law = 5.5};
        held += expect_honest(&scene).guards[1].sir_ci_db.low < truth_of(&scene).sir_db[1];
    }
    usually_between(held, 5, 6);
}

/* One slope from what shows would read 3 to 4 dB high. A draw scatters by 1 dB. */
static void a_real_rooms_bend_is_followed_under_the_floor(UNUSED void **state)
{
    const int draws = 4;
    double mean_error_db = 0;
    roomtail_sim_settings scene = visit(120, 1, 18);
    roomtail_room_preset(&scene.transmitters[0].room, "lab");
    for (int draw = 0; draw < draws; draw++) {
        scene.seed = test_seed(draw);
        roomtail_estimate estimate = expect_honest(&scene);
        usually_equal(estimate.guards[1].basis, ROOMTAIL_BASIS_EXTRAPOLATED);
        mean_error_db += (estimate.guards[1].sir_db - truth_of(&scene).sir_db[1]) / draws;
    }
    usually_near(mean_error_db, 0, 1.5);
}

static void an_sir_that_is_all_extrapolation_has_no_upper_end(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 1, 22);
    scene.transmitters[0].room.tau_r_ns = 70; /* it sinks under the floor at about 700 ns */
    roomtail_estimate estimate = expect_honest(&scene);
    const roomtail_guard *near = &estimate.guards[0], *far = &estimate.guards[1];
    usually_between(near->sir_ci_db.high - near->sir_ci_db.low, 0, 4);
    usually_equal(far->basis, ROOMTAIL_BASIS_EXTRAPOLATED);
    usually(isnan(far->sir_ci_db.high) && isnan(far->f_delay_ci_db.low));
    usually_between(far->sir_db - far->sir_ci_db.low, 2, 20);
    usually_near(far->l_delay_ci_db.low, 0, 0);
}

/* Their phases move the power of four copies by about 0.9 dB, whatever the number of looks. */
static void a_far_wall_s_copies_count_by_their_powers(UNUSED void **state)
{
    const int draws = 6;
    double mean_error_db = 0;
    int held = 0;
    roomtail_sim_settings scene = visit(100, 4, 46);
    scene.transmitters[0].room =
        (roomtail_room){.tau_r_ns = 80, .echo_count = 1, .echoes = {{1300, -15}}};
    for (int draw = 0; draw < draws; draw++) {
        scene.seed = test_seed(draw);
        roomtail_estimate estimate = measure(&scene);
        const roomtail_guard *guard = &estimate.guards[1];
        double truth_db = truth_of(&scene).sir_db[1];
        mean_error_db += (guard->sir_db - truth_db) / draws;
        held += guard->sir_ci_db.low < truth_db && truth_db < guard->sir_ci_db.high;
        usually_near(estimate.echoes[0].delay_ns, 1300, 100);
    }
    usually_near(mean_error_db, 0, 1);
    usually_between(held, draws - 1, draws);
}

/* It may pass for a bend in the tail, or for the image of an echo a period later. */
static void a_strong_echo_at_the_end_of_a_short_tail_is_where_it_is(UNUSED void **state)
{
    for (int chains = 1; chains <= 4; chains++) {
        roomtail_sim_settings scene = visit(100, chains, 40);
        scene.transmitters[0].room =
            (roomtail_room){.tau_r_ns = 70, .echo_count = 1, .echoes = {{590, -12}}};
        roomtail_estimate estimate = expect_honest(&scene);
        usually_equal(estimate.doubt_count, 0);
        usually_near(estimate.echoes[0].delay_ns, 590, 60);
    }
}

static void expect_beyond_reach(const roomtail_estimate *estimate)
{
    usually(estimate->doubt_count > 0);
    usually(strcmp(roomtail_doubt_describe(&estimate->doubts[0]).code, "beyond_reach") == 0);
    usually(!strstr(estimate->verdict.text, "Keep moving"));
}

static void an_echo_that_wraps_round_is_placed_by_the_data_symbols(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 1, 46);
    scene.transmitters[0].room =
        (roomtail_room){.tau_r_ns = 80, .echo_count = 1, .echoes = {{5100, -15}}};
    roomtail_estimate estimate = expect_honest(&scene);
    expect_beyond_reach(&estimate);
    usually_near(estimate.echoes[0].delay_ns, 5100, 100);
}

static void a_tail_that_outlasts_the_preamble_gets_a_bound(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 1, 45);
    scene.transmitters[0].room = (roomtail_room){.tau_r_ns = 950, .direct_db = -10};
    roomtail_estimate estimate = expect_honest(&scene);
    expect_beyond_reach(&estimate);
    usually(isnan(estimate.tau_r_ns) && isnan(estimate.tau_r_ci_ns.high));
    usually_between(estimate.tau_r_ci_ns.low, 950 / 3.0, 950);
}

static void a_walk_into_another_room_is_doubted_and_both_are_allowed_for(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 2, 46), later;
    roomtail_sim_transmitter *sender = &scene.transmitters[0];
    sender->later_room = sender->room;
    sender->later_room.tau_r_ns = 190;
    later = scene;
    later.transmitters[0].room = sender->later_room;
    sender->change_s = 7.7;
    roomtail_estimate estimate = measure(&scene);
    doubt_of(&estimate, ROOMTAIL_DOUBT_WALK_HALVES);
    expect_within(truth_of(&scene).sir_db[0], estimate.guards[0].sir_ci_db, MARGIN_DB);
    expect_within(truth_of(&later).sir_db[0], estimate.guards[0].sir_ci_db, MARGIN_DB);
}

/* All but the first few start from the fit before. */
static void running_estimates_end_where_the_final_one_does(UNUSED void **state)
{
    roomtail_sim_settings scene = visit(150, 4, 46);
    roomtail_monitor_settings settings = calibrated();
    heard all = listen_to(&scene, &settings);
    const roomtail_estimate *final = &all.estimates[all.estimate_count - 1], *last = final - 1;
    usually(final->final && !last->final);
    usually_near(last->tau_r_ns / final->tau_r_ns, 1, 0.02);
    usually_near(last->guards[0].sir_db, final->guards[0].sir_db, 0.4);
    assert_near(final->guards[0].sir_db, measure(&scene).guards[0].sir_db, 1e-9);
    heard_free(&all);
}

/* With this seed, the response that is fitted to the first 72 looks has a large chance error. */
static void a_response_from_few_looks_is_not_named_once_there_are_more(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(500, 50);
    roomtail_monitor_settings settings = calibrated();
    scene.seed = 1;
    scene.noise_dbfs = -70;
    scene.gap_us[1] = 40;
    scene.transmitters[0].room.tau_r_ns = 130;
    scene.transmitters[0].frames_per_position = 2;
    settings.interval_s = 0.005;
    heard all = listen_to(&scene, &settings);
    assert_between(all.estimate_count, 10, 20);
    for (int n = 0; n < all.estimate_count; n++)
        assert_int_equal(all.estimates[n].doubt_count, 0);
    heard_free(&all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        test_of_draws(chains_in_sight_are_counted_and_raise_no_doubt),
        test_of_draws(five_to_eight_chains_leave_the_room_as_it_is),
        test_of_draws(a_spur_is_named_and_is_neither_noise_nor_an_echo),
        test_of_draws(a_strong_spur_costs_few_frames_and_hides_no_look),
        test_of_draws(a_narrow_band_of_noise_does_not_raise_the_floor),
        test_of_draws(a_dc_blocker_is_named_and_is_not_the_room),
        test_of_draws(droop_and_ripple_are_not_the_room),
        test_of_draws(a_steep_droop_is_no_earlier_arrival),
        test_of_draws(an_unannounced_gain_is_named_and_changes_no_loss),
        test_of_draws(wide_frames_do_not_lower_the_level),
        test_of_draws(steered_frames_are_left_out_and_that_is_said),
        test_of_draws(a_distant_sender_and_a_body_in_the_way_are_borne),
        test_of_draws(tails_that_are_not_exponential_stay_within_their_intervals),
        test_of_draws(a_steep_tail_that_ends_within_the_guard_sets_the_sir_no_limit),
        test_of_draws(a_power_laws_interval_allows_for_what_lies_under_the_floor),
        test_of_draws(a_real_rooms_bend_is_followed_under_the_floor),
        test_of_draws(an_sir_that_is_all_extrapolation_has_no_upper_end),
        test_of_draws(a_far_wall_s_copies_count_by_their_powers),
        test_of_draws(a_strong_echo_at_the_end_of_a_short_tail_is_where_it_is),
        test_of_draws(an_echo_that_wraps_round_is_placed_by_the_data_symbols),
        test_of_draws(a_tail_that_outlasts_the_preamble_gets_a_bound),
        test_of_draws(a_walk_into_another_room_is_doubted_and_both_are_allowed_for),
        test_of_draws(running_estimates_end_where_the_final_one_does),
        cmocka_unit_test(a_response_from_few_looks_is_not_named_once_there_are_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
