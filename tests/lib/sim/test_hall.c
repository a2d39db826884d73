/* The simulator's halls, tails, wide and steered frames and listening radio, against physics. */
#include <stdlib.h>
#include <string.h>

#include "sim/scenery.h"
#include "support/draws.h"
#include "support/scene.h"
#include "support/unit.h"

#define WAVELENGTH_M (RT_LIGHT_M_PER_NS / 5.18)

static rt_sim_scenery *enter(const roomtail_sim_settings *scene)
{
    assert_true(rt_sim_check(scene, NULL));
    return rt_sim_scenery_create(scene, &scene->transmitters[0], 0, NULL);
}

static void go_to_beacon(rt_sim_scenery *scenery, int number)
{
    rt_sim_scenery_move(scenery,
                        &(rt_sim_event){.number = number, .start = number * 20e6 * 0.1024});
}

/* Adds a chain's response at 0, 6, 12 and 18 MHz. */
static void respond(rt_sim_scenery *scenery, int chain, double complex sums[4])
{
    size_t count = 0;
    const roomtail_path *paths = rt_sim_scenery_paths(scenery, chain, &count);
    for (size_t n = 0; n < count; n++) {
        double complex term = rt_path_gain(&paths[n]), turn = rt_turn(-6e-3 * paths[n].delay_ns);
        for (int k = 0; k < 4; k++, term *= turn)
            sums[k] += term;
    }
}

/* Of a chain's response with the first chain's, some steps earlier, over a walk. */
static double complex coherence(const roomtail_sim_settings *scene, int chain, int steps)
{
    rt_sim_scenery *scenery = enter(scene);
    double complex sum = 0;
    double power = 0;
    for (int n = 0; n < 400; n++) {
        double complex first[4] = {0}, later[4] = {0};
        go_to_beacon(scenery, 20 * n);
        respond(scenery, 0, first);
        go_to_beacon(scenery, 20 * n + steps);
        respond(scenery, chain, later);
        for (int k = 0; k < 4; k++) {
            power += rt_power(first[k]);
            sum += later[k] * conj(first[k]);
        }
    }
    rt_sim_scenery_destroy(scenery);
    assert_near(power / 1600, 1, 0.1);
    return sum / power;
}

static void a_tail_fades_with_distance_as_a_diffuse_field_does(void **state UNUSED)
{
    roomtail_sim_settings scene = visit(1, 2, 40);
    roomtail_sim_transmitter *sender = &scene.transmitters[0];
    sender->room = (roomtail_room){.tau_r_ns = 131, .direct_db = -INFINITY};
    sender->walk.step_m = WAVELENGTH_M / 4;
    assert_near(creal(coherence(&scene, 0, 1)), 2 / M_PI, 0.06); /* sin(k d) / (k d) */
    assert_near(creal(coherence(&scene, 0, 3)), -2 / (3 * M_PI), 0.08);
    assert_near(cabs(coherence(&scene, 1, 0)), 0, 0.08);
    sender->walk.spacing = 0.25;
    assert_near(cabs(coherence(&scene, 1, 0)), 2 / M_PI, 0.06);
}

static void chains_keep_their_direct_paths_phases_unless_the_walk_is_near(void **state UNUSED)
{
    roomtail_sim_settings scene = visit(1, 8, 40);
    roomtail_sim_transmitter *sender = &scene.transmitters[0];
    sender->room = (roomtail_room){.tau_r_ns = 131, .direct_db = 3};
    assert_near(cabs(coherence(&scene, 7, 0)), 2.0 / 3, 0.06);
    sender->walk.distance_m = 2;
    assert_between(cabs(coherence(&scene, 7, 0)), 0, 0.4);
    sender->walk = (roomtail_sim_walk){0};
    assert_near(cabs(coherence(&scene, 7, 0)), 0, 0.12);
}

