/* The dashboard's parser and memory, on a clock that the tests set. */
#include "support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <jansson.h>

#include "dashboard/metrics.h"

typedef struct {
    char name[16];
    int seq;
    double stream_s;
} sender;

static int create(void **state)
{
    *state = roster_create(5);
    return *state ? 0 : -1;
}

static int destroy(void **state)
{
    roster_destroy(*state);
    return 0;
}

static drop_reason send_fields(roster *site, sender *from, double now_s, const char *fields)
{
    char json[512];
    int size = snprintf(json, sizeof json,
                        "{\"schema\":1,\"sensor\":\"%s\",\"seq\":%d,\"stream_s\":%g,%s}",
                        from->name, from->seq++, from->stream_s, fields);
    return roster_accept(site, json, size, NULL, now_s);
}

static drop_reason send_estimate(roster *site, sender *from, double now_s, int address, int frames,
                                 bool final)
{
    char fields[256];
    snprintf(fields, sizeof fields,
             "\"type\":\"estimate\",\"state\":\"measured\",\"transmitter\":\"02:00:00:00:00:%02x\","
             "\"frames\":%d,\"final\":%s,\"tau_r_ns\":100",
             address, frames, final ? "true" : "false");
    return send_fields(site, from, now_s, fields);
}

#define STATUS "\"type\":\"status\""
#define LAST_STATUS STATUS ",\"final\":true"

static bool exports_tau(roster *site, double now_s)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    metrics_write(out, site, now_s);
    fclose(out);
    bool found = strstr(text, "roomtail_reverberation_time_seconds{") != NULL;
    free(text);
    return found;
}

static void a_silent_sensor_is_lost_but_an_ended_one_keeps_its_result(void **state)
{
    sender hall = {.name = "hall"};
    send_estimate(*state, &hall, 0, 1, 10, false);
    assert_true(exports_tau(*state, 4));
    assert_false(exports_tau(*state, 6));
    assert_int_equal(roster_sensor_state(*state, roster_find(*state, "hall"), 6), SENSOR_LOST);
    send_estimate(*state, &hall, 10, 1, 10, true);
    send_fields(*state, &hall, 10, LAST_STATUS);
    assert_int_equal(roster_sensor_state(*state, roster_find(*state, "hall"), 1e6), SENSOR_ENDED);
    assert_true(exports_tau(*state, 300));
    assert_false(exports_tau(*state, 320));
}

static void a_long_interval_is_not_a_loss(void **state)
{
    sender hall = {.name = "hall"};
    send_fields(*state, &hall, 0, STATUS);
    hall.stream_s = 30;
    send_fields(*state, &hall, 30, STATUS);
    assert_int_equal(roster_sensor_state(*state, roster_find(*state, "hall"), 65), SENSOR_LIVE);
    assert_int_equal(roster_sensor_state(*state, roster_find(*state, "hall"), 125), SENSOR_LOST);
}

static void an_estimate_from_before_a_restart_or_a_retune_is_not_current(void **state)
{
    sender hall = {.name = "hall", .seq = 50};
    send_estimate(*state, &hall, 0, 1, 10, false);
    hall.seq = 0;
    send_fields(*state, &hall, 1, STATUS);
    assert_false(exports_tau(*state, 1));
    send_estimate(*state, &hall, 2, 1, 10, true);
    assert_true(exports_tau(*state, 2));
    hall.stream_s = 0.5;
    send_fields(*state, &hall, 2.5, STATUS);
    assert_false(exports_tau(*state, 2.5));
    send_fields(*state, &hall, 100, STATUS);
    assert_int_equal(roster_find(*state, "hall")->track_count, 0);
}

static void two_sensors_with_one_name_are_noticed(void **state)
{
    sender one = {.name = "pi", .seq = 100}, other = {.name = "pi"};
    for (int round = 0; round < 5; round++) {
        send_fields(*state, &one, 0.5 * round, STATUS);
        send_fields(*state, &other, 0.5 * round, STATUS);
        assert_int_equal(roster_name_is_shared(roster_find(*state, "pi"), 0.5 * round), round >= 3);
    }
}

