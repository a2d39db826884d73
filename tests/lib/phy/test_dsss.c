/* 802.11b frames, from their detection to the room that they give. */
#include "support/draws.h"

#include <stdlib.h>
#include <string.h>

#include "phy/dsss.h"
#include "support/scene.h"

static const double CHANNEL_6_HZ = 2437e6;

static roomtail_sim_traffic dsss_data(int rate_mbps, bool short_preamble, int bytes)
{
    return (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, rate_mbps,
                                  .short_guard = short_preamble, .bytes = bytes};
}

static roomtail_sim_settings with_dsss(roomtail_sim_settings scene)
{
    scene.frequency_hz = CHANNEL_6_HZ;
    scene.transmitters[0].traffic[0].format = ROOMTAIL_FORMAT_DSSS;
    scene.transmitters[0].traffic[0].rate_mbps = 1;
    return scene;
}

static heard listen_thoroughly(const roomtail_sim_settings *scene)
{
    roomtail_monitor_settings settings = thorough();
    return listen_to(scene, &settings);
}

static heard listen_in_pieces(const air *samples, size_t size)
{
    heard all;
    roomtail_monitor_settings settings = thorough();
    roomtail_monitor *monitor = listen_start(&all, samples->rate_hz, &settings);
    for (size_t at = 0; at < samples->count; at += size) {
        roomtail_buffer piece =
            air_piece(samples, at, at + size < samples->count ? at + size : samples->count);
        piece.frequency_hz = CHANNEL_6_HZ;
        roomtail_monitor_execute(monitor, &piece);
    }
    listen_finish(monitor);
    return all;
}

static const roomtail_doubt *doubt_of(const roomtail_estimate *got, roomtail_doubt_kind kind)
{
    for (int n = 0; n < got->doubt_count; n++)
        if (got->doubts[n].kind == kind)
            return &got->doubts[n];
    return NULL;
}

/* IEEE Std 802.11-2020, 15.3.3.7: 192 us at 1 Mb/s, with the CRC 0101 1011 0101 0111. */
static void the_standards_example_header_parses_and_no_single_error_does(UNUSED void **state)
{
    const uint64_t header = 0x0a | 192 << 16 | 0xeadaULL << 32;
    rt_signal signal;
    assert_true(rt_parse_dsss_header(&signal, header, false));
    assert_int_equal(signal.length, 24);
    assert_int_equal(signal.duration, 20 * (192 + 192));
    assert_true(
        rt_parse_dsss_header(&signal, (uint32_t)header | 0x5b57ULL << 32, false)); /* mirrored */
    for (int n = 0; n < 48; n++)
        assert_false(rt_parse_dsss_header(&signal, header ^ 1ULL << n, false));
}

static void every_rate_and_preamble_is_read_at_40_ppm_in_a_400_ns_room(UNUSED void **state)
{
    const roomtail_sim_traffic sorts[] = {dsss_data(1, false, 90),   dsss_data(2, false, 131),
                                          dsss_data(2, true, 170),   dsss_data(5, false, 77),
                                          dsss_data(11, true, 1023), dsss_data(11, false, 1026)};
    int good = 0;
    for (int n = 0; n < 4; n++) {
        roomtail_sim_settings scene = with_dsss(beacons(18, 20));
        roomtail_sim_transmitter *sender = &scene.transmitters[0];
        sender->room = (roomtail_room){.tau_r_ns = 400, .direct_db = -INFINITY};
        sender->radio.ppm = n % 2 ? 40 : -40;
        sender->radio.chips = n;
        sender->traffic_count = 6;
        memcpy(sender->traffic, sorts, sizeof sorts);
        scene.rate_hz = n < 2 ? 20e6 : 25e6;
        scene.seed = test_seed(n);
        const sent *truth = sent_in(&scene);
        heard all = listen_thoroughly(&scene);
        usually_equal(all.frame_count, truth->count);
        good += good_frames(&all);
        for (const roomtail_frame *got = all.frames; got < all.frames + all.frame_count; got++) {
            const roomtail_sim_frame *want = origin_of(truth, got, scene.rate_hz);
            assert_non_null(want);
            assert_int_equal(got->format, ROOMTAIL_FORMAT_DSSS);
            assert_int_equal(got->length, want->length);
            assert_int_equal((int)got->rate_mbps, want->traffic.rate_mbps);
            assert_int_equal(got->span, want->span);
            assert_near(got->cfo_hz, sender->radio.ppm * 1e-6 * CHANNEL_6_HZ, 3e3);
            usually_equal(got->flaw, ROOMTAIL_FLAW_NONE);
        }
        heard_free(&all);
    }
    usually_between(good, 35, 36); /* the other half are CCK */
}