/* The mean over a walk of the power that arrives between two delays, and of the whole noise. */
static double power_between(const roomtail_sim_settings *scene, double from_ns, double until_ns,
                            double *noise)
{
    int frames = scene->transmitters[0].frames;
    rt_sim_scenery *scenery = enter(scene);
    double power = 0, means[RT_ROOM_MAX_PATHS] = {0};
    for (int n = 0; n < frames; n++) {
        size_t count = 0;
        go_to_beacon(scenery, n);
        const roomtail_path *paths = rt_sim_scenery_paths(scenery, 0, &count);
        for (size_t p = 0; p < count; p++) {
            double own = rt_power(rt_path_gain(&paths[p])) / frames, delay_ns = paths[p].delay_ns;
            power += delay_ns >= from_ns && delay_ns < until_ns ? own : 0;
            means[p] += own;
            if (noise && n == frames - 1) /* on a walk, the delays stay */
                *noise += means[p] * roomtail_path_noise(roomtail_ofdm_preset(1), delay_ns);
        }
    }
    rt_sim_scenery_destroy(scenery);
    return power;
}

static void tails_have_their_shapes(void **state UNUSED)
{
    roomtail_sim_settings scene = visit(100, 1, 40);
    roomtail_room *room = &scene.transmitters[0].room;
    *room = (roomtail_room){.tau_r_ns = 100, .direct_db = -INFINITY, .power_law = 3};
    assert_near(power_between(&scene, 900, 2700, NULL), 1 / 16.0 - 1 / 100.0, 0.004);
    *room = (roomtail_room){.tau_r_ns = 300, .direct_db = -INFINITY, .end_ns = 600};
    assert_near(power_between(&scene, 300, 600, NULL), 1 / (M_E + 1), 0.02);
    assert_near(power_between(&scene, 600, INFINITY, NULL), 0, 0);
    assert_true(isinf(truth_of(&scene).sir_db[1]) && isnan(truth_of(&scene).tau_r_ns));

    *room = (roomtail_room){.tau_r_ns = 200, .direct_db = -INFINITY, .sparse_ns = 80};
    rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    double rays = 0;
    for (int seed = 0; seed < 50; seed++)
        rays += (double)rt_room_arrivals(room, seed, arrivals) / 50;
    assert_near(rays, 1 + 20 * 200 / 80.0, 3);
}

static void the_truth_is_what_a_walk_meets_in_any_room(void **state UNUSED)
{
    const roomtail_room rooms[] = {
        {.tau_r_ns = 131, .rise_ns = 60},
        {.tau_r_ns = 200, .early_ns = 30, .early_db = 8},
        {.tau_r_ns = 60, .echo_count = 1, .echoes = {{9500, -20}}},
        {.tau_r_ns = 1000},
        {.tau_r_ns = 80, .power_law = 2, .rise_ns = 20},
        {.tau_r_ns = 300, .end_ns = 1100},
        {.tau_r_ns = 200, .sparse_ns = 100},
    };
    double squares = 0; /* a hall's finite rays scatter its truth about the profile's */
    for (int n = 0; n < RT_COUNT(rooms); n++) {
        roomtail_sim_settings scene = visit(600, 1, 40);
        roomtail_sim_walk *walk = &scene.transmitters[0].walk;
        scene.transmitters[0].room = rooms[n];
        if (!rooms[n].sparse_ns)
            squares += pow(truth_of(&scene).sir_db[1] -
                               roomtail_room_sir_db(&rooms[n], roomtail_ofdm_preset(1)),
                           2);
        *walk = (roomtail_sim_walk){true, 0.05, .shade_db = 15, 10, 40};
        double noise = 0, power = power_between(&scene, 0, INFINITY, &noise);
        usually_near(truth_of(&scene).sir_db[1], rt_db(power / noise), 0.25);
        usually_near(truth_of(&scene).snr_db, 40 + rt_db(power), 0.15);
        usually_between(power, 0.6, 0.97);
    }
    usually_between(sqrt(squares / (RT_COUNT(rooms) - 1)), 0, 0.2);
}

