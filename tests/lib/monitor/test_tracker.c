/* The tracker over time, fed with channels straight from the room model. */
#include "support/scene.h"
#include "support/unit.h"

#include <complex.h>
#include <string.h>

#include <roomtail/room.h>
#include <roomtail/tracker.h>

#include "sim/random.h"

enum {
    MOST_ESTIMATES = 80,
};

static const double BEACON_S = 0.1, SIGNAL = 1e-2, NOISE = 1e-7;

typedef struct {
    roomtail_tracker *tracker;
    roomtail_tracker_settings settings;
    roomtail_frame frame; /* the next one, but for its channel */
    roomtail_estimate estimates[MOST_ESTIMATES];
    int count;
    uint64_t seed; /* of the positions */
    rt_random random;
} bench;

static void keep(const roomtail_estimate *estimate, void *user)
{
    bench *self = user;
    assert_true(self->count < MOST_ESTIMATES);
    self->estimates[self->count++] = *estimate;
}

static int set_up(void **state)
{
    static bench self;
    self = (bench){.frame = {.frequency_hz = 5.18e9,
                             .gain_db = 30,
                             .has_transmitter = true,
                             .transmitter = {2, 0, 0, 0, 0, 1},
                             .ssid_length = -1,
                             .shift_ns = NAN,
                             .noise = NOISE,
                             .channel_noise = NOISE / 2}};
    self.random.state = self.seed = test_seed(0) << 20;
    roomtail_tracker_defaults(&self.settings);
    self.tracker = roomtail_tracker_create(&self.settings, keep, &self, NULL);
    *state = &self;
    return self.tracker ? 0 : -1;
}

static int tear_down(void **state)
{
    roomtail_tracker_destroy(((bench *)*state)->tracker);
    return 0;
}

static void configure(bench *self)
{
    assert_int_equal(roomtail_tracker_configure(self->tracker, &self->settings, NULL), ROOMTAIL_OK);
}

/* A beacon from each of `count` new positions, with a random timing and noise. Towards the upper
 * edge of the band, the channel fades into that of a second room, if there is one. */
static void walk_between(bench *self, roomtail_room room, const roomtail_room *upper, int count)
{
    roomtail_channel *channel = roomtail_channel_create(&room, ++self->seed, NULL);
    roomtail_channel *other = upper ? roomtail_channel_create(upper, ++self->seed, NULL) : NULL;
    for (int n = 0; n < count; n++) {
        double response[ROOMTAIL_SUBCARRIERS + 1][2], more[ROOMTAIL_SUBCARRIERS + 1][2] = {0};
        double late_cycles = (rt_random_uniform(&self->random) - 0.5) / M_PI; /* per subcarrier */
        roomtail_channel_move(channel, 0);
        roomtail_channel_response(channel, -26 * 312.5e3, 312.5e3, 53, response);
        if (other) {
            roomtail_channel_move(other, 0);
            roomtail_channel_response(other, -26 * 312.5e3, 312.5e3, 53, more);
        }
        for (int k = 0; k < ROOMTAIL_SUBCARRIERS; k++) {
            int bin = k + (k >= 26);
            double turn = other ? M_PI / 2 * bin / 52 : 0;
            double complex mixed = cos(turn) * CMPLX(response[bin][0], response[bin][1]) +
                                   sin(turn) * CMPLX(more[bin][0], more[bin][1]);
            double complex h = sqrt(SIGNAL) * mixed * rt_turn(late_cycles * bin) +
                               sqrt(NOISE / 2) * rt_random_gaussian(&self->random);
            self->frame.channel[k][0] = creal(h);
            self->frame.channel[k][1] = cimag(h);
        }
        self->frame.stream_s += BEACON_S;
        roomtail_tracker_add(self->tracker, &self->frame);
    }
    roomtail_channel_destroy(channel);
    roomtail_channel_destroy(other);
}

static void walk(bench *self, roomtail_room room, int count)
{
    walk_between(self, room, NULL, count);
}

static roomtail_room room_of(double tau_r_ns)
{
    return (roomtail_room){.tau_r_ns = tau_r_ns};
}

static const roomtail_estimate *report(bench *self, double later_s, int expected)
{
    self->count = 0;
    roomtail_tracker_report(self->tracker, self->frame.stream_s + later_s);
    assert_int_equal(self->count, expected);
    return self->estimates;
}

