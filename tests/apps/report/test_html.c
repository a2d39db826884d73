/* The parts that pages and reports are written with. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "report/sections.h"
#include "report/svg_plot.h"

static char written[1 << 14];

static FILE *capture(void)
{
    return fmemopen(written, sizeof written, "w");
}

static void arguments_never_become_markup(UNUSED void **state)
{
    FILE *out = capture();
    html(out, "<p title=\"%s\">%s %d%% %.1f %.*f %g %zu</p>", "\"'", "<&\x1b\xff", -3, -0.01, 2,
         NAN, 2.5, (size_t)7);
    fclose(out);
    assert_string_equal(written,
                        "<p title=\"&#34;&#39;\">&#60;&#38;\\x1b\\xff -3% 0.0 \u2013 2.5 7</p>");
}

static void a_plot_is_to_scale_and_leaves_gaps(UNUSED void **state)
{
    const double x[] = {0, 1, 2, 3, 4}, y[] = {1, 10, 0, 100, NAN};
    FILE *out = capture();
    plot_write(out, &(plot){.y = {.log = true}, .series = {{.count = 5, .x = x, .y = y}}});
    fclose(out);
    /* The frame spans 54 to 424 across, and 238 up to 20. */
    assert_non_null(strstr(written, "d=\"M54.0 238.0L146.5 129.0M331.5 20.0h0\""));
}

static void a_plot_with_no_spread_still_has_axes(UNUSED void **state)
{
    const double values[] = {5, NAN, 0, 1e308};
    for (int i = 0; i < 4; i++) {
        FILE *out = capture();
        plot_write(out, &(plot){.series = {{.count = 1, .x = values + i, .y = values + i}}});
        fclose(out);
        assert_null(strstr(written, "\u2013"));
        assert_non_null(strstr(written, "class=\"grid\""));
    }
}

static void a_bound_is_rounded_outwards(UNUSED void **state)
{
    assert_string_equal(phrase_value((figure){NAN, {0, 0.21}, 1, " dB"}).text, "\u2264 0.3 dB");
    assert_string_equal(phrase_value((figure){NAN, {NAN, 0.3}, 1, ""}).text, "\u2264 0.3");
    assert_string_equal(phrase_value((figure){NAN, {44.09, NAN}, 1, ""}).text, "\u2265 44.0");
}

static void a_history_spans_the_stream_evenly_and_keeps_its_breaks(UNUSED void **state)
{
    const roomtail_room_estimate room = {0};
    const double spans_s[] = {INFINITY, 600};
    for (int k = 0; k < 2; k++) {
        history past = {0};
        for (int i = 0; i <= 10001; i++)
            history_add(&past, &(roomtail_record){.room = &room}, 0.5 * i, i == 9501, spans_s[k]);
        assert_between(past.count, 0.5 * HISTORY_POINTS, HISTORY_POINTS);
        assert_near(past.points[past.count - 1].time_s, 5000.5, 0);
        double span_s = 5000.5 - past.points[0].time_s;
        assert_between(span_s, k ? 590 : 5000.5, k ? 750 : 5000.5);
        int breaks = 0;
        for (int i = 1; i < past.count; i++) {
            breaks += past.points[i].after_break;
            assert_between(past.points[i].time_s - past.points[i - 1].time_s, 0.5,
                           2 * span_s / past.count);
        }
        assert_int_equal(breaks, 1);
    }
}

static void hear(summary *self, uint8_t address, uint64_t frames, roomtail_state state)
{
    roomtail_estimate estimate = {
        .has_transmitter = address, .transmitter = {address}, .frames = frames, .state = state};
    summary_add(self, &(roomtail_record){.estimate = &estimate});
    summary_rank(self);
}

static void recordings_are_compared_by_a_transmitter_that_all_measured(UNUSED void **state)
{
    summary *both[] = {calloc(1, sizeof(summary)), calloc(1, sizeof(summary))};
    const summary_entry *chosen[2];
    hear(both[0], 0, 900, ROOMTAIL_STATE_MEASURED);
    hear(both[0], 1, 500, ROOMTAIL_STATE_MEASURED);
    hear(both[0], 2, 100, ROOMTAIL_STATE_MEASURED);
    assert_false(summary_match(both, 2, chosen));
    assert_null(chosen[1]);
    hear(both[1], 3, 500, ROOMTAIL_STATE_MEASURED);
    hear(both[1], 1, 600, ROOMTAIL_STATE_FEW_LOOKS);
    assert_false(summary_match(both, 2, chosen));
    assert_true(chosen[0]->estimate.transmitter[0] == 1 && chosen[1]->estimate.transmitter[0] == 3);
    hear(both[1], 2, 50, ROOMTAIL_STATE_BELOW_FLOOR);
    assert_true(summary_match(both, 2, chosen));
    assert_true(chosen[0]->estimate.transmitter[0] == 2 && chosen[1]->estimate.transmitter[0] == 2);
    free(both[0]);
    free(both[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arguments_never_become_markup),
        cmocka_unit_test(a_plot_is_to_scale_and_leaves_gaps),
        cmocka_unit_test(a_plot_with_no_spread_still_has_axes),
        cmocka_unit_test(a_bound_is_rounded_outwards),
        cmocka_unit_test(a_history_spans_the_stream_evenly_and_keeps_its_breaks),
        cmocka_unit_test(recordings_are_compared_by_a_transmitter_that_all_measured),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
