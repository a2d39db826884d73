#include <stdlib.h>
#include <string.h>

#include <roomtail/simulator.h>

#include "base/units.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"
#include "support/ofdm_link.h"
#include "support/scene.h"
#include "support/unit.h"

enum {
    LTF_START = 192, /* of the first long symbol, at 20 MS/s */
};

typedef struct {
    float complex *samples;
    size_t count;
    sent listed;
} capture;

/* The samples are in units of the noise in 20 MHz. */
static capture *run(roomtail_sim_settings *settings)
{
    settings->format = ROOMTAIL_CF32;
    capture *all = test_calloc(1, sizeof *all);
    roomtail_source *source = roomtail_sim_create(settings, NULL);
    assert_non_null(source);
    size_t total = roomtail_source_get_info(source)->total_samples;
    all->samples = test_calloc(total, sizeof *all->samples);
    roomtail_buffer buffer;
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        assert_int_equal(buffer.index, all->count);
        assert_true(all->count + buffer.count <= total);
        for (size_t n = 0; n < buffer.count; n++)
            all->samples[all->count++] =
                ((const float complex *)buffer.samples)[n] / sqrt(rt_from_db(settings->noise_dbfs));
    }
    assert_int_equal(all->count, total);
    roomtail_source_destroy(source);
    all->listed = *sent_in(settings);
    return all;
}

static void release(capture *all)
{
    test_free(all->samples);
    test_free(all);
}

static roomtail_sim_settings ideal_cable(int frames)
{
    roomtail_sim_settings settings;
    roomtail_sim_defaults(&settings);
    settings.transmitters[0].frames = frames;
    settings.transmitters[0].radio = (roomtail_sim_radio){0};
    roomtail_room_preset(&settings.transmitters[0].room, "cable");
    return settings;
}

static double complex correlation(const float complex *samples, size_t count, int lag)
{
    double complex sum = 0;
    for (size_t n = 0; n < count; n++)
        sum += samples[n + lag] * conjf(samples[n]);
    return sum / (double)count;
}

static double power_db(const float complex *samples, size_t count)
{
    return rt_db(creal(correlation(samples, count, 0)));
}

static double complex subcarrier(const float complex *symbol, int k)
{
    double complex sum = 0;
    for (int n = 0; n < 64; n++)
        sum += symbol[n] * rt_turn(-k * n / 64.0);
    return sum;
}

static void the_signal_field_is_that_of_the_standards_example(void **state UNUSED)
{
    /* Annex I: 100 bytes at 36 Mb/s, before coding and after interleaving. */
    const char *plain = "101100010011000000000000";
    const char *interleaved = "100101001101000000010100100000110010010010010100";
    uint8_t bits[24], coded[48];
    unsigned memory = 0;
    for (int n = 0; n < 24; n++)
        bits[n] = plain[n] == '1';
    rt_sim_encode(rt_sim_legacy_scheme(6), &memory, bits, coded);
    for (int n = 0; n < 48; n++)
        assert_int_equal(coded[n], interleaved[n] == '1');
}

static void the_header_crc_is_that_of_the_standards_example(void **state UNUSED)
{
    const char *field = "1111000100100110000000001110000000";
    uint64_t bits = 0;
    for (int n = 0; field[n]; n++)
        bits |= (uint64_t)(field[n] == '1') << n;
    assert_int_equal(rt_sim_crc8(bits, 34), 0x15); /* sent as 10101000 */
}

static void frames_last_as_long_as_the_standard_says(void **state UNUSED)
{
    roomtail_sim_traffic traffic = {.format = ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 54};
    assert_int_equal(rt_sim_ppdu_samples(&traffic, 1500), 244 * 40);
    traffic = (roomtail_sim_traffic){.format = ROOMTAIL_FORMAT_HT, .mcs = 7, .short_guard = true};
    assert_int_equal(rt_sim_ppdu_samples(&traffic, 1500), 36 * 40 + 47 * 144);
    traffic.format = ROOMTAIL_FORMAT_VHT;
    assert_int_equal(rt_sim_ppdu_announced(&traffic, 1500) % 3, 0);
    traffic.format = ROOMTAIL_FORMAT_HE;
    assert_int_equal(rt_sim_ppdu_announced(&traffic, 1500) % 3, 1);
}

