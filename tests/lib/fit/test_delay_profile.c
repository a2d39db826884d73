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
    struct {
        double delay_ns, db; /* over the diffuse power, or over 1 if there is none */
        double decay_ns;     /* of a cluster; 0 for one tap */
    } more[8];
} site;

/* They sum to 1. */
static void find_powers(site room, double powers[TAPS])
{
    double diffuse = 0, sum = 0;
    for (int n = 0; n < TAPS; n++)
        diffuse += powers[n] =
            room.tau_r_ns ? exp(-fmax(n * TAP_NS - room.level_until_ns, 0) / room.tau_r_ns) : 0;
    diffuse = diffuse ? diffuse : 1;
    powers[0] += room.direct * diffuse;
    for (int m = 0; m < RT_COUNT(room.more) && room.more[m].delay_ns; m++) {
        double fall = exp(-TAP_NS / room.more[m].decay_ns);
        double power = diffuse * rt_from_db(room.more[m].db) * (1 - fall);
        for (int n = (int)(room.more[m].delay_ns / TAP_NS); n < TAPS; n++, power *= fall)
            powers[n] += power;
    }
    for (int n = 0; n < TAPS; n++)
        sum += powers[n];
    for (int n = 0; n < TAPS; n++)
        powers[n] /= sum;
}

static double true_sir_db(site room, int guard)
{
    double powers[TAPS], noise = 0;
    find_powers(room, powers);
    for (int n = 0; n < TAPS; n++)
        noise += powers[n] * roomtail_path_noise(roomtail_ofdm_preset(guard), n * TAP_NS);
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
                sqrt(powers[n] / chains) * (n || !room.direct ? rt_random_gaussian(random)
                                                              : rt_turn(rt_random_uniform(random)));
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
        usually_near(estimate.guards[0].sir_db, true_sir_db(room, 0), 1);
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
        usually_between(true_sir_db(room, 0), sir_db.low,
                        isnan(sir_db.high) ? INFINITY : sir_db.high);
    }
}

/* A clear view with a few far reflectors, after 3GPP's TDL-D; and clusters out of sight. */
static const site SPARSE = {
    .direct = 10,
    .more = {{60, -9}, {140, -6}, {260, -11}, {400, -17}, {780, -13}, {970, -13}, {1270, -17}}};
static const site CLUSTERS = {.tau_r_ns = 40,
                              .more = {{330, -4, 50}, {820, -12, 40}, {1400, -15, 60}}};

static void a_room_with_no_one_decay_time_says_so_and_gets_its_sir(UNUSED void **state)
{
    for (int n = 0; n < 4; n++) {
        site room = n < 2 ? SPARSE : CLUSTERS;
        room.shift_ns = n % 2 * 200;
        roomtail_estimate estimate = measure(room, n);
        usually(isnan(estimate.tau_r_ns) && isnan(estimate.tau_r_ci_ns.low));
        usually_equal(estimate.doubt_count, 1);
        usually_equal(estimate.doubts[0].kind, ROOMTAIL_DOUBT_UNEVEN_TAIL);
        for (int g = 0; g < 2; g++) {
            roomtail_interval sir_db = estimate.guards[g].sir_ci_db;
            usually_near(estimate.guards[g].sir_db, true_sir_db(room, g), 1.2);
            usually_between(true_sir_db(room, g), sir_db.low - 0.3, sir_db.high + 0.3);
            usually_between(sir_db.high - sir_db.low, 0, 5);
        }
    }
}

static void a_sparse_rooms_reflectors_are_listed(UNUSED void **state)
{
    roomtail_estimate estimate = measure(SPARSE, 0);
    int found = 0;
    for (int e = 0; e < estimate.echo_count; e++)
        found += fabs(estimate.echoes[e].delay_ns - 1270) < 40 &&
                 fabs(estimate.echoes[e].power_db + 27.3) < 1.5;
    usually_equal(found, 1);
}

/* Taps 150 ns apart fit no smooth tail, but they do decay at one rate. */
static void taps_on_one_exponential_keep_its_decay_time(UNUSED void **state)
{
    site room = {.tau_r_ns = 100};
    for (int m = 0; m < RT_COUNT(room.more); m++) {
        room.more[m].delay_ns = 150 * (m + 1) + 20;
        room.more[m].db = -RT_DB_PER_LN * room.more[m].delay_ns / 160;
    }
    roomtail_estimate estimate = measure(room, 0);
    usually_near(estimate.tau_r_ns / 155, 1, 0.15);
    usually_near(estimate.guards[0].sir_db, true_sir_db(room, 0), 1.2);
}

static void the_delay_spread_and_the_k_factor_are_the_rooms(UNUSED void **state)
{
    const site rooms[] = {{.tau_r_ns = 120, .direct = 2},
                          {.tau_r_ns = 200, .direct = 0.5, .shift_ns = 200},
                          SPARSE,
                          CLUSTERS};
    for (int n = 0; n < RT_COUNT(rooms); n++) {
        double powers[TAPS], first = 0, second = 0;
        find_powers(rooms[n], powers);
        for (int tap = 0; tap < TAPS; tap++) {
            first += powers[tap] * tap * TAP_NS;
            second += powers[tap] * pow(tap * TAP_NS, 2);
        }
        roomtail_estimate estimate = measure(rooms[n], n);
        roomtail_interval spread = estimate.rms_delay_spread_ci_ns, k = estimate.k_factor_ci_db;
        usually_between(sqrt(second - first * first), spread.low, spread.high);
        /* A few weak, late reflectors make a sparse room's spread, and are known less well. */
        usually_between(spread.high / spread.low, 1, rooms[n].tau_r_ns > 0 ? 1.5 : 2);
        if (rooms[n].direct > 0) {
            usually_between(rt_db(powers[0] / (1 - powers[0])), k.low, k.high);
            usually_between(k.high - k.low, 0, 9);
        } else { /* its first cluster is strong, but fades */
            usually(isnan(k.low));
            usually_between(estimate.k_factor_db, -20, -3);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        test_of_draws(the_tail_after_a_shoulder_is_neither_an_abrupt_end_nor_beyond_reach),
        test_of_draws(a_shift_longer_than_the_standards_is_doubted_and_allowed_for),
        test_of_draws(a_room_with_no_one_decay_time_says_so_and_gets_its_sir),
        test_of_draws(a_sparse_rooms_reflectors_are_listed),
        test_of_draws(taps_on_one_exponential_keep_its_decay_time),
        test_of_draws(the_delay_spread_and_the_k_factor_are_the_rooms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