static void beacons_keep_their_beat_and_only_idle_air_is_left_out(void **state UNUSED)
{
    roomtail_sim_settings scene = visit(20, 2, 40);
    add_traffic(&scene, legacy_data(12, 100));
    scene.listener = (roomtail_sim_listener){.ripple_db = 0.1, .ripple_ns = 2000};
    const sent *all = sent_in(&scene);
    uint64_t expected = 250 * 20; /* the stream's end */
    for (int n = 0; n < all->count; n++) {
        /* A frame may come so soon that it shares the last one's idle air, or waits for it. */
        uint64_t pause =
            n ? all->frames[n].sample - all->frames[n - 1].sample - all->frames[n - 1].span
              : UINT64_MAX;
        if (n % 2 == 0 && pause > 500 * 20)
            assert_near((double)(all->frames[n].sample - all->frames[0].sample), n * 1024e3, 1);
        expected += all->frames[n].span + (pause < 500 * 20 ? pause : 500 * 20);
    }
    roomtail_source *source = roomtail_sim_create(&scene, NULL);
    roomtail_buffer buffer;
    uint64_t delivered = 0;
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        assert_int_equal(buffer.lost, 0);
        delivered += buffer.count;
    }
    assert_int_equal(delivered, roomtail_source_get_info(source)->total_samples);
    assert_near((double)delivered, (double)expected, 40);
    roomtail_source_destroy(source);

    roomtail_monitor_settings settings = thorough();
    heard got = listen_to(&scene, &settings);
    assert_int_equal(good_frames(&got), 40);
    for (int n = 0; n < 40; n++)
        assert_near((double)got.frames[n].sample, (double)all->frames[n].sample, 8);
    heard_free(&got);
}

/* Over the noise in 20 MHz. */
static double level_db(const roomtail_sim_settings *scene, const air *samples, size_t from,
                       size_t count)
{
    double sum = 0;
    for (size_t n = from; n < from + count; n++)
        sum += rt_power(((const float complex *)samples->pairs)[n]);
    return rt_db(sum / (double)count) - scene->noise_dbfs;
}

static void a_wide_frame_leaves_its_share_in_our_channel(void **state UNUSED)
{
    const roomtail_sim_traffic sorts[] = {
        {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_LEGACY, 24, .width_mhz = 80},
        {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 3, .width_mhz = 40},
        {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_VHT, .width_mhz = 160},
        {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HE, .width_mhz = 80},
    };
    /* 1622 bits, at 96, 216, 936 and 1960 a symbol. */
    const double lengths_us[] = {20 + 17 * 4, 36 + 8 * 4, 40 + 2 * 4, 49.6 + 13.6};
    for (int n = 0; n < RT_COUNT(sorts); n++) {
        roomtail_sim_settings scene = cable(1, 40);
        scene.transmitters[0].radio = (roomtail_sim_radio){0};
        scene.transmitters[0].traffic[0] = sorts[n];
        const roomtail_sim_frame *frame = &sent_in(&scene)->frames[0];
        air samples = air_of(&scene);
        assert_near((double)frame->span, 20 * lengths_us[n], 0.5);
        assert_near(level_db(&scene, &samples, frame->sample, frame->span),
                    40 + rt_db(52.0 / 64 * 20 / sorts[n].width_mhz), 0.4);
        free(samples.pairs);
        roomtail_monitor_settings settings = thorough();
        heard got = listen_to(&scene, &settings);
        assert_int_equal(got.frame_count, 1);
        assert_int_equal(got.frames[0].format, sorts[n].format);
        assert_int_equal(good_frames(&got), n == 0); /* only a duplicate can be read in 20 MHz */
        heard_free(&got);
    }
}

/* The mean power density about a frequency, over that of the noise, from Hann-windowed pieces. */
static double density_db(const roomtail_sim_settings *scene, const air *samples, size_t from,
                         size_t until, size_t piece, double hz)
{
    const float complex *z = (const float complex *)samples->pairs;
    double sum = 0, pieces = 0;
    double complex *taps = test_calloc(piece, sizeof *taps);
    for (size_t n = 0; n < piece; n++)
        taps[n] = pow(sin(M_PI * (double)n / (double)piece), 2) *
                  rt_turn(-hz * (double)n / scene->rate_hz);
    for (; from + piece <= until; from += piece / 2, pieces++) {
        double complex bin = 0;
        for (size_t n = 0; n < piece; n++)
            bin += taps[n] * z[from + n];
        sum += rt_power(bin);
    }
    test_free(taps);
    return rt_db(sum / pieces / (0.375 * (double)piece) * 20e6 / scene->rate_hz) -
           scene->noise_dbfs;
}

