/* What beacons at 6 GHz say of their power, from elements written out after 802.11ax-2021. */
#include "support/unit.h"

#include <string.h>

#include "mac/elements.h"

/* HE Operation for 160 MHz, and then the envelopes. */
static roomtail_network_features read_with(bool duplicate, const uint8_t *envelopes, size_t size)
{
    uint8_t bytes[64] = {255, 12, 36, 0, 0, 2, 1, 0xfc, 0xff, 37, 3 | duplicate << 2, 39, 47, 6};
    memcpy(bytes + 14, envelopes, size);
    roomtail_network network;
    roomtail_network_features features;
    roomtail_hosted hosted;
    rt_elements_read(bytes, 14 + size, (const uint8_t[6]){2}, &network, &features, &hosted);
    assert_int_equal(network.width_mhz, 160);
    assert_int_equal(features.duplicate_beacons, duplicate);
    return features;
}

#define LIMIT(...)                                                                         \
    read_with(false, (const uint8_t[]){__VA_ARGS__}, sizeof(const uint8_t[]){__VA_ARGS__}) \
        .power_limit

static void the_envelopes_tell_a_limit_on_the_density_from_one_on_the_total(UNUSED void **state)
{
    /* Indoors in the United States: -1 dBm a megahertz for a client, and 24 dBm in all. */
    assert_int_equal(LIMIT(195, 2, 3 << 3, 0xfe), ROOMTAIL_POWER_LIMIT_DENSITY);
    assert_int_equal(LIMIT(195, 2, 3 << 3, 0xfe, 195, 5, 2 << 3 | 3, 48, 48, 48, 48),
                     ROOMTAIL_POWER_LIMIT_DENSITY);
    assert_int_equal(LIMIT(195, 5, 3, 36, 42, 48, 54), ROOMTAIL_POWER_LIMIT_DENSITY);
    /* Indoors in Europe: 10 dBm a megahertz, and 23 dBm in all. */
    assert_int_equal(LIMIT(195, 2, 1 << 3, 20, 195, 5, 3, 46, 46, 46, 46),
                     ROOMTAIL_POWER_LIMIT_TOTAL);
    assert_int_equal(LIMIT(195, 2, 1 << 3, 20), ROOMTAIL_POWER_LIMIT_UNKNOWN);
}

static void an_envelope_that_is_cut_short_or_sets_no_limit_tells_nothing(UNUSED void **state)
{
    assert_int_equal(LIMIT(195, 3, 3, 46, 46), ROOMTAIL_POWER_LIMIT_UNKNOWN);
    assert_int_equal(LIMIT(195, 1, 1 << 3), ROOMTAIL_POWER_LIMIT_UNKNOWN);
    assert_int_equal(LIMIT(195, 2, 1 << 3, 127), ROOMTAIL_POWER_LIMIT_UNKNOWN);
    assert_int_equal(read_with(true, (const uint8_t[]){0}, 0).power_limit,
                     ROOMTAIL_POWER_LIMIT_UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_envelopes_tell_a_limit_on_the_density_from_one_on_the_total),
        cmocka_unit_test(an_envelope_that_is_cut_short_or_sets_no_limit_tells_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
