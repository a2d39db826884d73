/* Spoilt preambles stay out of the average and are counted, and warnings name what is wrong. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "support/scene.h"

static const roomtail_estimate *only_sender(const heard *all, const roomtail_sim_settings *scene)
{
    const roomtail_estimate *estimate = final_of(all, scene->transmitters[0].address);
    assert_non_null(estimate);
    return estimate;
}

static void expect_warning(roomtail_sim_settings scene, const char *code)
{
    heard all = listen_to(&scene, NULL);
    if (code ? !has_warning(&all.status, code) : all.status.warning_count > 0)
        fail_msg("wanted %s, and the first warning is '%s'", code ? code : "none",
                 all.status.warnings[0].code);
    heard_free(&all);
}

static void each_warning_has_its_cause_and_a_healthy_run_has_none(UNUSED void **state)
{
    const roomtail_sim_settings healthy = beacons(40, 30);
    roomtail_sim_settings scene = healthy;
    expect_warning(scene, NULL);
    scene.noise_dbfs = -32;
    expect_warning(scene, "clipping");
    scene.noise_dbfs = -80;
    expect_warning(scene, "gain_low");
    scene.noise_dbfs = -95;
    expect_warning(scene, "quantisation");
    scene.noise_dbfs = -72;
    scene.transmitters[0].snr_db = 54;
    expect_warning(scene, "too_strong");

    scene = healthy;
    scene.tone_db = 5;
    scene.tone_hz = 3.3e6;
    expect_warning(scene, "interference");
    scene = healthy;
    scene.transmitters[0].frames = 200;
    scene.gap_us[0] = scene.gap_us[1] = 1;
    air samples = air_of(&scene);
    heard all;
    roomtail_monitor *monitor = listen_start(&all, scene.rate_hz, NULL);
    const sent *truth = sent_in(&scene);
    roomtail_buffer busy = air_piece(&samples, truth->frames[1].sample, truth->frames[199].sample);
    roomtail_monitor_execute(monitor, &busy);
    listen_finish(monitor);
    assert_true(has_warning(&all.status, "no_idle_air"));
    heard_free(&all);
    free(samples.pairs);
}

/* Both are so in recordings whose pauses were cut short. */
static void a_frame_whose_preamble_is_missing_is_not_taken_for_the_noise(UNUSED void **state)
{
    const double gaps_us[] = {7, 40};
    for (int n = 0; n < 2; n++) {
        roomtail_sim_settings scene = cable(40, 45);
        scene.transmitters[0].radio.phase_noise_deg = 2; /* so a preamble shows no true noise */
        scene.gap_us[0] = scene.gap_us[1] = gaps_us[n];
        air samples = air_of(&scene);
        const roomtail_sim_frame *frames = sent_in(&scene)->frames;
        const size_t lost = 600, end = frames[0].sample + frames[0].span;
        /* Before every fourth frame comes the end of another. */
        for (int f = 4; f < 40 && n == 1; f += 4)
            memcpy(samples.pairs + 2 * (frames[f].sample - lost), samples.pairs + 2 * (end - lost),
                   2 * lost * sizeof(float));
        heard all;
        roomtail_monitor *monitor = listen_start(&all, scene.rate_hz, NULL);
        roomtail_buffer rest = air_piece(&samples, frames[0].sample + lost, samples.count);
        roomtail_monitor_execute(monitor, &rest);
        listen_finish(monitor);
        assert_between(all.frame_count, 35, 39);
        for (int f = 4; f < all.frame_count; f++)
            assert_near(all.frames[f].snr_db, 45, 1.5);
        assert_false(has_warning(&all.status, "no_idle_air"));
        heard_free(&all);
        free(samples.pairs);
    }
}

static void a_radios_droop_is_no_narrow_signal(UNUSED void **state)
{
    for (int seed = 0; seed < 20; seed++) {
        roomtail_sim_settings scene = cable(10, 45);
        scene.seed = seed;
        scene.listener.droop_db = 10; /* as an N210's at 20 MS/s */
        scene.gap_us[0] = scene.gap_us[1] = 16;
        heard all = listen_to(&scene, NULL);
        assert_int_equal(all.frame_count, 10);
        assert_int_equal(all.estimates[all.estimate_count - 1].doubt_count, 0);
        heard_free(&all);
    }
}

