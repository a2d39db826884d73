/* What the receiver reads from frames, and whom it credits with them. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "support/scene.h"

static heard listen_thoroughly(const roomtail_sim_settings *scene)
{
    roomtail_monitor_settings settings = thorough();
    return listen_to(scene, &settings);
}

/* Every frame is found where it was sent, decoded, and credited to its sender. */
static heard expect_all_decoded(const roomtail_sim_settings *scene)
{
    const sent *truth = sent_in(scene);
    heard all = listen_thoroughly(scene);
    assert_int_equal(all.frame_count, truth->count);
    for (int n = 0; n < truth->count; n++) {
        const roomtail_frame *got = &all.frames[n];
        const roomtail_sim_frame *want = &truth->frames[n];
        assert_ptr_equal(origin_of(truth, got, scene->rate_hz), want);
        assert_int_equal(got->format, want->traffic.format);
        assert_int_equal(got->length, want->length);
        assert_int_equal(got->fcs, ROOMTAIL_FCS_GOOD);
        assert_true(got->has_transmitter);
        assert_memory_equal(got->transmitter, want->address, 6);
    }
    return all;
}

static void all_eight_legacy_rates_decode(UNUSED void **state)
{
    const int rates[] = {6, 9, 12, 18, 24, 36, 48, 54};
    roomtail_sim_settings scene = cable(24, 32);
    scene.transmitters[0].traffic_count = 8;
    for (int n = 0; n < 8; n++)
        scene.transmitters[0].traffic[n] = legacy_data(rates[n], 31 + 97 * n);
    heard all = expect_all_decoded(&scene);
    for (int n = 0; n < all.frame_count; n++)
        assert_near(all.frames[n].rate_mbps, rates[n % 8], 0);
    heard_free(&all);
}

static void one_stream_ht_decodes_with_both_guards_and_in_aggregates(UNUSED void **state)
{
    const double long_guard_mbps[] = {6.5, 13, 19.5, 26, 39, 52, 58.5, 65}; /* Table 19-27 */
    for (int aggregate = 0; aggregate <= 3; aggregate += 3) {
        roomtail_sim_settings scene = cable(16, 35);
        scene.transmitters[0].traffic_count = 16;
        for (int n = 0; n < 16; n++)
            scene.transmitters[0].traffic[n] = ht_data(n % 8, n >= 8, aggregate);
        heard all = expect_all_decoded(&scene);
        for (int n = 0; n < 16; n++) {
            assert_int_equal(all.frames[n].mcs, n % 8);
            assert_near(all.frames[n].rate_mbps, long_guard_mbps[n % 8] / (n < 8 ? 1 : 0.9), 0.05);
        }
        heard_free(&all);
    }
}

static void the_longest_frame_decodes_at_40_ppm_in_the_6_ghz_band(UNUSED void **state)
{
    for (int ppm = -40; ppm <= 40; ppm += 80) {
        roomtail_sim_settings scene = cable(4, 32);
        scene.frequency_hz = 7.115e9; /* its highest channel */
        scene.transmitters[0].radio.ppm = ppm;
        scene.transmitters[0].traffic_count = 2;
        scene.transmitters[0].traffic[0] = legacy_data(6, 4095);
        scene.transmitters[0].traffic[1] = legacy_data(54, 4095);
        heard all = expect_all_decoded(&scene);
        for (int n = 0; n < all.frame_count; n++)
            assert_near(all.frames[n].cfo_hz, ppm * 7115.0, 2000);
        heard_free(&all);
    }
}

static void beacons_give_their_ssid_and_snr_in_a_reverberant_room(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(200, 30);
    strcpy(scene.transmitters[0].ssid, "32 bytes: \x1b[2J <b> \xff and no end.");
    heard all = expect_all_decoded(&scene);
    double snr = 0;
    for (int n = 0; n < all.frame_count; n++) {
        assert_int_equal(all.frames[n].ssid_length, 32);
        assert_memory_equal(all.frames[n].ssid, scene.transmitters[0].ssid, 32);
        snr += pow(10, all.frames[n].snr_db / 10) / all.frame_count;
    }
    assert_near(10 * log10(snr), 30, 0.5);
    assert_near(all.status.noise_dbfs, scene.noise_dbfs, 0.3);
    heard_free(&all);
}

static void legacy_ht_vht_and_he_are_told_apart(UNUSED void **state)
{
    const roomtail_frame_format formats[] = {ROOMTAIL_FORMAT_LEGACY, ROOMTAIL_FORMAT_HT,
                                             ROOMTAIL_FORMAT_VHT, ROOMTAIL_FORMAT_HE};
    roomtail_sim_settings scene = beacons(120, 25);
    scene.transmitters[0].traffic_count = 4;
    for (int n = 0; n < 4; n++) {
        scene.transmitters[0].traffic[n] = legacy_data(6, 100);
        scene.transmitters[0].traffic[n].format = formats[n];
    }
    heard all = listen_thoroughly(&scene);
    assert_int_equal(all.frame_count, 120);
    for (int n = 0; n < 120; n++) {
        assert_int_equal(all.frames[n].format, formats[n % 4]);
        assert_int_equal(all.frames[n].has_transmitter, n % 4 < 2);
    }
    heard_free(&all);
}

static void unreadable_frames_still_measure_the_room(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(300, 45);
    scene.transmitters[0].traffic[0] = legacy_data(6, 60);
    scene.transmitters[0].traffic[0].format = ROOMTAIL_FORMAT_HE;
    heard all = listen_to(&scene, NULL);
    assert_null(final_of(&all, scene.transmitters[0].address));
    assert_near(final_of(&all, NULL)->tau_r_ns, scene.transmitters[0].room.tau_r_ns, 8);
    assert_non_null(strstr(final_of(&all, NULL)->verdict.text, "may mix several links"));
    heard_free(&all);
}

