/* The link model against packets that are sent bit by bit through the same room. */
#include "support/unit.h"

#include "base/units.h"
#include "support/packet_link.h"
#include "support/scene.h"
#include "theory/link_model.h"

enum {
    PLACES = 80,
};

static roomtail_sim_settings site(roomtail_room room, int chains)
{
    roomtail_sim_settings scene = visit(10, chains, 50);
    scene.transmitters[0].room = room;
    return scene;
}

static rt_link_model model_of(const roomtail_sim_settings *scene, int guard,
                              const packet_mode *mode)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    rt_link_model link = {
        .fading = {0, 0, mode->width_mhz, sender->chains, mode->antennas, mode->ldpc},
        .fft_size = mode->fft_size,
        .guard_ns = mode->guard_ns,
        .streams = mode->streams,
        .top_mcs = mode->mcs,
        .tail_ns = sender->room.tau_r_ns,
        .snr_db = mode->snr_db,
        .sir_db = truth_of(scene).sir_db[guard],
    };
    rt_fading_from_tail(roomtail_ofdm_preset(guard), link.tail_ns, link.sir_db, &link.fading);
    link.penalties = rt_fading_penalties(&link.fading);
    return link;
}

/* The tables are ns-3's. A decibel under them the link must lose over a fifth, and a decibel over
 * them next to nothing. Its LDPC decoder is half a decibel better than theirs. */
static void on_a_cable_the_bit_level_link_meets_the_published_curves(UNUSED void **state)
{
    roomtail_sim_settings scene = site((roomtail_room){0}, 1);
    packet_link *cable = packet_link_create(&scene, PLACES);
    const struct {
        int mcs;
        bool ldpc;
        double tenth_db;
    } curves[] = {{2, false, 6.4}, {8, false, 23.7}, {7, true, 18.0}, {11, true, 28.9}};
    for (int n = 0; n < RT_COUNT(curves); n++) {
        packet_mode mode = {
            256, 800, 20, 1, 1, curves[n].mcs, curves[n].ldpc, curves[n].tenth_db - 1.2};
        assert_between(packet_link_loss(cable, &mode), 0.3, 1);
        mode.snr_db += 2.2;
        assert_between(packet_link_loss(cable, &mode), 0, 0.07);
    }
    packet_link_destroy(cable);
}

/* With 80 packets a rate, the link's own goodput scatters by 4%. */
static void the_goodput_is_that_of_the_bit_level_link(UNUSED void **state)
{
    const struct {
        double tau_r_ns, direct_db;
        int chains, guard;
        packet_mode most;
    } cases[] = {
        {200, -5, 1, 0, {64, 400, 20, 1, 1, 8, false, 45}}, /* echoes limit one antenna */
        {200, 0, 2, 1, {64, 800, 80, 2, 2, 9, true, 40}},   /* and two streams */
        {60, -5, 2, 1, {64, 800, 20, 2, 2, 8, false, 26}},  /* noise limits two streams */
        {300, 6, 2, 2, {256, 800, 20, 2, 2, 11, true, 42}}, /* a direct path has rank one */
    };
    for (int n = 0; n < RT_COUNT(cases); n++) {
        roomtail_sim_settings scene =
            site((roomtail_room){.tau_r_ns = cases[n].tau_r_ns, .direct_db = cases[n].direct_db},
                 cases[n].chains);
        rt_link_model model = model_of(&scene, cases[n].guard, &cases[n].most);
        packet_link *hall = packet_link_create(&scene, PLACES);
        double true_mbps = packet_link_goodput_mbps(hall, &cases[n].most);
        assert_near(rt_best_rate(&model).goodput_mbps / true_mbps, 1, 0.16);
        packet_link_destroy(hall);
    }
}

/* By the textbook, two antennas that see the same flat channel gain 3 dB, and nothing fades. */
static void without_fading_the_penalty_is_the_antennas_gain(UNUSED void **state)
{
    for (int antennas = 1; antennas <= 2; antennas++) {
        rt_penalties flat = rt_fading_penalties(&(rt_fading_link){60, 1, 20, 1, antennas, true});
        for (int mcs = 0; mcs < RT_SCHEMES; mcs++) {
            assert_near(flat.of[0][mcs].median_db, -rt_db(antennas), 0.15);
            assert_near(flat.of[0][mcs].deviation_db, 0, 0.3);
            assert_true(isnan(flat.of[1][mcs].median_db));
        }
    }
}

/* More rooms than are kept come between, so the second is worked out anew. */
static void the_same_room_always_gives_the_same_penalties(UNUSED void **state)
{
    const rt_fading_link room = {2, 120, 40, 2, 2, true};
    rt_penalties first = rt_fading_penalties(&room);
    for (int n = 0; n < 300; n++)
        rt_fading_penalties(
            &(rt_fading_link){n % 25, 2 * pow(1.4, floor(n / 25.0)), 20, 1, 1, false});
    rt_penalties second = rt_fading_penalties(&room);
    assert_memory_equal(&first, &second, sizeof first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_a_cable_the_bit_level_link_meets_the_published_curves),
        cmocka_unit_test(the_goodput_is_that_of_the_bit_level_link),
        cmocka_unit_test(without_fading_the_penalty_is_the_antennas_gain),
        cmocka_unit_test(the_same_room_always_gives_the_same_penalties),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
