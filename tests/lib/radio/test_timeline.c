/* Gaps in a radio's stream, from its time stamps or from the host's clock. */
#include "radio/driver.h"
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

static void an_overflow_without_stamps_is_measured_by_the_host(void **state UNUSED)
{
    /* After it comes a packet of 1000. The driver's buffers hold 4000, and it has 5 of them. */
    static const struct {
        double wait_s;
        uint64_t lost;
    } cases[] = {{0, 4000}, {0x1p-10, 4000}, {0.5, 10000000 - 20000}};
    roomtail_timeline *timeline = roomtail_timeline_create(20e6, NULL);
    roomtail_buffer buffer;
    rt_packet packet = {.count = 1000, .host_s = 100};
    rt_timeline_place_packet(timeline, &packet, &buffer);
    for (int i = 0; i < 3; i++) {
        uint64_t end = buffer.index + 1000;
        rt_timeline_place_packet(
            timeline, &(rt_packet){.broken = true, .least_lost = 4000, .held = 20000}, &buffer);
        packet.host_s += cases[i].wait_s;
        rt_timeline_place_packet(timeline, &packet, &buffer);
        assert_int_equal(buffer.index - end, cases[i].lost);
    }
    uint64_t end = buffer.index + 1000;
    packet.host_s += 1; /* late, but with nothing lost */
    rt_timeline_place_packet(timeline, &packet, &buffer);
    assert_int_equal(buffer.index, end);
    roomtail_timeline_destroy(timeline);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(time_stamps_give_exact_gaps_on_a_gps_clock),
        cmocka_unit_test(a_clock_that_is_set_gives_a_short_gap),
        cmocka_unit_test(an_overflow_without_stamps_is_measured_by_the_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
