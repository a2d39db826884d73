/* The answer does not depend on how the samples come: in what pieces, at what rate, beside whom. */
#include "support/draws.h"
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include <roomtail/message.h>

#include "base/units.h"
#include "support/scene.h"

static void expect_same_message(roomtail_record a, roomtail_record b)
{
    roomtail_formatter *first = roomtail_formatter_create("test", NULL);
    roomtail_formatter *second = roomtail_formatter_create("test", NULL);
    roomtail_message one, other;
    assert_int_equal(roomtail_formatter_execute(first, &a, &one, NULL), ROOMTAIL_OK);
    assert_int_equal(roomtail_formatter_execute(second, &b, &other, NULL), ROOMTAIL_OK);
    assert_string_equal(one.json, other.json);
    roomtail_formatter_destroy(first);
    roomtail_formatter_destroy(second);
}

static void expect_same(const heard *a, const heard *b)
{
    assert_int_equal(a->frame_count, b->frame_count);
    assert_int_equal(a->estimate_count, b->estimate_count);
    for (int n = 0; n < a->frame_count; n++) {
        assert_memory_equal(a->frames[n].channel, b->frames[n].channel,
                            sizeof a->frames[n].channel);
        expect_same_message((roomtail_record){.frame = &a->frames[n]},
                            (roomtail_record){.frame = &b->frames[n]});
    }
    for (int n = 0; n < a->estimate_count; n++)
        expect_same_message((roomtail_record){.estimate = &a->estimates[n]},
                            (roomtail_record){.estimate = &b->estimates[n]});
    assert_int_equal(a->status_count, b->status_count);
    for (int n = 0; n < a->status_count; n++)
        expect_same_message((roomtail_record){.status = &a->statuses[n]},
                            (roomtail_record){.status = &b->statuses[n]});
}

static void chunk_size_changes_no_bit_of_the_output(UNUSED void **state)
{
    const double rates_and_offsets[][2] = {
        {20e6, 0}, {25e6, 0}, {30.72e6, -4e6}, {56e6, 10e6}, {40e6, 7e6}};
    const size_t chunks[] = {1, 17, 363, 2048, 65537};
    for (int r = 0; r < 5; r++) {
        roomtail_sim_settings scene = beacons(40, 35);
        roomtail_monitor_settings settings;
        roomtail_monitor_defaults(&settings);
        settings.interval_s = 0.003;
        scene.rate_hz = rates_and_offsets[r][0];
        scene.transmitters[0].offset_hz = settings.offsets_hz[0] = rates_and_offsets[r][1];
        scene.transmitters[0].traffic_count = 3;
        scene.transmitters[0].traffic[1] = ht_data(3, true, 2);
        scene.transmitters[0].traffic[2].kind = ROOMTAIL_SIM_ACK;
        scene.bursts = 10;
        scene.dc_db = 20;
        air samples = air_of(&scene);
        heard whole = listen_to_air(&samples, &settings, samples.count);
        assert_int_equal(whole.frame_count, 40);
        assert_true(whole.estimate_count > 4);
        for (int c = 0; c < 5; c++) {
            heard cut = listen_to_air(&samples, &settings, chunks[c]);
            expect_same(&whole, &cut);
            heard_free(&cut);
        }
        heard_free(&whole);
        free(samples.pairs);
    }
}

/* Quiet integers go through the int16 kernel where a buffer is long enough, and floats never do. */
static void integers_in_any_pieces_give_every_bit_of_their_floats(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(20, 35);
    scene.gap_us[1] = 30000; /* long enough for the noise floor to ask for samples */
    scene.dc_db = 3;
    air samples = air_of(&scene);
    int16_t *integers = malloc(2 * samples.count * sizeof *integers);
    assert_non_null(integers);
    for (size_t n = 0; n < 2 * samples.count; n++) {
        integers[n] = (int16_t)lrintf(samples.pairs[n] * 32768);
        samples.pairs[n] = (float)integers[n] / 32768;
    }
    heard floats = listen_to_air(&samples, NULL, 65536), cut;
    assert_int_equal(floats.frame_count, 20);
    for (size_t chunk = 1001; chunk < 1000000; chunk *= 9) {
        roomtail_monitor *monitor = listen_start(&cut, scene.rate_hz, NULL);
        for (size_t from = 0; from < samples.count; from += chunk) {
            size_t to = from + chunk < samples.count ? from + chunk : samples.count;
            roomtail_buffer piece = air_piece(&samples, from, to);
            piece.format = ROOMTAIL_CI16;
            piece.samples = integers + 2 * from;
            roomtail_monitor_execute(monitor, &piece);
        }
        listen_finish(monitor);
        expect_same(&floats, &cut);
        heard_free(&cut);
    }
    heard_free(&floats);
    free(integers);
    free(samples.pairs);
}