/* The stream holds 6 ms. With no carrier offset to foretell it, only the loop follows the clock. */
static void a_frame_of_12_ms_decodes_while_its_clock_slips_ten_samples(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(beacons(2, 25));
    scene.frequency_hz = 0;
    scene.transmitters[0].radio.ppm = 40;
    scene.transmitters[0].traffic[0] = dsss_data(1, false, 1500);
    heard all = listen_thoroughly(&scene);
    assert_int_equal(good_frames(&all), 2);
    heard_free(&all);
}

static void nine_in_ten_beacons_decode_at_2_db(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(cable(60, 2));
    heard all = listen_thoroughly(&scene);
    assert_between(good_frames(&all), 54, 60);
    assert_int_equal(all.status.rejected[ROOMTAIL_REJECT_OFF_CHANNEL], 0);
    heard_free(&all);
}

static void frames_are_the_same_among_ofdm_however_the_samples_are_cut(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(beacons(4, 30));
    add_traffic(&scene, legacy_data(24, 100));
    add_traffic(&scene, dsss_data(1, false, 700));
    add_traffic(&scene, dsss_data(11, true, 40));
    scene.gap_us[0] = scene.gap_us[1] = 10;
    air samples = air_of(&scene);
    heard whole = listen_in_pieces(&samples, samples.count), cut = listen_in_pieces(&samples, 37);
    assert_int_equal(whole.frame_count, sent_in(&scene)->count);
    assert_int_equal(cut.frame_count, whole.frame_count);
    for (int n = 0; n < whole.frame_count; n++) {
        assert_int_equal(cut.frames[n].sample, whole.frames[n].sample);
        assert_true(cut.frames[n].noise == whole.frames[n].noise);
        assert_memory_equal(cut.frames[n].channel, whole.frames[n].channel,
                            sizeof cut.frames->channel);
    }
    heard_free(&whole);
    heard_free(&cut);
    free(samples.pairs);
}

static void nothing_listens_for_it_at_5_ghz(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(beacons(5, 30));
    scene.frequency_hz = 5.18e9;
    heard all = listen_to(&scene, NULL);
    assert_int_equal(all.frame_count, 0);
    assert_true(has_warning(&all.status, "no_ofdm"));
    assert_null(strstr(all.status.warnings[0].text, "802.11b"));
    heard_free(&all);
}

static void bluetooth_and_tones_among_beacons_give_no_frames(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(beacons(10, 30));
    scene.bursts = 100;
    scene.burst_us = 400;
    heard all = listen_to(&scene, NULL);
    usually_equal(all.frame_count, 10);
    heard_free(&all);
}

static void a_frame_from_an_overlapping_channel_is_credited_to_that(UNUSED void **state)
{
    for (int mhz = -10; mhz <= 10; mhz += 5) {
        roomtail_sim_settings scene = with_dsss(beacons(12, 35));
        scene.transmitters[0].offset_hz = 1e6 * mhz;
        scene.transmitters[0].room.tau_r_ns = mhz < 0 ? 60 : 300;
        heard all = listen_thoroughly(&scene);
        usually_between(good_frames(&all), abs(mhz) <= 5 ? 12 : 6, 12);
        for (int n = 0; n < all.frame_count; n++)
            usually_near(all.frames[n].frequency_hz, CHANNEL_6_HZ + 1e6 * mhz, 0);
        usually_equal(all.estimate_count > 0, mhz == 0);
        usually_equal(has_warning(&all.status, "off_channel"), mhz != 0);
        heard_free(&all);
    }
}