static double skirt_db(double window_ns)
{
    roomtail_sim_settings scene = cable(1, 70);
    scene.rate_hz = 40e6;
    scene.transmitters[0].radio = (roomtail_sim_radio){.window_ns = window_ns};
    scene.transmitters[0].traffic[0] = legacy_data(6, 3000);
    air samples = air_of(&scene);
    double skirt = density_db(&scene, &samples, 0, samples.count, 512, 10.5e6) -
                   density_db(&scene, &samples, 0, samples.count, 512, 5e6);
    free(samples.pairs);
    roomtail_monitor_settings settings = thorough();
    heard got = listen_to(&scene, &settings);
    assert_int_equal(good_frames(&got), 1);
    heard_free(&got);
    return skirt;
}

static void a_window_lowers_the_spectrums_skirts(void **state UNUSED)
{
    double abrupt = skirt_db(0);
    assert_between(skirt_db(100) - abrupt, -4, -0.3);
    assert_between(skirt_db(400) - abrupt, -40, -8);
}

/* Of the power that each frame's channel has on a subcarrier, its mean share in a late delay. */
static double late_share_db(bool steered)
{
    roomtail_sim_settings scene = visit(60, 4, 50);
    scene.transmitters[0].room.tau_r_ns = 60;
    scene.transmitters[0].traffic[0].steered = steered;
    roomtail_monitor_settings settings = thorough();
    heard got = listen_to(&scene, &settings);
    assert_between(good_frames(&got), 57, 60);
    double late = 0, all = 0;
    for (int n = 0; n < got.frame_count; n++) {
        double complex sum = 0;
        for (int k = 0; k < 26; k++) {
            float complex gain = CMPLXF(got.frames[n].channel[k][0], got.frames[n].channel[k][1]);
            sum += gain * pow(sin(M_PI * (k + 0.5) / 26), 2) * rt_turn(k * 1200 / 3200.0);
            all += rt_power(gain);
        }
        late += rt_power(sum);
    }
    heard_free(&got);
    return rt_db(late / all);
}

static void steering_lengthens_the_preambles_response_but_adds_no_power(void **state UNUSED)
{
    usually_between(late_share_db(true) - late_share_db(false), rt_db(2), INFINITY);
    roomtail_sim_settings scene = visit(1, 3, 50);
    scene.transmitters[0].traffic[0].steered = true;
    rt_sim_scenery *scenery = enter(&scene);
    for (int k = 0; k < 512; k++) {
        double power = 0;
        for (int chain = 0; chain < 3; chain++)
            power += rt_power(rt_sim_scenery_weights(scenery, 1, chain)[k]);
        assert_near(power, 3, 1e-4);
    }
    rt_sim_scenery_destroy(scenery);
}

static void a_distant_sender_lies_under_its_share_of_the_frames(void **state UNUSED)
{
    roomtail_sim_settings scene = cable(200, -20);
    scene.overlaid_share = 0.3;
    scene.overlay_db = 25;
    scene.gap_us[0] = scene.gap_us[1] = 300;
    const sent *all = sent_in(&scene);
    air samples = air_of(&scene);
    double overlaid = 0, power = 0;
    assert_int_equal(all->count, 200);
    for (int n = 0; n < all->count; n++) {
        double level = level_db(&scene, &samples, all->frames[n].sample, 400);
        assert_int_equal(level > 5, all->frames[n].overlaid);
        overlaid += all->frames[n].overlaid;
        power += all->frames[n].overlaid ? rt_from_db(level) : 0;
    }
    assert_near(overlaid, 60, 18);
    assert_near(rt_db(power / overlaid), 25 + rt_db(52.0 / 64), 1);
    free(samples.pairs);
}