static void clipped_preambles_are_counted_and_make_no_echo(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(60, 50);
    scene.noise_dbfs = -50; /* the mean power is at full scale */
    heard all = listen_to(&scene, NULL);
    const roomtail_estimate *estimate = only_sender(&all, &scene);
    assert_int_equal(all.status.rejected[ROOMTAIL_REJECT_CLIPPED], 60);
    assert_int_equal(estimate->frames, 60);
    assert_near(estimate->looks, 0, 0);
    assert_int_equal(estimate->state, ROOMTAIL_STATE_FEW_LOOKS);
    assert_true(isnan(estimate->tau_r_ns) && isnan(estimate->guards[0].l_delay_db));
    heard_free(&all);
}

/* Adds another station's preamble, 12 dB down, to every `every`-th frame. */
static heard listen_with_intruder(const roomtail_sim_settings *scene, double ppm, int every,
                                  int first_delay, int delay_step)
{
    roomtail_sim_settings other = cable(1, scene->transmitters[0].snr_db - 12);
    other.seed = 2;
    other.noise_dbfs = scene->noise_dbfs;
    other.transmitters[0].radio.ppm = ppm;
    air samples = air_of(scene), intruder = air_of(&other);
    const float *preamble = intruder.pairs + 2 * sent_in(&other)->frames[0].sample;
    const sent *truth = sent_in(scene);
    for (int n = every - 1, delay = first_delay; n < truth->count; n += every, delay += delay_step)
        for (int k = 0; k < 2 * 400; k++)
            samples.pairs[2 * (truth->frames[n].sample + delay) + k] += preamble[k];
    heard all = listen_to_air(&samples, NULL, 4096);
    free(samples.pairs);
    free(intruder.pairs);
    return all;
}

static void collided_preambles_are_counted_and_make_no_echo(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(80, 45);
    heard all = listen_with_intruder(&scene, -5, 2, 100, 4);
    assert_int_equal(all.frame_count, 80);
    for (int n = 0; n < 80; n++)
        assert_int_equal(all.frames[n].flaw, n % 2 ? ROOMTAIL_FLAW_COLLIDED : ROOMTAIL_FLAW_NONE);
    assert_int_equal(all.status.rejected[ROOMTAIL_REJECT_COLLIDED], 40);
    assert_int_equal(only_sender(&all, &scene)->state, ROOMTAIL_STATE_BELOW_FLOOR);
    heard_free(&all);
}

/* On the same carrier and within the guard, a second preamble is an echo to the receiver. Only the
 * other looks show that it is none, and only while it is rare. */
static void a_few_preambles_that_start_together_make_no_echo(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(200, 45);
    scene.transmitters[0].room.tau_r_ns = 70;
    heard all = listen_with_intruder(&scene, scene.transmitters[0].radio.ppm, 40, 22, 2);
    const roomtail_estimate *estimate = only_sender(&all, &scene);
    assert_int_equal(estimate->echo_count, 0);
    assert_near(estimate->tau_r_ns, 70, 4);
    heard_free(&all);
}

static void a_trigger_based_frame_is_many_stations_and_so_a_collision(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(100, 25);
    scene.transmitters[0].traffic_count = 2;
    for (int n = 0; n < 2; n++)
        scene.transmitters[0].traffic[n] = (roomtail_sim_traffic){
            .kind = ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_HE, .trigger_based = n};
    heard all = listen_to(&scene, NULL);
    assert_int_equal(all.frame_count, 100);
    for (int n = 0; n < 100; n++) {
        assert_int_equal(all.frames[n].format, ROOMTAIL_FORMAT_HE);
        assert_int_equal(all.frames[n].flaw, n % 2 ? ROOMTAIL_FLAW_COLLIDED : ROOMTAIL_FLAW_NONE);
    }
    heard_free(&all);
}