/* One seed gives the same positions at any rate, so the figures agree far inside their scatter. */
static void every_usual_rate_gives_the_figures_of_20_ms(UNUSED void **state)
{
    const double rates_hz[] = {20e6, 23.04e6, 25e6, 30.72e6, 100e6 / 3, 40e6, 56e6, 61.44e6};
    roomtail_estimate at_20 = {0};
    for (int r = 0; r < 8; r++) {
        roomtail_sim_settings scene = beacons(100, 45);
        scene.transmitters[0].traffic[0] = legacy_data(12, 30);
        scene.rate_hz = rates_hz[r];
        heard all = listen_to(&scene, NULL);
        const roomtail_estimate *estimate = final_of(&all, scene.transmitters[0].address);
        at_20 = r ? at_20 : *estimate;
        assert_int_equal(estimate->frames, 100);
        usually_near(estimate->snr_db, at_20.snr_db, 0.3);
        usually_near(estimate->tau_r_ns, at_20.tau_r_ns, 3);
        usually_near(estimate->guards[1].sir_db, at_20.guards[1].sir_db, 0.4);
        heard_free(&all);
    }
}

static roomtail_monitor_settings spread_over_band(roomtail_sim_settings *scene, int channels)
{
    roomtail_monitor_settings settings = thorough();
    scene->transmitter_count = settings.channel_count = channels;
    for (int c = 0; c < channels; c++)
        scene->transmitters[c].offset_hz = settings.offsets_hz[c] =
            20e6 * (c - (channels - 1) / 2.0);
    return settings;
}

static void four_channels_of_one_capture_each_give_their_own_room(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(120, 45);
    roomtail_monitor_settings settings = spread_over_band(&scene, 4);
    scene.rate_hz = 100e6;
    for (int c = 0; c < 4; c++) {
        scene.transmitters[c].room.tau_r_ns = 80 + 40 * c;
        scene.transmitters[c].traffic[0] = legacy_data(6, 30);
    }
    heard all = listen_to(&scene, &settings);
    assert_int_equal(all.frame_count, 4 * 120);
    for (int c = 0; c < 4; c++) {
        const roomtail_estimate *estimate = final_of(&all, scene.transmitters[c].address);
        assert_near(estimate->frequency_hz, scene.frequency_hz + settings.offsets_hz[c], 0);
        assert_near(estimate->tau_r_ns / (80 + 40 * c), 1, 0.08);
    }
    heard_free(&all);
}

/* Across a gap and a retune too, which end the run for every channel. */
static void channels_that_share_a_bank_hear_what_each_hears_alone(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(20, 35);
    roomtail_monitor_settings all_four = spread_over_band(&scene, 4), one = all_four;
    scene.rate_hz = 100e6;
    one.channel_count = 1;
    air samples = air_of(&scene);
    heard got[2];
    for (int c = -1; c < 4; c++) {
        one.offsets_hz[0] = all_four.offsets_hz[c < 0 ? 0 : c];
        roomtail_monitor *monitor = listen_start(&got[c >= 0], 100e6, c < 0 ? &all_four : &one);
        for (size_t third = samples.count / 3, n = 0; n < 3; n++) {
            roomtail_buffer piece = air_piece(&samples, n * third + (n == 1), (n + 1) * third);
            piece.gain_db = n == 2;
            roomtail_monitor_execute(monitor, &piece);
        }
        listen_finish(monitor);
        if (c < 0)
            continue;
        int matched = 0;
        for (const roomtail_frame *f = got[0].frames; f < got[0].frames + got[0].frame_count; f++)
            if (f->frequency_hz == got[1].status.frequency_hz) {
                assert_true(matched < got[1].frame_count);
                const roomtail_frame *alone = &got[1].frames[matched++];
                assert_true(f->sample == alone->sample && f->fcs == alone->fcs);
                assert_near(f->snr_db, alone->snr_db, 0.01);
            }
        assert_true(matched == got[1].frame_count && matched >= 18);
        heard_free(&got[1]);
    }
    heard_free(&got[0]);
    free(samples.pairs);
}

/* On a host with one core, no thread is started. */
static void a_thread_for_each_channel_changes_no_record(UNUSED void **state)
{
    roomtail_sim_settings scene = beacons(20, 35);
    roomtail_monitor_settings settings = spread_over_band(&scene, 2);
    scene.rate_hz = 61.44e6; /* which no bank can share */
    settings.interval_s = 0.003;
    air samples = air_of(&scene);
    heard in_turn = listen_to_air(&samples, &settings, 30000);
    settings.parallel = true;
    heard at_once = listen_to_air(&samples, &settings, 30000);
    assert_int_equal(at_once.frame_count, 40);
    expect_same(&in_turn, &at_once);
    heard_free(&in_turn);
    heard_free(&at_once);
    free(samples.pairs);
}

