/* When a walk ends, for a loss of 30 dB: there its interval is as wide as the SIR's. */
#include <math.h>

#include "support/unit.h"
#include "survey/stop_rule.h"

static walk_progress judge(double looks, double each_way_db)
{
    roomtail_estimate estimate = {.looks = looks, .looks_needed = 30, .judged_guard = USUAL_GUARD};
    /* The calibration adds 10 dB to the loss's own interval, which no walk can shrink. */
    estimate.guards[USUAL_GUARD] =
        (roomtail_guard){.sir_db = 20,
                         .sir_ci_db = {20 - each_way_db, 20 + each_way_db},
                         .l_delay_db = 30,
                         .l_delay_ci_db = {27 - each_way_db, 37 + each_way_db}};
    return stop_rule_judge(&estimate, 1);
}

static void it_ends_when_narrow_but_not_on_a_lucky_start(void **state)
{
    (void)state;
    assert_true(judge(0, 0.5).share == 0);
    assert_true(judge(30, 0.5).share == 0.5);
    assert_true(judge(60, 0.9).share == 1);
    assert_int_equal(judge(60, 0.9).ending, ENDING_NARROW);
}

static void the_ring_foresees_the_looks_that_a_wide_interval_needs(void **state)
{
    (void)state;
    assert_true(fabs(judge(40, 2).share - 0.25) < 0.01);
}

static void an_interval_that_stays_wide_or_open_ends_it_at_200_looks(void **state)
{
    (void)state;
    const double widths_db[] = {5, NAN};
    for (int n = 0; n < 2; n++) {
        assert_true(judge(199, widths_db[n]).share < 1);
        assert_true(judge(201, widths_db[n]).share == 1);
        assert_int_equal(judge(201, widths_db[n]).ending, ENDING_LOOKS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_ends_when_narrow_but_not_on_a_lucky_start),
        cmocka_unit_test(the_ring_foresees_the_looks_that_a_wide_interval_needs),
        cmocka_unit_test(an_interval_that_stays_wide_or_open_ends_it_at_200_looks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