static void every_format_is_where_the_list_says_at_the_level_set(void **state UNUSED)
{
    const double rates_hz[] = {20e6, 30.72e6, 100e6};
    for (int r = 0; r < RT_COUNT(rates_hz); r++) {
        roomtail_sim_settings settings = ideal_cable(10);
        roomtail_sim_transmitter *sender = &settings.transmitters[0];
        settings.rate_hz = rates_hz[r];
        sender->offset_hz = r == 2 ? -30e6 : 0;
        sender->traffic_count = 5;
        for (int n = 0; n < 5; n++)
            sender->traffic[n] = (roomtail_sim_traffic){
                ROOMTAIL_SIM_DATA, n, 12, .mcs = 5, .aggregate = 3, .bytes = 700};
        capture *all = run(&settings);
        assert_int_equal(all->listed.count, 10);
        assert_near(power_db(all->samples, 9000), rt_db(rates_hz[r] / 20e6), 0.15);
        for (int n = 0; n < all->listed.count; n++) {
            const float complex *start = all->samples + all->listed.frames[n].sample;
            size_t span = all->listed.frames[n].span, us = (size_t)(rates_hz[r] / 1e6);
            assert_near(power_db(start, span), 50 + rt_db(52.0 / 64), 0.5);
            assert_between(power_db(start, us), 45, 55);
            assert_between(power_db(start + span - us, us), 42, 55);
            assert_between(power_db(start - 3 * us / 2, us), -10, 15);
            assert_between(power_db(start + span + us / 2, us), -10, 15);
            double centre = carg(correlation(start, span, 1)) / RT_TWO_PI * rates_hz[r];
            assert_near(centre, sender->offset_hz, 1.5e6);
        }
        release(all);
    }
}

static void the_crystal_sets_the_carrier_offset(void **state UNUSED)
{
    roomtail_sim_settings settings = ideal_cable(1);
    settings.transmitters[0].radio.ppm = -20;
    capture *all = run(&settings);
    double complex turn =
        correlation(all->samples + all->listed.frames[0].sample + LTF_START - 8, 64, 64);
    assert_near(carg(turn) / RT_TWO_PI / 3.2e-6, -20e-6 * 5.18e9, 300);
    release(all);
}

static void two_chains_repeat_their_sum_every_16_subcarriers(void **state UNUSED)
{
    roomtail_sim_settings settings = ideal_cable(1);
    settings.transmitters[0].chains = 2;
    settings.transmitters[0].chain_db[1] = -6;
    capture *all = run(&settings);
    const float complex *symbol = all->samples + all->listed.frames[0].sample + LTF_START - 8;
    double most = 0, least = INFINITY;
    for (int k = 1; k <= 16; k++) {
        double size = cabs(subcarrier(symbol, k));
        assert_near(cabs(subcarrier(symbol, k == 16 ? -16 : k - 16)) / size, 1, 0.03);
        most = fmax(most, size);
        least = fmin(least, size);
    }
    assert_near(most / least, (1 + 0.5) / (1 - 0.5), 0.25);
    release(all);
}

/* The power that frames leave from 400 to 800 ns after their ends, over that of the next 400 ns. */
static double decay_db(const capture *all, int first, int count)
{
    double early = 0, late = 0;
    for (int n = first; n < first + count; n++) {
        const float complex *end =
            all->samples + all->listed.frames[n].sample + all->listed.frames[n].span;
        early += creal(correlation(end + 8, 8, 0));
        late += creal(correlation(end + 16, 8, 0));
    }
    return rt_db(early / late);
}

static void frames_ring_for_the_rooms_reverberation_time_until_it_changes(void **state UNUSED)
{
    roomtail_sim_settings settings = ideal_cable(400);
    settings.gap_us[0] = settings.gap_us[1] = 20;
    settings.transmitters[0].room.tau_r_ns = 300;
    settings.transmitters[0].later_room.tau_r_ns = 150;
    settings.transmitters[0].change_s = 200 * 128e-6;
    capture *all = run(&settings);
    assert_near(decay_db(all, 0, 190), rt_db(exp(400.0 / 300)), 0.8);
    assert_near(decay_db(all, 210, 190), rt_db(exp(400.0 / 150)), 0.8);
    release(all);
}

static void a_seed_fixes_the_samples(void **state UNUSED)
{
    roomtail_sim_settings settings;
    roomtail_sim_defaults(&settings);
    settings.transmitter_count = 2;
    settings.bursts = 400;
    settings.gap_us[0] = -100;
    settings.duration_s = 0.005;
    capture *first = run(&settings), *again = run(&settings);
    settings.seed++;
    capture *other = run(&settings);
    assert_int_equal(first->count, 100000);
    assert_memory_equal(first->samples, again->samples, 100000 * sizeof(float complex));
    assert_memory_not_equal(first->samples, other->samples, 100 * sizeof(float complex));
    release(first);
    release(again);
    release(other);
}

