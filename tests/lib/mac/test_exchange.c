#include "support/unit.h"

#include "mac/exchange.h"

static rt_exchange exchange;

static void expect(uint8_t client, int start, uint64_t bitmap, int sent, int lost)
{
    uint8_t bytes[8];
    for (int n = 0; n < 8; n++)
        bytes[n] = (uint8_t)(bitmap >> 8 * n);
    const rt_signal aggregate = {ROOMTAIL_FORMAT_VHT, .width_mhz = 80, .duration = 2000};
    const rt_signal answer = {ROOMTAIL_FORMAT_LEGACY, .length = 32, .mode = rt_phy()->legacy};
    rt_mac mac = {
        .transmitter = {2, client}, .role = RT_MAC_ANSWER, .acknowledged = {0, start, 64, bytes}};
    assert_true(rt_exchange_hold(&exchange, 0, &aggregate, &(roomtail_frame){0}));
    rt_exchange_hear(&exchange, aggregate.duration + 16 * 20, &answer, &mac);
    const roomtail_frame *frame = rt_exchange_release(&exchange);
    assert_int_equal(frame->tries, sent);
    assert_int_equal(frame->retries, lost);
}

static void a_frame_counts_once_for_each_time_that_it_is_sent(UNUSED void **state)
{
    expect(1, 4090, 0xff, 0, 0); /* the first only shows where the link stands */
    expect(1, 2, 0xed, 8, 2);    /* eight more, past the wrap, of which two are lost */
    expect(1, 3, 0x3ff, 5, 0);   /* those two again, and three new ones */
    expect(1, 3, 0x3ff, 0, 0);   /* the same again */
}

/* Some receivers keep the last 64 frames in every bitmap. */
static void old_frames_in_a_full_bitmap_do_not_thin_the_share(UNUSED void **state)
{
    expect(2, 100, UINT64_MAX, 0, 0);
    expect(3, 500, 0xf, 0, 0); /* another client's comes between */
    expect(2, 104, UINT64_MAX ^ 1ULL << 61, 4, 1);
}

static void zeros_before_a_links_first_frame_are_no_losses(UNUSED void **state)
{
    expect(4, 0, 0xfULL << 60, 0, 0);
    expect(4, 4, 0xffULL << 56, 4, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_counts_once_for_each_time_that_it_is_sent),
        cmocka_unit_test(old_frames_in_a_full_bitmap_do_not_thin_the_share),
        cmocka_unit_test(zeros_before_a_links_first_frame_are_no_losses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
