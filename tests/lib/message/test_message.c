/* Records as JSON: what is unknown, what is hostile, and the envelope. */
#include "support/unit.h"

#include <string.h>

#include <jansson.h>

#include <roomtail/message.h>

static int create(void **state)
{
    *state = roomtail_formatter_create("hall\x1b", NULL);
    return *state ? 0 : -1;
}

static int destroy(void **state)
{
    roomtail_formatter_destroy(*state);
    return 0;
}

/* Checks that the record gives valid JSON on one line, with this topic and each of these pieces. */
static void expect(void **state, roomtail_record record, const char *topic,
                   const char *const *pieces)
{
    roomtail_message message;
    assert_int_equal(roomtail_formatter_execute(*state, &record, &message, NULL), ROOMTAIL_OK);
    assert_string_equal(message.topic, topic);
    assert_null(strchr(message.json, '\n'));
    json_t *parsed = json_loads(message.json, JSON_REJECT_DUPLICATES, NULL);
    assert_true(json_is_object(parsed));
    json_decref(parsed);
    for (; *pieces; pieces++)
        if (!strstr(message.json, *pieces))
            fail_msg("%s is not in %s", *pieces, message.json);
}

static void the_envelope_counts_messages_and_tells_the_time(void **state)
{
    roomtail_status status = {
        .stream_s = 1.5, .load = NAN, .samples = 1ULL << 40, .rejected = {0, 3}};
    expect(state, (roomtail_record){.status = &status}, "roomtail.status",
           (const char *[]){"\"sensor\":\"hall\\\\x1b\",\"seq\":0,\"time\":null", "\"load\":null",
                            "\"samples\":1099511627776", "\"bad_signal_field\":3", NULL});
    expect(state, (roomtail_record){.status = &status, .epoch_ns = 1700000000000000000},
           "roomtail.status",
           (const char *[]){"\"seq\":1,\"time\":\"2023-11-14T22:13:21.500Z\"", NULL});
}

static void what_is_unknown_is_null(void **state)
{
    roomtail_estimate estimate = {.ssid_length = -1, .tau_r_ns = NAN, .snr_db = INFINITY};
    estimate.guards[0] = (roomtail_guard){.sir_ci_db = {44, NAN}, .sinr_db = NAN, .mcs = -1};
    estimate.guards[1] = (roomtail_guard){.sinr_db = 1, .mcs = -1};
    estimate.apdp.fit_db[0] = NAN;
    expect(state, (roomtail_record){.estimate = &estimate}, "roomtail.estimate.unknown",
           (const char *[]){"\"transmitter\":null,\"ssid\":null", "\"tau_r_ns\":null",
                            "\"snr_db\":null", "\"tx_chains\":null", "[44.0,null]",
                            "\"sinr_db\":null,\"mcs\":null", "\"sinr_db\":1.0,\"mcs\":-1",
                            "\"best_guard_ns\":null", "\"fit_db\":[null,", NULL});
}

static void any_ssid_stays_text(void **state)
{
    roomtail_estimate estimate = {.has_transmitter = true,
                                  .transmitter = {2, 0, 0, 0, 0, 0xa},
                                  .ssid = "\xc3\xa9\"\0\xff\n",
                                  .ssid_length = 6};
    memset(estimate.verdict.headline, 'x', sizeof estimate.verdict.headline);
    expect(state, (roomtail_record){.estimate = &estimate}, "roomtail.estimate.02:00:00:00:00:0a",
           (const char *[]){"\"ssid\":\"\xc3\xa9\\\"\\\\x00\\\\xff\\\\x0a\"", NULL});
}

static void a_frame_says_whether_its_body_was_checked(void **state)
{
    roomtail_frame frame = {.rate_mbps = 6, .mcs = -1, .ssid_length = -1};
    expect(state, (roomtail_record){.frame = &frame}, "roomtail.frame",
           (const char *[]){"\"rate_mbps\":6,\"mcs\":null", "\"fcs_ok\":null,\"flaw\":null", NULL});
    frame =
        (roomtail_frame){.rate_mbps = 7.2222, .fcs = ROOMTAIL_FCS_BAD, .flaw = ROOMTAIL_FLAW_GAP};
    expect(
        state, (roomtail_record){.frame = &frame}, "roomtail.frame",
        (const char *[]){"\"rate_mbps\":7.2,\"mcs\":0", "\"fcs_ok\":false,\"flaw\":\"gap\"", NULL});
}

static void an_empty_name_or_record_is_refused(void **state)
{
    roomtail_error error;
    roomtail_message message;
    assert_null(roomtail_formatter_create("", &error));
    assert_int_equal(error.result, ROOMTAIL_BAD_SETTING);
    assert_int_equal(roomtail_formatter_execute(*state, &(roomtail_record){0}, &message, NULL),
                     ROOMTAIL_BAD_SETTING);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_envelope_counts_messages_and_tells_the_time, create,
                                        destroy),
        cmocka_unit_test_setup_teardown(what_is_unknown_is_null, create, destroy),
        cmocka_unit_test_setup_teardown(any_ssid_stays_text, create, destroy),
        cmocka_unit_test_setup_teardown(a_frame_says_whether_its_body_was_checked, create, destroy),
        cmocka_unit_test_setup_teardown(an_empty_name_or_record_is_refused, create, destroy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