static void a_rooms_true_sir_is_what_a_time_domain_link_suffers(void **state UNUSED)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(0);
    const roomtail_room room = {.tau_r_ns = 200, .echo_count = 1, .echoes = {{640, -9}}};
    roomtail_channel *channel = roomtail_channel_create(&room, 5, NULL);
    unsigned short seed[3] = {1, 2, 3};
    static link_path paths[1000];
    double complex before[52], now[52], errors[52];
    double signal = 0, noise = 0;
    for (int draw = 0; draw < 150; draw++) {
        size_t count = 0;
        const roomtail_path *drawn = roomtail_channel_paths(channel, &count);
        count = count < 160 ? count : 160; /* 8 decay times: the rest holds 0.1 dB of the noise */
        for (size_t p = 0; p < count; p++)
            paths[p] = (link_path){drawn[p].delay_ns, drawn[p].gain[0] + I * drawn[p].gain[1]};
        link_points(seed, 52, before);
        link_points(seed, 52, now);
        link_errors(ofdm, paths, (int)count, before, now, errors);
        for (int n = 0; n < 52; n++) {
            double gain = rt_power(link_response(ofdm, paths, (int)count, n));
            signal += gain;
            noise += gain * rt_power(errors[n]);
        }
        roomtail_channel_move(channel, 0);
    }
    assert_near(rt_db(signal / noise), roomtail_room_sir_db(&room, ofdm), 0.8);
    roomtail_channel_destroy(channel);
}

static void positions_are_as_correlated_as_asked(void **state UNUSED)
{
    roomtail_room room;
    roomtail_room_preset(&room, "a");
    roomtail_channel *channel = roomtail_channel_create(&room, 1, NULL);
    double complex last[8], next[8], sum = 0;
    double power = 0;
    const int moves = 2000;
    roomtail_channel_response(channel, 5e9, 7e6, 8, (double(*)[2])last);
    for (int n = 0; n < moves; n++) {
        roomtail_channel_move(channel, 0.6);
        roomtail_channel_response(channel, 5e9, 7e6, 8, (double(*)[2])next);
        for (int k = 0; k < 8; k++) {
            sum += next[k] * conj(last[k]);
            power += rt_power(last[k] = next[k]);
        }
    }
    assert_near(power / moves / 8, 1, 0.05);
    assert_near(creal(sum) / power, 0.6, 0.04);
    roomtail_channel_destroy(channel);
}

static void assert_refused(const roomtail_sim_settings *settings, const char *cause)
{
    roomtail_error error;
    assert_null(roomtail_sim_create(settings, &error));
    assert_int_equal(error.result, ROOMTAIL_BAD_SETTING);
    assert_non_null(strstr(error.message, cause));
}

static void bad_settings_are_refused_by_name(void **state UNUSED)
{
    roomtail_sim_settings settings = ideal_cable(1);
    roomtail_sim_transmitter *sender = &settings.transmitters[0];
    sender->traffic[0].rate_mbps = 11;
    assert_refused(&settings, "11 Mb/s");
    sender->traffic[0] = (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT,
                                                .aggregate = 10, .bytes = 1500};
    assert_refused(&settings, "time on the air");
    sender->room.direct_db = -INFINITY;
    assert_refused(&settings, "no paths");
    sender->snr_db = NAN;
    assert_refused(&settings, "SNR");
    settings.rate_hz = 10e6;
    assert_refused(&settings, "sample rate");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_signal_field_is_that_of_the_standards_example),
        cmocka_unit_test(the_header_crc_is_that_of_the_standards_example),
        cmocka_unit_test(frames_last_as_long_as_the_standard_says),
        cmocka_unit_test(every_format_is_where_the_list_says_at_the_level_set),
        cmocka_unit_test(the_crystal_sets_the_carrier_offset),
        cmocka_unit_test(two_chains_repeat_their_sum_every_16_subcarriers),
        cmocka_unit_test(frames_ring_for_the_rooms_reverberation_time_until_it_changes),
        cmocka_unit_test(a_seed_fixes_the_samples),
        cmocka_unit_test(a_rooms_true_sir_is_what_a_time_domain_link_suffers),
        cmocka_unit_test(positions_are_as_correlated_as_asked),
        cmocka_unit_test(bad_settings_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