static void equally_busy_transmitters_do_not_swap_ranks(void **state)
{
    sender hall = {.name = "hall"};
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR];
    const int rival_frames[] = {99, 101, 110, 400};
    for (int round = 0; round < 4; round++) {
        send_estimate(*state, &hall, 0, 1, 100, false);
        send_estimate(*state, &hall, 0, 2, rival_frames[round], false);
        send_fields(*state, &hall, 0, STATUS);
        roster_rank(*state, roster_find(*state, "hall"), RANK_BY_USE, 0, ranked);
        assert_string_equal(ranked[0]->transmitter + 15, round < 3 ? "01" : "02");
    }
}

static void a_full_roster_refuses_newcomers_until_a_sensor_is_lost(void **state)
{
    roster *site = *state;
    for (int i = 0; i < ROSTER_SENSORS + 10; i++) {
        sender each = {0};
        snprintf(each.name, sizeof each.name, "s%d", i);
        for (int address = 0; address < (i < 40 ? 140 : 1); address++)
            send_estimate(site, &each, 0, address, 1, false);
    }
    assert_int_equal(site->sensor_count, ROSTER_SENSORS);
    assert_int_equal(site->track_count, ROSTER_TRACKS);
    assert_int_equal(roster_find(site, "s0")->track_count, ROSTER_TRACKS_PER_SENSOR);
    assert_int_equal(site->dropped[DROP_NO_ROOM],
                     40 * 140 + (ROSTER_SENSORS + 10 - 40) - ROSTER_TRACKS);
    assert_int_equal(send_estimate(site, &(sender){.name = "new"}, 10, 1, 1, false), DROP_NONE);
    assert_int_equal(site->sensor_count, ROSTER_SENSORS);
}

/* Accepted messages go into events as they came, where a bad one would spoil the whole page. */
static void whatever_is_accepted_is_json_to_another_parser(void **state)
{
    static const char good[] =
        "{\"type\":\"estimate\",\"schema\":1,\"sensor\":\"a\\u00e9\",\"seq\":3,\"stream_s\":1.5e0,"
        "\"state\":\"measured\",\"more\":[{\"x\":[true,null,-0.5]}],\"tau_r_ci_ns\":[1,null,3],"
        "\"guards\":[{\"guard_ns\":800,\"fft_size\":64,\"basis\":\"measured\",\"l_delay_db\":9.1}],"
        "\"rejected\":{\"gap\":"
        "2}} ";
    static const char alphabet[] = "{}[]\",:\\/*0-+.e tn\n\f\v\x01";
    assert_int_equal(roster_accept(*state, good, strlen(good), NULL, 0), DROP_NONE);
    const roomtail_estimate *got = &roster_find(*state, "a\xc3\xa9")->tracks[0]->estimate;
    assert_near(got->guards[1].l_delay_db, 9.1, 0);
    assert_true(isnan(got->guards[0].l_delay_db) && isnan(got->tau_r_ci_ns.high));

    unsigned seed = 1;
    int accepted = 0;
    for (int trial = 0; trial < 30000; trial++) {
        char text[sizeof good];
        memcpy(text, good, sizeof good);
        for (int edits = 1 + rand_r(&seed) % 2; edits; edits--)
            text[rand_r(&seed) % strlen(good)] = alphabet[rand_r(&seed) % sizeof alphabet];
        size_t size = trial % 10 ? strlen(good) : rand_r(&seed) % strlen(good);
        if (roster_accept(*state, text, size, NULL, 10 * trial) != DROP_NONE)
            continue;
        accepted++;
        json_t *parsed = json_loadb(text, size, JSON_ALLOW_NUL, NULL);
        if (!parsed)
            fail_msg("accepted %.*s", (int)size, text);
        json_decref(parsed);
    }
    assert_between(accepted, 1000, 15000);
}

#define WITH_ROSTER(test) cmocka_unit_test_setup_teardown(test, create, destroy)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_ROSTER(a_silent_sensor_is_lost_but_an_ended_one_keeps_its_result),
        WITH_ROSTER(a_long_interval_is_not_a_loss),
        WITH_ROSTER(an_estimate_from_before_a_restart_or_a_retune_is_not_current),
        WITH_ROSTER(two_sensors_with_one_name_are_noticed),
        WITH_ROSTER(equally_busy_transmitters_do_not_swap_ranks),
        WITH_ROSTER(a_full_roster_refuses_newcomers_until_a_sensor_is_lost),
        WITH_ROSTER(whatever_is_accepted_is_json_to_another_parser),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