static bool has_doubt(const roomtail_estimate *estimate, roomtail_doubt_kind kind)
{
    for (int n = 0; n < estimate->doubt_count; n++)
        if (estimate->doubts[n].kind == kind)
            return true;
    return false;
}

static void halves_of_the_band_that_disagree_widen_the_interval(void **state)
{
    bench *self = *state;
    roomtail_room lower = room_of(100), upper = room_of(200);
    walk_between(self, lower, &upper, 200);
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_true(has_doubt(estimate, ROOMTAIL_DOUBT_BAND_HALVES));
    double harm = pow(10, -roomtail_room_sir_db(&lower, roomtail_ofdm_preset(0)) / 10) / 2 +
                  pow(10, -roomtail_room_sir_db(&upper, roomtail_ofdm_preset(0)) / 10) / 2;
    assert_between(-10 * log10(harm), estimate->guards[0].sir_ci_db.low,
                   estimate->guards[0].sir_ci_db.high);
}

static void more_echoes_than_the_model_has_take_a_free_form(void **state)
{
    bench *self = *state;
    roomtail_room room = {.tau_r_ns = 60, .echo_count = ROOMTAIL_ROOM_ECHOES};
    for (int n = 0; n < room.echo_count; n++) {
        room.echoes[n].delay_ns = 525 + 120 * n;
        room.echoes[n].level_db = n % 3 ? -32 : -18;
    }
    walk(self, room, 200);
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_true(has_doubt(estimate, ROOMTAIL_DOUBT_UNEVEN_TAIL));
    for (int g = 0; g < 2; g++) { /* a free form blurs an echo near a guard's end, and reads low */
        const roomtail_guard *guard = &estimate->guards[g];
        double sir_db = roomtail_room_sir_db(&room, roomtail_ofdm_preset(g));
        assert_between(guard->sir_db, sir_db - 1.5, sir_db + 0.5);
    }
}

static void error_in_the_data_symbols_that_the_room_does_not_explain_lowers_the_sir(void **state)
{
    bench *self = *state;
    self->frame.data_share = 0.5;
    self->frame.data_reach_ns = self->frame.data_window_ns = 700;
    self->frame.late_delay_ns = 1500;
    self->frame.data_error = 4e-3;
    self->frame.late_power = 1e-3;
    walk(self, room_of(80), 200);
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_true(has_doubt(estimate, ROOMTAIL_DOUBT_DATA_ERROR));
    assert_between(estimate->guards[1].sir_ci_db.low, 18, 25); /* the error is 24 dB down */
}

static void a_small_fall_within_the_preamble_needs_several_looks(void **state)
{
    bench *self = *state;
    self->frame.level_fall_tenths_db = 12;
    walk(self, room_of(200), 1);
    assert_false(has_doubt(report(self, 0, 1), ROOMTAIL_DOUBT_GAIN_FOLLOWS));
    walk(self, room_of(200), 40);
    assert_true(has_doubt(report(self, 0, 1), ROOMTAIL_DOUBT_GAIN_FOLLOWS));
}

static void the_estimate_follows_a_changed_room_within_the_memory(void **state)
{
    bench *self = *state;
    self->settings.memory_s = 20;
    configure(self);
    walk(self, room_of(220), 400);
    assert_near(report(self, 0, 1)->tau_r_ns, 220, 11);
    walk(self, room_of(80), 201); /* the hard way: one old look would outweigh the new tail */
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_near(estimate->tau_r_ns, 80, 4);
    assert_between(estimate->looks, 170, 201);
    assert_int_equal(estimate->frames, 601);
}

/* Too many to be matched with the last few frames, so only their likeness over all shows them. */
static void going_round_the_same_ten_spots_is_ten_looks(void **state)
{
    bench *self = *state;
    for (int round = 0; round < 30; round++) {
        self->seed = test_seed(0) << 20;
        walk(self, room_of(150), 10);
    }
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_between(estimate->looks, 5, 20);
    assert_int_equal(estimate->state, ROOMTAIL_STATE_FEW_LOOKS);
}

static void a_silent_transmitter_is_marked_stale_and_then_dropped(void **state)
{
    bench *self = *state;
    walk(self, room_of(130), 50);
    assert_false(report(self, 1, 1)->stale);
    const roomtail_estimate *estimate = report(self, 3, 1);
    assert_true(estimate->stale && !estimate->final);
    assert_near(estimate->age_s, 3, 1e-9);
    estimate = report(self, self->settings.memory_s + 1, 1);
    assert_true(estimate->stale && estimate->final);
    assert_near(estimate->tau_r_ns, 130, 13);
    report(self, self->settings.memory_s + 2, 0);
}