static void the_chips_shape_passes_neither_for_the_room_nor_for_its_level(UNUSED void **state)
{
    for (int chips = 0; chips <= ROOMTAIL_SIM_CHIPS_ROOT_COSINE; chips++) {
        roomtail_sim_settings scene = with_dsss(visit(60, 1, 40));
        scene.transmitters[0].radio.chips = chips;
        roomtail_sim_truth truth = truth_of(&scene);
        roomtail_estimate got = final_estimate(&scene, NULL);
        usually_equal(got.state, ROOMTAIL_STATE_MEASURED);
        usually_equal(got.tx_chains, 1);
        usually_equal(got.echo_count, 0);
        usually_near(got.tau_r_ns, truth.tau_r_ns, 0.08 * truth.tau_r_ns);
        usually_near(got.guards[0].sir_db, truth.sir_db[0], 1.5);
        usually_near(got.snr_db, truth.snr_db, 1);
    }
}

static void stronger_beacons_widen_the_loss_until_ofdm_frames_give_the_level(UNUSED void **state)
{
    roomtail_monitor_settings settings = calibrated();
    roomtail_sim_settings scene = with_dsss(visit(50, 1, 40));
    scene.transmitters[0].radio.dsss_db = 3.5;
    roomtail_sim_truth truth = truth_of(&scene);
    double loss_db = 10 * log10(1 + pow(10, (truth.snr_db - truth.sir_db[0]) / 10));
    roomtail_estimate alone = final_estimate(&scene, &settings);
    assert_non_null(doubt_of(&alone, ROOMTAIL_DOUBT_DSSS_LEVEL));
    usually_between(loss_db, alone.guards[0].l_delay_ci_db.low, alone.guards[0].l_delay_db - 2);

    add_traffic(&scene, legacy_data(12, 100));
    roomtail_estimate both = final_estimate(&scene, &settings);
    assert_null(doubt_of(&both, ROOMTAIL_DOUBT_DSSS_LEVEL));
    usually(!doubt_of(&both, ROOMTAIL_DOUBT_OTHER_FRAMES));
    usually_near(both.guards[0].l_delay_db, loss_db, 1.5);

    /* A client's RSSI is that of the beacons, whatever else is heard. */
    settings.tracker.noise_figure_db = NAN;
    settings.tracker.rssi_dbm = -50;
    const roomtail_guard by_rssi = final_estimate(&scene, &settings).guards[0];
    assert_true(by_rssi.f_delay_ci_db.low + by_rssi.f_delay_ci_db.high <
                2 * by_rssi.f_delay_db - 3);
}

static void an_echo_that_would_wrap_is_placed_where_it_is(UNUSED void **state)
{
    roomtail_sim_settings scene = with_dsss(visit(40, 1, 40));
    roomtail_room *room = &scene.transmitters[0].room;
    room->echoes[room->echo_count].delay_ns = 5300;
    room->echoes[room->echo_count++].level_db = -20;
    roomtail_estimate got = final_estimate(&scene, NULL);
    const roomtail_doubt *late = doubt_of(&got, ROOMTAIL_DOUBT_LATE_ECHO);
    assert_non_null(late);
    usually_near(late->values[0], 5300, 100);
    usually_between(truth_of(&scene).sir_db[1], got.guards[1].sir_ci_db.low,
                    got.guards[1].sir_ci_db.high);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_standards_example_header_parses_and_no_single_error_does),
        test_of_draws(every_rate_and_preamble_is_read_at_40_ppm_in_a_400_ns_room),
        cmocka_unit_test(a_frame_of_12_ms_decodes_while_its_clock_slips_ten_samples),
        cmocka_unit_test(nine_in_ten_beacons_decode_at_2_db),
        cmocka_unit_test(frames_are_the_same_among_ofdm_however_the_samples_are_cut),
        cmocka_unit_test(nothing_listens_for_it_at_5_ghz),
        test_of_draws(bluetooth_and_tones_among_beacons_give_no_frames),
        test_of_draws(a_frame_from_an_overlapping_channel_is_credited_to_that),
        test_of_draws(the_chips_shape_passes_neither_for_the_room_nor_for_its_level),
        test_of_draws(stronger_beacons_widen_the_loss_until_ofdm_frames_give_the_level),
        test_of_draws(an_echo_that_would_wrap_is_placed_where_it_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