/* Two stations answer each other, from strong to barely decodable. Most frames are read only as far
 * as their header, with no FCS to go by. */
static void no_frame_is_credited_to_the_wrong_sender(UNUSED void **state)
{
    for (int snr_db = 6; snr_db <= 36; snr_db += 10) {
        roomtail_sim_settings scene = beacons(180, snr_db);
        scene.transmitter_count = 2;
        for (int n = 0; n < 2; n++) {
            roomtail_sim_transmitter *sender = &scene.transmitters[n];
            memcpy(sender->peer, scene.transmitters[1 - n].address, 6);
            sender->traffic_count = 6;
            sender->traffic[1].kind = ROOMTAIL_SIM_ACK;
            sender->traffic[2].kind = ROOMTAIL_SIM_CTS;
            sender->traffic[3] = legacy_data(6, 60);
            sender->traffic[3].format = ROOMTAIL_FORMAT_UNKNOWN;
            sender->traffic[4] = legacy_data(18, 100);
            sender->traffic[5] = legacy_data(54, 100);
        }
        const sent *truth = sent_in(&scene);
        heard all = listen_to(&scene, NULL);
        int credited = 0;
        for (int n = 0; n < all.frame_count; n++) {
            if (!all.frames[n].has_transmitter)
                continue;
            const roomtail_sim_frame *origin = origin_of(truth, &all.frames[n], scene.rate_hz);
            assert_non_null(origin);
            assert_in_range(origin->traffic.kind, ROOMTAIL_SIM_BEACON, ROOMTAIL_SIM_DATA);
            assert_int_equal(origin->traffic.format, ROOMTAIL_FORMAT_LEGACY);
            assert_memory_equal(all.frames[n].transmitter, origin->address, 6);
            credited++;
        }
        assert_between(credited, snr_db > 30 ? 170 : 30, 180);
        heard_free(&all);
    }
}

/* The simulator's boundaries fall a quarter of a sample later than a 20 MS/s transmitter's. */
static void the_boundaries_give_the_mean_cyclic_shift_in_any_room(UNUSED void **state)
{
    const double mean_shift_ns[] = {0, 100, 100, 75};
    for (int n = 0; n < 8; n++) {
        roomtail_sim_settings scene = beacons(60, 30);
        scene.transmitters[0].chains = 1 + n % 4;
        scene.transmitters[0].room.tau_r_ns = n < 4 ? 60 : 250;
        heard all = listen_to(&scene, NULL);
        double mean_ns = 0;
        for (int k = 0; k < all.frame_count; k++)
            mean_ns += all.frames[k].shift_ns / all.frame_count;
        assert_near(mean_ns, mean_shift_ns[n % 4] + 12.5, 20);
        heard_free(&all);
    }
}

static void nine_in_ten_frames_decode_at_2_5_db(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(100, 2.5 + 10 * log10(64 / 52.0)); /* over 20 MHz */
    scene.transmitters[0].traffic[0] = legacy_data(6, 500);
    heard all = listen_thoroughly(&scene);
    assert_between(good_frames(&all), 90, 100);
    heard_free(&all);
}

static void dsss_bluetooth_and_tones_give_no_frames(UNUSED void **state)
{
    for (unsigned kind = ROOMTAIL_SIM_DSSS; kind <= ROOMTAIL_SIM_TONE; kind *= 2) {
        for (int level_db = 5; level_db <= 35; level_db += 15) {
            roomtail_sim_settings scene = beacons(0, 0);
            scene.transmitter_count = 0;
            scene.bursts = 100;
            scene.burst_kinds = kind;
            scene.burst_db = level_db;
            heard all = listen_to(&scene, NULL);
            assert_int_equal(all.frame_count, 0);
            assert_int_equal(all.estimate_count, 0);
            assert_true(level_db < 10 || has_warning(&all.status, "no_ofdm"));
            heard_free(&all);
        }
    }
}

static void dc_far_above_the_signal_costs_no_frame_and_bends_no_subcarrier(UNUSED void **state)
{
    roomtail_sim_settings scene = cable(40, 30);
    scene.transmitters[0].radio = (roomtail_sim_radio){.ppm = 20};
    scene.dc_db = 45;
    heard all = expect_all_decoded(&scene);
    for (int k = 0; k < ROOMTAIL_SUBCARRIERS; k++) {
        double snr = 0;
        for (const roomtail_frame *frame = all.frames; frame < all.frames + 40; frame++)
            snr += pow(hypotf(frame->channel[k][0], frame->channel[k][1]), 2) / frame->noise / 40;
        assert_near(10 * log10(snr), 30, 0.4);
    }
    heard_free(&all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_eight_legacy_rates_decode),
        cmocka_unit_test(one_stream_ht_decodes_with_both_guards_and_in_aggregates),
        cmocka_unit_test(the_longest_frame_decodes_at_40_ppm_in_the_6_ghz_band),
        cmocka_unit_test(beacons_give_their_ssid_and_snr_in_a_reverberant_room),
        cmocka_unit_test(legacy_ht_vht_and_he_are_told_apart),
        cmocka_unit_test(unreadable_frames_still_measure_the_room),
        cmocka_unit_test(no_frame_is_credited_to_the_wrong_sender),
        cmocka_unit_test(the_boundaries_give_the_mean_cyclic_shift_in_any_room),
        cmocka_unit_test(nine_in_ten_frames_decode_at_2_5_db),
        cmocka_unit_test(dsss_bluetooth_and_tones_give_no_frames),
        cmocka_unit_test(dc_far_above_the_signal_costs_no_frame_and_bends_no_subcarrier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
