/* Frames whose body is out of reach: what their signal fields say, and whom they are credited to.
 */
#include "support/unit.h"

#include <string.h>

#include "mac/exchange.h"
#include "support/scene.h"

static const uint8_t ALICE[6] = {2, 0, 0, 0, 0, 1}, BOB[6] = {2, 0, 0, 0, 0, 2};

/* The rates are from the standard's tables of MCS. */
static void each_signal_field_gives_guard_mcs_width_and_streams(UNUSED void **state)
{
    static const struct {
        roomtail_frame_format format;
        int mcs, width_mhz, streams, guard_ns, stated_mcs;
        double rate_mbps;
    } cases[] = {
        {ROOMTAIL_FORMAT_HT, 7, 40, 2, 400, 15, 300},
        {ROOMTAIL_FORMAT_VHT, 9, 80, 3, 400, 9, 1300},
        {ROOMTAIL_FORMAT_VHT, 0, 160, 1, 800, 0, 58.5},
        {ROOMTAIL_FORMAT_HE, 11, 80, 2, 800, 11, 1201},
        {ROOMTAIL_FORMAT_HE, 7, 20, 1, 3200, 7, 73.1},
        {ROOMTAIL_FORMAT_EHT, 12, 160, 1, 1600, 12, 1225},
        {ROOMTAIL_FORMAT_EHT, 13, 320, 2, 800, 13, 5764.7},
    };
    for (size_t c = 0; c < sizeof cases / sizeof cases[0]; c++) {
        roomtail_sim_settings scene = beacons(10, 35);
        scene.transmitters[0].traffic[0] = (roomtail_sim_traffic){
            ROOMTAIL_SIM_DATA,
            cases[c].format,
            .mcs = cases[c].mcs,
            .width_mhz = cases[c].width_mhz,
            .streams = (uint8_t)cases[c].streams,
            .short_guard = cases[c].guard_ns == 400,
            .guard_ns = (int16_t)(cases[c].format >= ROOMTAIL_FORMAT_HE ? cases[c].guard_ns : 0)};
        heard all = listen_to(&scene, NULL);
        assert_int_equal(all.frame_count, 10);
        for (const roomtail_frame *got = all.frames; got < all.frames + all.frame_count; got++) {
            assert_int_equal(got->format, cases[c].format);
            assert_int_equal(got->mcs, cases[c].stated_mcs);
            assert_int_equal(got->width_mhz, cases[c].width_mhz);
            assert_int_equal(got->streams, cases[c].streams);
            assert_int_equal(got->guard_ns, cases[c].guard_ns);
            assert_near(got->rate_mbps, cases[c].rate_mbps, 0.1);
            assert_false(got->has_transmitter);
        }
        heard_free(&all);
    }
}

/* The example of 19.3.9.4.4, whose CRC is sent as 1 0 1 0 1 0 0 0. */
static void a_field_with_any_one_bit_wrong_is_refused(UNUSED void **state)
{
    const char *sent_bits = "1111000100100110000000001110000000"
                            "10101000";
    uint64_t bits = 0;
    for (int n = 0; sent_bits[n]; n++)
        bits |= (uint64_t)(sent_bits[n] - '0') << n;
    rt_signal signal = {0};
    assert_true(rt_parse_ht_sig(&signal, bits));
    assert_int_equal(signal.mcs, 15);
    assert_int_equal(signal.width_mhz, 40);
    assert_int_equal(signal.length, 100);

    uint64_t he = (bits & 0x3ffffffff) | (uint64_t)(rt_crc8(bits & 0x3ffffffff, 42) & 15) << 42;
    rt_eht_block block = {.bits = RT_HE_FIELD_BITS}, next;
    assert_true(rt_parse_he_sig_a(&signal, he, false));
    for (int n = 0; n < 42; n++) {
        assert_false(rt_parse_ht_sig(&signal, bits ^ 1ULL << n));
        assert_false(rt_parse_vht_sig_a(&signal, bits ^ 1ULL << n));
    }
    for (int n = 42; n < 46; n++) { /* four bits of a CRC do not catch every error before them */
        assert_false(rt_parse_he_sig_a(&signal, he ^ 1ULL << n, false));
        assert_false(rt_parse_u_sig(&signal, he ^ 1ULL << n, &next));
        assert_false(rt_parse_eht_sig(&signal, &block, he ^ 1ULL << n));
    }
}