static void a_retune_or_a_new_gain_starts_a_new_average(void **state)
{
    bench *self = *state;
    walk(self, room_of(200), 100);
    self->frame.frequency_hz = 5.2e9;
    walk(self, room_of(70), 100);
    self->frame.gain_db = 20;
    walk(self, room_of(130), 100);
    roomtail_tracker_finish(self->tracker, self->frame.stream_s);
    const double tau_r_ns[] = {200, 70, 130};
    assert_int_equal(self->count, 3);
    for (int n = 0; n < 3; n++) {
        assert_true(self->estimates[n].final);
        assert_int_equal(self->estimates[n].frames, 100);
        assert_near(self->estimates[n].frequency_hz, n ? 5.2e9 : 5.18e9, 0);
        assert_near(self->estimates[n].tau_r_ns / tau_r_ns[n], 1, 0.08);
    }
}

static void filters_keep_one_address_or_one_network(void **state)
{
    bench *self = *state;
    for (int n = 0; n < 4; n++) {
        self->frame.has_transmitter = n < 3;
        self->frame.transmitter[5] = n;
        self->frame.ssid_length = n < 2 ? 4 : 3; /* "hall", twice, and then "hal" */
        memcpy(self->frame.ssid, "hall", 4);
        walk(self, room_of(100), 5);
    }
    report(self, 0, 4);
    strcpy(self->settings.ssid, "hall");
    configure(self);
    assert_int_equal(report(self, 0, 2)[1].transmitter[5], 1);
    self->settings.ssid[0] = '\0';
    self->settings.only_transmitter = true;
    memcpy(self->settings.transmitter, (uint8_t[]){2, 0, 0, 0, 0, 2}, 6);
    configure(self);
    assert_int_equal(report(self, 0, 1)->transmitter[5], 2);
}

/* F_delay = F_radio x SNR / SIR. A full scale that puts the noise 5 dB over kTB says the same as a
 * noise figure of 5 dB. */
static void calibration_moves_the_noise_factor_and_not_the_sir(void **state)
{
    bench *self = *state;
    walk(self, room_of(130), 200);
    const roomtail_estimate assumed = *report(self, 0, 1);
    assert_string_equal(assumed.calibration, "assumed");
    assert_near(assumed.guards[1].f_delay_db, 8 + assumed.snr_db - assumed.guards[1].sir_db, 0.1);

    self->settings.noise_figure_db = 5;
    for (int way = 0; way < 2; way++) {
        configure(self);
        const roomtail_estimate *estimate = report(self, 0, 1);
        assert_string_equal(estimate->calibration, way ? "full_scale" : "noise_figure");
        assert_near(estimate->guards[1].f_delay_db, assumed.guards[1].f_delay_db - 3, 0.05);
        assert_near(estimate->guards[1].sir_db, assumed.guards[1].sir_db, 0);
        self->settings.noise_figure_db = 30;
        self->settings.full_scale_dbm = -174 + 73.01 + 5 - 10 * log10(NOISE);
    }
}

static void a_number_of_chains_given_later_takes_effect_without_a_new_frame(void **state)
{
    bench *self = *state;
    walk(self, room_of(130), 100);
    assert_int_equal(report(self, 0, 1)->tx_chains, 1);
    self->settings.tx_chains = 4;
    configure(self);
    assert_int_equal(report(self, 0, 1)->tx_chains, 4);
}

static void i_diff_is_the_rooms_at_the_given_transmit_power(void **state)
{
    bench *self = *state;
    const roomtail_room room = room_of(130);
    self->settings.full_scale_dbm = -20;
    configure(self);
    walk(self, room, 400);
    double path_gain = SIGNAL * pow(10, (-20 - self->settings.tx_power_dbm) / 10);
    assert_near(
        10 * log10(report(self, 0, 1)->i_diff_hz / roomtail_room_i_diff_hz(&room, path_gain)), 0,
        1);
}

