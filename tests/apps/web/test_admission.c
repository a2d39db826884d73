/* What a server beyond loopback would do, without opening one. */
#include <arpa/inet.h>
#include <net/if.h>
#include <string.h>

#include "support/unit.h"
#undef fail /* cmocka's; the command has its own */
#include "web/admission.h"

static void off_loopback_each_start_has_a_token_of_its_own(void **state)
{
    (void)state;
    const text_list no_names = {0};
    admission first, second;
    roomtail_error error;
    assert_true(admission_prepare(&first, &(address){.names = &no_names}, &error));
    assert_true(admission_prepare(&second, &(address){.names = &no_names}, &error));
    assert_int_equal(strlen(first.token), 32);
    assert_true(admission_accepts(&first, first.token));
    assert_false(admission_accepts(&first, second.token));
    assert_false(admission_accepts(&first, ""));
    assert_false(admission_accepts(&first, NULL));

    assert_true(
        admission_prepare(&first, &(address){.loopback = true, .names = &no_names}, &error));
    assert_true(admission_accepts(&first, NULL));
}

static void the_link_has_the_address_that_a_tablet_reaches(void **state)
{
    (void)state;
    char *names[] = {"lo", "docker0", "enp3s0", "wlp2s0"};
    const char *numbers[] = {"127.0.0.1", "192.0.2.1", "192.0.2.2", "192.0.2.3"};
    struct sockaddr_in places[4];
    struct ifaddrs interfaces[4];
    for (int n = 0; n < 4; n++) {
        places[n] = (struct sockaddr_in){.sin_family = AF_INET};
        inet_pton(AF_INET, numbers[n], &places[n].sin_addr);
        interfaces[n] = (struct ifaddrs){.ifa_name = names[n],
                                         .ifa_flags = IFF_UP | IFF_RUNNING | (n ? 0 : IFF_LOOPBACK),
                                         .ifa_addr = (struct sockaddr *)&places[n]};
        if (n > 0)
            interfaces[n - 1].ifa_next = &interfaces[n];
        char chosen[INET_ADDRSTRLEN];
        assert_int_equal(address_for_visitors(interfaces, chosen, sizeof chosen), n > 0);
        if (n > 0)
            assert_string_equal(chosen, numbers[n]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(off_loopback_each_start_has_a_token_of_its_own),
        cmocka_unit_test(the_link_has_the_address_that_a_tablet_reaches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