/* Two stations send wide frames to one another, with and without control frames around them. */
static void a_wide_frame_is_credited_on_evidence_and_never_wrongly(UNUSED void **state)
{
    for (int snr_db = 16; snr_db <= 40; snr_db += 12) {
        roomtail_sim_settings scene = beacons(40, snr_db);
        scene.transmitter_count = 2;
        scene.transmitters[1].frames = 40;
        scene.transmitters[1].snr_db = snr_db;
        for (int n = 0; n < 2; n++) {
            roomtail_sim_transmitter *sender = &scene.transmitters[n];
            memcpy(sender->peer, scene.transmitters[1 - n].address, 6);
            sender->traffic_count = 4;
            for (int k = 0; k < 4; k++)
                sender->traffic[k] = (roomtail_sim_traffic){
                    ROOMTAIL_SIM_DATA, n ? ROOMTAIL_FORMAT_HE : ROOMTAIL_FORMAT_VHT,
                    .width_mhz = 80, .rts_cts = k & 1, .block_ack = k & 2};
        }
        const sent *truth = sent_in(&scene);
        heard all = listen_to(&scene, NULL);
        int credited = 0;
        for (const roomtail_frame *got = all.frames; got < all.frames + all.frame_count; got++) {
            if (!got->credited)
                continue;
            const roomtail_sim_frame *origin = origin_of(truth, got, scene.rate_hz);
            assert_non_null(origin);
            assert_true(origin->traffic.rts_cts || origin->traffic.block_ack);
            assert_memory_equal(got->transmitter, origin->address, 6);
            credited++;
        }
        assert_between(credited, snr_db == 40 ? 60 : 15, 60);
        heard_free(&all);
    }
}

/* A CTS for Alice ends this long before a frame, and an ACK for `answered` starts this long after
 * it. Returns the last byte of the sender that it is credited to, or 0. */
static int credited_with(double before_us, double after_us, const uint8_t *answered,
                         bool trigger_based)
{
    static const rt_mode any;
    const rt_signal control = {.mode = &any, .length = RT_MAC_SHORTEST, .duration = 560};
    const rt_signal wide = {.format = ROOMTAIL_FORMAT_HE,
                            .width_mhz = 80,
                            .duration = 4000,
                            .trigger_based = trigger_based};
    rt_mac cts = {.role = RT_MAC_CLEARANCE}, ack = {.role = RT_MAC_ANSWER};
    memcpy(cts.receiver, ALICE, 6);
    memcpy(ack.receiver, answered, 6);
    rt_exchange exchange = {0};
    int64_t start = control.duration + lround(20 * before_us);
    rt_exchange_hear(&exchange, 0, &control, &cts);
    if (!rt_exchange_hold(&exchange, start, &wide, &(roomtail_frame){0}))
        return 0;
    rt_exchange_hear(&exchange, start + wide.duration + lround(20 * after_us), &control, &ack);
    const roomtail_frame *frame = rt_exchange_release(&exchange);
    return frame->has_transmitter ? frame->transmitter[5] : 0;
}

/* A SIFS is 16 us. Any other station waits at least 25. */
static void evidence_must_be_on_time_and_agree(UNUSED void **state)
{
    assert_int_equal(credited_with(16, 16, ALICE, false), ALICE[5]);
    assert_int_equal(credited_with(16, 25, BOB, false), ALICE[5]);
    assert_int_equal(credited_with(25, 16, BOB, false), BOB[5]);
    assert_int_equal(credited_with(25, 25, BOB, false), 0);
    assert_int_equal(credited_with(5, 5, BOB, false), 0);
    assert_int_equal(credited_with(16, 16, BOB, false), 0);
    assert_int_equal(credited_with(16, 16, ALICE, true), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_signal_field_gives_guard_mcs_width_and_streams),
        cmocka_unit_test(a_field_with_any_one_bit_wrong_is_refused),
        cmocka_unit_test(a_wide_frame_is_credited_on_evidence_and_never_wrongly),
        cmocka_unit_test(evidence_must_be_on_time_and_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
