/* Profiles that the simulator lacks, drawn tap by tap and given straight to a tracker. */
#include "support/draws.h"

#include <roomtail/theory.h>
#include <roomtail/tracker.h>

#include "sim/random.h"
#include "support/scene.h"

enum {
    TAPS = 256,
    LOOKS = 150,
};

static const double TAP_NS = 10, NOISE = 2e-5;

typedef struct {
    double tau_r_ns;
    double level_until_ns; /* the tail starts to fall only here */
    double direct;         /* over the diffuse power */
    double shift_ns;       /* of a second chain; 0 for one chain */
} site;

/* They sum to 1. */
static void find_powers(site room, double powers[TAPS])
{
    double sum = 0;
    for (int n = 0; n < TAPS; n++)
        sum += powers[n] = exp(-fmax(n * TAP_NS - room.level_until_ns, 0) / room.tau_r_ns);
    powers[0] += room.direct * sum;
    for (int n = 0; n < TAPS; n++)
        powers[n] /= sum * (1 + room.direct);
}

static double true_sir_db(site room)
{
    double powers[TAPS], noise = 0;
    find_powers(room, powers);
    for (int n = 0; n < TAPS; n++)
        noise += powers[n] * roomtail_path_noise(roomtail_ofdm_preset(0), n * TAP_NS);
    return -10 * log10(noise);
}

static void draw_look(site room, rt_random *random, roomtail_frame *frame)
{
    double powers[TAPS];
    double complex h[ROOMTAIL_SUBCARRIERS] = {0};
    int chains = room.shift_ns ? 2 : 1;
    find_powers(room, powers);
    for (int c = 0; c < chains; c++) {
        for (int n = 0; n < TAPS; n++) {
            double complex tap =
                sqrt(powers[n] / chains) *
                (n ? rt_random_gaussian(random) : rt_turn(rt_random_uniform(random)));
            double complex step = rt_turn(-(n * TAP_NS - c * room.shift_ns) / 3200);
            tap *= cpow(step, -26);
            for (int k = 0; k < ROOMTAIL_SUBCARRIERS; k++) {
                h[k] += tap;
                tap *= k == 25 ? step * step : step;
            }
        }
    }
    for (int k = 0; k < ROOMTAIL_SUBCARRIERS; k++) {
        h[k] += sqrt(frame->channel_noise) * rt_random_gaussian(random);
        frame->channel[k][0] = creal(h[k]);
        frame->channel[k][1] = cimag(h[k]);
    }
}

static void keep(const roomtail_estimate *estimate, void *user)
{
    *(roomtail_estimate *)user = *estimate;
}

static roomtail_estimate measure(site room, int draw)
{
    roomtail_estimate estimate = {0};
    roomtail_tracker_settings settings;
    roomtail_tracker_defaults(&settings);
    roomtail_tracker *tracker = roomtail_tracker_create(&settings, keep, &estimate, NULL);
    roomtail_frame frame = {.has_transmitter = true,
                            .ssid_length = -1,
                            .span = 400, /* as a receiver gives it, so that the shift counts */
                            .shift_ns = room.shift_ns / 2,
                            .noise = NOISE,
                            .channel_noise = NOISE / 2};
    rt_random random = rt_random_stream(test_seed(draw), 0);
    for (int n = 0; n < LOOKS; n++) {
        draw_look(room, &random, &frame);
        frame.stream_s += 0.1;
        roomtail_tracker_add(tracker, &frame);
    }
    roomtail_tracker_report(tracker, frame.stream_s);
    roomtail_tracker_destroy(tracker);
    usually_equal(estimate.state, ROOMTAIL_STATE_MEASURED);
    return estimate;
}

static void the_tail_after_a_shoulder_is_neither_an_abrupt_end_nor_beyond_reach(UNUSED void **state)
{
    for (int draw = 0; draw < 3; draw++) {
        site room = {.tau_r_ns = 110, .level_until_ns = 400 + 100 * draw, .direct = 1};
        roomtail_estimate estimate = measure(room, draw);
        usually_near(estimate.tau_r_ns / room.tau_r_ns, 1, 0.1);
        usually_near(estimate.guards[0].sir_db, true_sir_db(room), 1);
        usually_equal(estimate.doubt_count, 0);
    }
}

static void a_shift_longer_than_the_standards_is_doubted_and_allowed_for(UNUSED void **state)
{
    for (int draw = 0; draw < 3; draw++) {
        site room = {.tau_r_ns = 110, .direct = 2, .shift_ns = 400};
        roomtail_estimate estimate = measure(room, draw);
        roomtail_interval sir_db = estimate.guards[0].sir_ci_db;
        usually(estimate.doubt_count > 0);
        usually_between(true_sir_db(room), sir_db.low, isnan(sir_db.high) ? INFINITY : sir_db.high);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        test_of_draws(the_tail_after_a_shoulder_is_neither_an_abrupt_end_nor_beyond_reach),
        test_of_draws(a_shift_longer_than_the_standards_is_doubted_and_allowed_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