/* The neighbour is 25 dB stronger, and sends whenever it likes. */
static void a_strong_neighbour_does_not_leak_into_a_channel(UNUSED void **state)
{
    for (int rate = 40; rate <= 56; rate += 16) {
        roomtail_sim_settings scene = beacons(300, 35), neighbour = beacons(100, 60);
        roomtail_monitor_settings settings = spread_over_band(&scene, 2);
        scene.transmitter_count = 1;
        scene.transmitters[0].room.tau_r_ns = 100;
        scene.rate_hz = neighbour.rate_hz = rate * 1e6;
        scene.noise_dbfs = neighbour.noise_dbfs;
        neighbour.seed = 2;
        neighbour.gap_us[1] = 600;
        neighbour.transmitters[0] = neighbour.transmitters[1];
        neighbour.transmitters[0].offset_hz = settings.offsets_hz[1];
        neighbour.transmitters[0].room.tau_r_ns = 250;
        neighbour.noise_dbfs -= 20; /* the same frames, and next to none of the noise */
        neighbour.transmitters[0].snr_db += 20;

        air samples = air_of(&scene), beside = air_of(&neighbour);
        heard alone = listen_to_air(&samples, &settings, 4096);
        for (size_t n = 0; n < 2 * samples.count && n < 2 * beside.count; n++)
            samples.pairs[n] += beside.pairs[n];
        heard both = listen_to_air(&samples, &settings, 4096);

        for (int n = 0; n < both.frame_count; n++)
            if (both.frames[n].has_transmitter)
                assert_int_equal(both.frames[n].frequency_hz < scene.frequency_hz,
                                 both.frames[n].transmitter[5] == 0x0a);
        const roomtail_estimate *want = final_of(&alone, scene.transmitters[0].address);
        const roomtail_estimate *got = final_of(&both, scene.transmitters[0].address);
        assert_near(got->tau_r_ns / want->tau_r_ns, 1, 0.04);
        usually_near(got->snr_db, want->snr_db, 0.5);
        for (int g = 0; g < 2; g++)
            assert_near(got->guards[g].sir_db, want->guards[g].sir_db, 1);
        assert_true(final_of(&both, neighbour.transmitters[0].address)->frames > 90);
        heard_free(&alone);
        heard_free(&both);
        free(samples.pairs);
        free(beside.pairs);
    }
}

/* Long VHT frames, whose bodies cannot be read and so are not filtered, lie under short ones that
 * are 10 dB stronger. */
static void a_stronger_frame_is_heard_inside_a_body_that_is_left_out(UNUSED void **state)
{
    const double rates_hz[] = {25e6, 30.72e6, 56e6};
    for (int r = 0; r < RT_COUNT(rates_hz); r++) {
        roomtail_sim_settings under = cable(150, 30), over = cable(60, 60);
        under.rate_hz = over.rate_hz = rates_hz[r];
        under.transmitters[0].traffic[0] =
            (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_VHT, .bytes = 1500};
        under.gap_us[0] = under.gap_us[1] = 40;
        over.transmitters[0].traffic[0] = legacy_data(12, 30);
        over.seed = test_seed(1);
        over.gap_us[0] = 600;
        over.gap_us[1] = 1200;
        air samples = air_of(&under), added = air_of(&over);
        assert_true(added.count < samples.count);
        heard alone = listen_to_air(&samples, NULL, 65536);
        assert_int_equal(alone.frame_count, 150);
        assert_between(alone.status.busy_share, 0.9, 0.95);
        for (size_t n = 0; n < 2 * added.count; n++)
            samples.pairs[n] += added.pairs[n];

        heard both = listen_to_air(&samples, NULL, 65536), cut = listen_to_air(&samples, NULL, 363);
        expect_same(&both, &cut);
        const sent *all = sent_in(&over);
        int found = 0;
        for (int n = 0; n < both.frame_count; n++)
            found +=
                both.frames[n].rate_mbps == 12 && origin_of(all, &both.frames[n], over.rate_hz);
        usually_between(found, 57, 60); /* one that starts in the other's preamble may be lost */
        heard_free(&alone);
        heard_free(&both);
        heard_free(&cut);
        free(samples.pairs);
        free(added.pairs);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chunk_size_changes_no_bit_of_the_output),
        cmocka_unit_test(integers_in_any_pieces_give_every_bit_of_their_floats),
        test_of_draws(every_usual_rate_gives_the_figures_of_20_ms),
        cmocka_unit_test(four_channels_of_one_capture_each_give_their_own_room),
        cmocka_unit_test(channels_that_share_a_bank_hear_what_each_hears_alone),
        cmocka_unit_test(a_thread_for_each_channel_changes_no_record),
        test_of_draws(a_strong_neighbour_does_not_leak_into_a_channel),
        test_of_draws(a_stronger_frame_is_heard_inside_a_body_that_is_left_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