/* Five samples go missing from every other preamble, each time at another place. */
static void preambles_across_a_gap_are_counted_and_make_no_echo(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(80, 45);
    air samples = air_of(&scene);
    const sent *truth = sent_in(&scene);
    heard all;
    roomtail_monitor *monitor = listen_start(&all, scene.rate_hz, NULL);
    size_t from = 0;
    for (int n = 1; n <= truth->count + 1; n += 2) {
        size_t cut = n < truth->count ? truth->frames[n].sample + 60 + 4 * n : samples.count;
        roomtail_buffer piece = air_piece(&samples, from, cut);
        piece.lost = from ? 5 : 0;
        roomtail_monitor_execute(monitor, &piece);
        from = cut + 5;
    }
    listen_finish(monitor);

    int clean = 0;
    for (int n = 0; n < all.frame_count; n++) {
        const roomtail_sim_frame *origin = origin_of(truth, &all.frames[n], scene.rate_hz);
        if (all.frames[n].flaw == ROOMTAIL_FLAW_NONE) {
            assert_true(origin && (origin - truth->frames) % 2 == 0);
            clean++;
        }
    }
    assert_int_equal(clean, 40);
    assert_between(all.status.rejected[ROOMTAIL_REJECT_GAP], 40, 80); /* once from each side */
    assert_int_equal(all.status.samples_lost, 40 * 5);
    assert_true(has_warning(&all.status, "samples_lost"));
    assert_int_equal(only_sender(&all, &scene)->state, ROOMTAIL_STATE_BELOW_FLOOR);
    heard_free(&all);
    free(samples.pairs);
}

static void a_host_that_is_behind_sheds_bodies_and_keeps_measuring(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(90, 40);
    roomtail_monitor_settings settings = thorough();
    air samples = air_of(&scene);
    const sent *truth = sent_in(&scene);
    const double backlog[] = {0.3, 0.7, 0.05};
    heard all;
    roomtail_monitor *monitor = listen_start(&all, scene.rate_hz, &settings);
    for (int third = 0; third < 3; third++) {
        roomtail_buffer piece =
            air_piece(&samples, third ? truth->frames[30 * third].sample : 0,
                      third < 2 ? truth->frames[30 * third + 30].sample : samples.count);
        roomtail_monitor_set_load(monitor, 1.5, backlog[third]);
        roomtail_monitor_execute(monitor, &piece);
    }
    listen_finish(monitor);
    assert_int_equal(all.status.frames_shed, 30);
    assert_int_equal(all.status.frames_good_fcs, 60);
    assert_true(has_warning(&all.status, "host_too_slow"));
    assert_int_equal(only_sender(&all, &scene)->frames, 90);
    heard_free(&all);
    free(samples.pairs);
}

static void impossible_settings_are_refused_by_name(UNUSED void **state)
{
    roomtail_monitor_settings settings;
    const struct {
        double *field, value;
        const char *named;
    } cases[] = {
        {&settings.receiver.rate_hz, 10e6, "sample rate"},
        {&settings.receiver.rate_hz, NAN, "sample rate"},
        {&settings.offsets_hz[0], 5e6, "offset"},
        {&settings.interval_s, 0, "interval"},
        {&settings.tracker.memory_s, NAN, "memory"},
        {&settings.tracker.noise_figure_db, -1, "noise figure"},
        {&settings.tracker.tx_chains, 2.5, "chains"},
        {&settings.tracker.tx_power_dbm, INFINITY, "transmit power"},
    };
    for (size_t n = 0; n < sizeof cases / sizeof *cases; n++) {
        roomtail_error error;
        roomtail_monitor_defaults(&settings);
        *cases[n].field = cases[n].value;
        assert_null(roomtail_monitor_create(&settings, NULL, NULL, &error));
        assert_non_null(strstr(error.message, cases[n].named));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_warning_has_its_cause_and_a_healthy_run_has_none),
        cmocka_unit_test(a_frame_whose_preamble_is_missing_is_not_taken_for_the_noise),
        cmocka_unit_test(a_radios_droop_is_no_narrow_signal),
        cmocka_unit_test(clipped_preambles_are_counted_and_make_no_echo),
        cmocka_unit_test(collided_preambles_are_counted_and_make_no_echo),
        cmocka_unit_test(a_few_preambles_that_start_together_make_no_echo),
        cmocka_unit_test(a_trigger_based_frame_is_many_stations_and_so_a_collision),
        cmocka_unit_test(preambles_across_a_gap_are_counted_and_make_no_echo),
        cmocka_unit_test(a_host_that_is_behind_sheds_bodies_and_keeps_measuring),
        cmocka_unit_test(impossible_settings_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
