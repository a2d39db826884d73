/* Gaps in a radio's stream, from its time stamps or from the host's clock. */
#include "radio/packet.h"
#include "support/unit.h"

static uint64_t place(roomtail_timeline *timeline, int64_t whole_s, uint64_t ticks)
{
    rt_packet packet = {.count = 1000,
                        .has_time = true,
                        .stamp = {.whole_s = whole_s + ticks / 30720000,
                                  .fraction_s = (double)(ticks % 30720000) / 30.72e6}};
    roomtail_buffer buffer;
    rt_timeline_place_packet(timeline, &packet, &buffer);
    return buffer.index;
}

static void time_stamps_give_exact_gaps_on_a_gps_clock(void **state UNUSED)
{
    roomtail_timeline *timeline = roomtail_timeline_create(30.72e6, NULL);
    for (uint64_t index = 0, step = 1000; index < 1e12; index += step, step += step / 3)
        assert_int_equal(place(timeline, 1700000000, index + 30719999), index);
    roomtail_timeline_destroy(timeline);
}

static void a_clock_that_is_set_gives_a_short_gap(void **state UNUSED)
{
    roomtail_timeline *timeline = roomtail_timeline_create(30.72e6, NULL);
    place(timeline, 50, 0);
    uint64_t forwards = place(timeline, 1700000000, 0), backwards = place(timeline, 0, 0);
    assert_between(forwards, 1001, 60 * 30.72e6);
    assert_between(backwards - forwards, 1001, 60 * 30.72e6);
    assert_int_equal(place(timeline, 0, 1000), backwards + 1000);
    roomtail_timeline_destroy(timeline);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(time_stamps_give_exact_gaps_on_a_gps_clock),
        cmocka_unit_test(a_clock_that_is_set_gives_a_short_gap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