static void outage_without_a_line_of_sight_follows_rayleighs_law(void **state)
{
    bench *self = *state;
    self->settings.noise_figure_db = self->settings.device_noise_figure_db;
    configure(self);
    walk(self, (roomtail_room){.tau_r_ns = 150, .direct_db = -INFINITY}, 500);
    const roomtail_estimate *estimate = report(self, 0, 1);
    for (int g = 0; g < 2; g++) {
        double sinr_db = estimate->snr_db - estimate->guards[g].l_delay_db;
        double rayleigh = 1 - exp(-pow(10, (self->settings.outage_snr_db - sinr_db) / 10));
        assert_near(estimate->guards[g].outage / rayleigh, 1, 0.12);
    }
}

static void a_channel_that_is_not_finite_spoils_nothing(void **state)
{
    bench *self = *state;
    walk(self, room_of(130), 100);
    const roomtail_estimate before = *report(self, 0, 1);
    const float flaws[] = {NAN, INFINITY, 0};
    for (int n = 0; n < 3; n++) {
        memset(self->frame.channel, 0, sizeof self->frame.channel);
        self->frame.channel[7][1] = flaws[n];
        roomtail_tracker_add(self->tracker, &self->frame);
    }
    roomtail_tracker_finish(self->tracker, self->frame.stream_s);
    assert_near(self->estimates[1].tau_r_ns, before.tau_r_ns, 0);
}

static void a_frame_without_a_noise_is_measured_as_a_cards_estimate(void **state)
{
    bench *self = *state;
    self->frame.noise = self->frame.channel_noise = self->frame.shift_ns = 0;
    walk(self, room_of(130), 100);
    const roomtail_estimate *estimate = report(self, 0, 1);
    assert_near(estimate->tau_r_ns, 130, 10);
    assert_true(has_doubt(estimate, ROOMTAIL_DOUBT_NO_LEVEL));
}

static void an_observation_with_its_noise_gives_a_loss_and_a_bad_one_its_reason(void **state)
{
    bench *self = *state;
    roomtail_tracker *other = roomtail_tracker_create(&self->settings, keep, self, NULL);
    roomtail_observation given;
    roomtail_error error;
    roomtail_observation_defaults(&given);
    assert_int_equal(roomtail_tracker_observe(other, &given, &error), ROOMTAIL_BAD_SETTING);
    given.channel = (const float *)self->frame.channel;
    assert_int_equal(roomtail_tracker_observe(other, &given, &error), ROOMTAIL_BAD_INPUT);
    given.noise = 0;
    assert_int_equal(roomtail_tracker_observe(other, &given, &error), ROOMTAIL_BAD_SETTING);
    assert_non_null(strstr(error.message, "the noise is 0"));
    given.noise = NOISE / 2;
    for (int n = 0; n < 100; n++) {
        walk(self, room_of(130), 1);
        self->frame.channel[5][0] = NAN;
        assert_int_equal(roomtail_tracker_observe(other, &given, NULL), ROOMTAIL_OK);
    }
    double loss_db = report(self, 0, 1)->guards[0].l_delay_db;
    roomtail_tracker_finish(other, 0);
    assert_near(self->estimates[1].guards[0].l_delay_db, loss_db, 0.5);
    roomtail_tracker_destroy(other);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(halves_of_the_band_that_disagree_widen_the_interval),
        TEST(more_echoes_than_the_model_has_take_a_free_form),
        TEST(error_in_the_data_symbols_that_the_room_does_not_explain_lowers_the_sir),
        TEST(a_small_fall_within_the_preamble_needs_several_looks),
        TEST(the_estimate_follows_a_changed_room_within_the_memory),
        TEST(going_round_the_same_ten_spots_is_ten_looks),
        TEST(a_silent_transmitter_is_marked_stale_and_then_dropped),
        TEST(a_retune_or_a_new_gain_starts_a_new_average),
        TEST(filters_keep_one_address_or_one_network),
        TEST(calibration_moves_the_noise_factor_and_not_the_sir),
        TEST(a_number_of_chains_given_later_takes_effect_without_a_new_frame),
        TEST(i_diff_is_the_rooms_at_the_given_transmit_power),
        TEST(outage_without_a_line_of_sight_follows_rayleighs_law),
        TEST(a_channel_that_is_not_finite_spoils_nothing),
        TEST(a_frame_without_a_noise_is_measured_as_a_cards_estimate),
        TEST(an_observation_with_its_noise_gives_a_loss_and_a_bad_one_its_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