static roomtail_sim_settings silence(double rate_hz, roomtail_sim_listener flaws)
{
    roomtail_sim_settings scene = beacons(0, 40);
    scene.rate_hz = rate_hz;
    scene.duration_s = 600e3 / rate_hz;
    scene.listener = flaws;
    return scene;
}

static void assert_density(roomtail_sim_settings scene, size_t piece, double hz, double want_db,
                           double tolerance)
{
    air samples = air_of(&scene);
    assert_near(density_db(&scene, &samples, 0, samples.count, piece, hz), want_db, tolerance);
    free(samples.pairs);
}

static void the_listeners_flaws_shape_its_noise(void **state UNUSED)
{
    const double rates_hz[] = {20e6, 50e6};
    for (int r = 0; r < RT_COUNT(rates_hz); r++) {
        roomtail_sim_settings scene =
            silence(rates_hz[r], (roomtail_sim_listener){1e6, -4e6, .interferer_db = 20});
        assert_density(scene, 256, -4e6, 20 + rt_db(20), 0.3);
        assert_density(scene, 512, -3.5e6, 17 + rt_db(20), 0.6);
        assert_density(scene, 256, 0, 0, 0.3);
        scene.listener = (roomtail_sim_listener){.droop_db = 3};
        assert_density(scene, 128, -8.125e6, -3, 0.2);
        assert_density(scene, 128, 0, 0, 0.2);
        scene.listener = (roomtail_sim_listener){.ripple_db = 1, .ripple_ns = 200};
        assert_density(scene, 128, 5e6, 1, 0.2);
        assert_density(scene, 128, 2.5e6, 20 * log10(2 - pow(10, 0.05)), 0.2);
        scene.listener = (roomtail_sim_listener){.dc_blocker_hz = 500e3};
        scene.dc_db = 30;
        assert_density(scene, 512, 500e3, -3, 0.4);
        assert_density(scene, 128, 8e6, 0, 0.2);
    }
}

static void a_gain_step_moves_signal_and_noise_alike_and_is_not_announced(void **state UNUSED)
{
    roomtail_sim_settings scene = cable(2, 30);
    scene.gap_us[0] = scene.gap_us[1] = 1000;
    scene.listener = (roomtail_sim_listener){.gain_step_db = -7, .gain_step_s = 1e-3};
    const roomtail_sim_frame *frames = sent_in(&scene)->frames;
    air samples = air_of(&scene);
    assert_near(level_db(&scene, &samples, 15000, 5000), 0, 0.2);
    assert_near(level_db(&scene, &samples, 20000, 5000), -7, 0.2);
    assert_near(level_db(&scene, &samples, frames[1].sample, frames[1].span) -
                    level_db(&scene, &samples, frames[0].sample, frames[0].span),
                -7, 0.2);
    free(samples.pairs);
    roomtail_source *source = roomtail_sim_create(&scene, NULL);
    roomtail_buffer buffer;
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK)
        assert_true(isnan(buffer.gain_db));
    roomtail_source_destroy(source);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tail_fades_with_distance_as_a_diffuse_field_does),
        cmocka_unit_test(chains_keep_their_direct_paths_phases_unless_the_walk_is_near),
        cmocka_unit_test(tails_have_their_shapes),
        test_of_draws(the_truth_is_what_a_walk_meets_in_any_room),
        cmocka_unit_test(beacons_keep_their_beat_and_only_idle_air_is_left_out),
        cmocka_unit_test(a_wide_frame_leaves_its_share_in_our_channel),
        cmocka_unit_test(a_window_lowers_the_spectrums_skirts),
        test_of_draws(steering_lengthens_the_preambles_response_but_adds_no_power),
        cmocka_unit_test(a_distant_sender_lies_under_its_share_of_the_frames),
        cmocka_unit_test(the_listeners_flaws_shape_its_noise),
        cmocka_unit_test(a_gain_step_moves_signal_and_noise_alike_and_is_not_announced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
